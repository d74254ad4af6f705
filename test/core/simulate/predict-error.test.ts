import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { predictError } from '../../../src/core/simulate/predict-error.js';
import { fixturePath, printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { START } from './prints.js';

const BOX = readFileSync(fixturePath('prints/box.gcode'), 'latin1');
const RIGID = { x: { modes: [] }, y: { modes: [] } };

function predict(profile, sliced, sent = sliced, sentProfile = profile) {
  return predictError(profile, [
    { sliced: planText(sliced, profile).moves, sent: planText(sent, sentProfile).moves },
  ]);
}

describe('predictError', () => {
  it("agrees with an independent scorer's figures, with the shaper on and off", () => {
    const unshaped = printerProfile('sv08', { input_shaper: undefined });
    const { before, after } = predict(printerProfile('sv08'), BOX, BOX, unshaped);
    expect(before / 6.19).toBeCloseTo(1, 1);
    expect(after / 16.74).toBeCloseTo(1, 1);
  });

  it('measures across the path and not along it, whatever the timing', () => {
    const rigid = printerProfile('bedslinger', { axes: RIGID, input_shaper: undefined });
    const sent = `${START}G1 Y100.02\nG1 X120 E0.45 F1200\nG1 X140 E0.55 F3000`;
    const { before, after } = predict(rigid, `${START}G1 X140 E1`, sent);
    expect(before).toBeCloseTo(0, 3);
    expect(after).toBeCloseTo(20, 1);
  });

  it('ignores what only one of the two runs reaches', () => {
    const rigid = printerProfile('bedslinger', { axes: RIGID, input_shaper: undefined });
    const [short, long] = [`${START}G1 X140 E1`, `${START}G1 X140 E1\nG1 Y140 E1`];
    expect(predict(rigid, short, long).after).toBeCloseTo(0, 3);
    expect(predict(rigid, long, short).after).toBeCloseTo(0, 3);
  });

  it('does not take a retraction that returns during a travel for a line', () => {
    const rigid = printerProfile('bedslinger', { axes: RIGID, input_shaper: undefined });
    const plan = (travel, y) => planText(`${START}G1 X120 E1\n${travel}\nG1 X100 Y${y} E1 F300`, rigid).moves;
    const sliced = plan('G1 E-0.8\nG1 Y140\nG1 E0.8', 140);
    const sent = plan('G1 Y110 E-0.8\nG1 Y130\nG1 Y140 E0.8', 140.03);
    // Half of the path has no error, and on the other half it grows evenly to 30 µm.
    expect(predictError(rigid, [{ sliced, sent }], true).after).toBeCloseTo(30 / Math.sqrt(6), 0);
  });

  it('sees coupling between the axes', () => {
    const coupling = { y_from_x: { modes: [{ frequency: 40, damping: 0.1, share: 0.3 }] } };
    const line = `${START}G1 X140 E1`;
    expect(predict(printerProfile(), line).before).toBeLessThan(0.1);
    expect(predict(printerProfile('bedslinger', { coupling }), line).before).toBeGreaterThan(1);
  });

  it("uses the model at the excerpt's height", () => {
    const heights = [
      { z: 2, ...RIGID },
      { z: 50, ...printerProfile().axes },
    ];
    const profile = printerProfile('bedslinger', { heights, input_shaper: undefined });
    const corner = (z) => `${START}G1 Z${z}\nG1 X140 E1\nG1 Y140 E1`;
    expect(predict(profile, corner(1)).before).toBeLessThan(0.1);
    expect(predict(profile, corner(60)).before).toBeGreaterThan(5);
  });

  it('gives nothing without filament, or for a shaper that it cannot model', () => {
    expect(predict(printerProfile(), `${START}G1 X140`)).toBeUndefined();
    expect(predictError(printerProfile(), [{ sliced: [], sent: [] }])).toBeUndefined();
    const smooth = { input_shaper: { shaper_type: 'smooth_mzv', smoother_freq_x: 50 } };
    expect(predict(printerProfile('bedslinger', smooth), BOX)).toBeUndefined();
  });
});
