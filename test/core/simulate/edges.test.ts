import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compareGcode, estimateGain } from '../../../src/advice/study/compare.js';
import { printerProfile } from '../../support/files.js';
import { START } from './prints.js';

const RIGID = { axes: { x: { modes: [] }, y: { modes: [] } }, input_shaper: undefined, uncertainty: 0 };
const rigid = printerProfile('bedslinger', RIGID);
const advance = (seconds, smooth) => `SET_PRESSURE_ADVANCE ADVANCE=${seconds} SMOOTH_TIME=${smooth}\n`;
const SQUARE = `${START}G1 X130 E1 F9000\nG1 Y130 E1\nG1 X100 E1\nG1 Y100 E1\n`;
const sentErrors = (sliced, sent, options) => compareGcode(rigid, sliced, sent, options).after.nominal;

describe('the edges of a printed line', () => {
  it('are off by as much as the nozzle is, whatever its pace', () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 45 }), fc.integer({ min: 600, max: 12000 }), (off, feed) => {
        const errors = sentErrors(
          `${START}G1 X130 E1`,
          `${START}G1 Y${100 + off / 1000}\nG1 X130 E1 F${feed}`,
        );
        expect(errors.offset).toBeCloseTo(off, 2);
        expect(errors.width).toBeCloseTo(0, 2);
      }),
      { numRuns: 15 },
    );
  });

  it('move by a hundredth of the half-width where the plastic is a hundredth more or less', () => {
    const errors = sentErrors(`${START}G1 X160 E1`, `${START}G1 X130 E0.505\nG1 X160 E0.495`);
    expect(errors.offset).toBeCloseTo(0, 2);
    expect(errors.width).toBeCloseTo(2.25, 1);
  });

  it('bulge at corners under pressure advance, but not on flat walls', () => {
    const [off, on] = ['', advance(0.04, 0.04)].map((lead) => sentErrors(lead + SQUARE, lead + SQUARE));
    expect(off.edge).toBeLessThan(0.2);
    expect(on.width).toBeGreaterThan(10);
    expect(on.peak).toBeGreaterThan(4 * on.edge);
    expect(on.ripple).toBeLessThan(0.2);
  });

  it('bulge by the smooth time, whether the file or the firmware sets it, and not by the advance', () => {
    const width = (lead, options) => sentErrors(SQUARE, lead + SQUARE, options).width;
    const [usual, short] = [0.04, 0.0205].map((smooth) => width(advance(0.04, smooth)));
    expect(short).toBeLessThan(0.45 * usual);
    expect(width(advance(0.04, 0.04), { smoothSeconds: 0.0205 })).toBeCloseTo(short, 6);
    expect(width(advance(0.6, 0.04))).toBeCloseTo(usual, 6);
    expect(width(advance(0, 0.04))).toBeLessThan(0.2);
  });

  it('follow a smooth time that changes in mid-print', () => {
    const squared = (...smooths) => {
      const text = smooths.map((smooth) => `${advance(0.04, smooth)}${SQUARE}G4 P200\n`).join('');
      return sentErrors(text, text).width ** 2;
    };
    expect((2 * squared(0.04, 0.02)) / (squared(0.04) + squared(0.02))).toBeCloseTo(1, 1);
  });
});

it('estimates a gain on the built-in path, which shrinks once the printer has changed', async () => {
  const profile = printerProfile('bedslinger', { uncertainty: 0 });
  const softer = ({ modes }) => ({
    modes: modes.map((mode) => ({ ...mode, frequency: 0.85 * mode.frequency })),
  });
  const actual = { ...profile, axes: { x: softer(profile.axes.x), y: softer(profile.axes.y) } };
  const [fresh, stale] = [await estimateGain(profile), await estimateGain(profile, { actual })];
  expect(fresh.after.nominal.edge).toBeLessThan(0.3 * fresh.before.nominal.edge);
  expect(stale.after.nominal.edge).toBeGreaterThan(2 * fresh.after.nominal.edge);
});
