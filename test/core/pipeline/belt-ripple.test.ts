import { describe, expect, it } from 'vitest';
import { summaryLines } from '../../../src/advice/report/summary.js';
import { assess } from '../../../src/advice/study/assess.js';
import { wallRipple } from '../../../src/core/model/belt-ripple.js';
import { machineModelAt } from '../../../src/core/model/machine-model.js';
import { predictEdges } from '../../../src/core/simulate/predict-error.js';
import { planText } from '../../support/gcode.js';
import { processedWithNotes } from '../../support/print-checks.js';
import { START, TOOTHED, square, wall } from '../plan/walls.js';

const SLICED = START + square() + square({ z: 2.2 });
const SMOOTH = { ...TOOTHED, belt_ripple: undefined };
const OFF = { ...TOOTHED, avoid_ripple: false };

describe('the simulator', () => {
  it.each([
    [40, 0],
    [66, 0],
    [80, 0.6],
  ])('ripples a wall at %d mm/s and heading %d as the model says, under a shaper too', (speed, heading) => {
    const belt_ripple = [{ along: 'a', pitch: 2, x: 0.004, y: -0.002 }];
    const end = [Math.cos, Math.sin].map((f) => 20 + 200 * f(heading));
    const { moves } = planText(START + wall([[20, 20], end], { speed }), TOOTHED);
    const ripple = (profile) => predictEdges(profile, [{ sliced: moves, sent: moves }]).before.nominal.ripple;
    const expected = 1000 * wallRipple(belt_ripple, machineModelAt(TOOTHED, 0), { speed, heading });
    const added = Math.sqrt(ripple({ ...TOOTHED, belt_ripple }) ** 2 - ripple(SMOOTH) ** 2);
    expect(added / expected).toBeCloseTo(1, 1);
  });
});

describe('a print on a printer with belt ripple', () => {
  it('ripples less, and the summary names the time that it cost', async () => {
    const [on, off] = [await processedWithNotes(SLICED, TOOTHED), await processedWithNotes(SLICED, OFF)];
    const ripple = ({ summary }) => predictEdges(TOOTHED, summary.excerpts).after.worst.ripple;
    expect(ripple(on)).toBeLessThan(0.5 * ripple(off));
    expect(on.summary.walls.addedSeconds).toBeCloseTo(
      on.summary.outputSeconds - off.summary.outputSeconds,
      1,
    );
    expect(summaryLines(on.summary, { profile: TOOTHED })).toContain(
      `Belt ripple     50% of the outer walls slowed, which adds ${on.summary.walls.addedSeconds.toFixed(1)} s`,
    );
    // The time is neither held against the print nor blamed on the motors' limits.
    expect(assess(TOOTHED, on.summary)).toMatchObject({ kind: 'sharper' });
    expect(on.summary.outputSeconds).toBeGreaterThan(1.1 * on.summary.slicedSeconds);
    expect(on.warnings).toEqual(off.warnings);
  });

  it('is, with the setting off, byte for byte that of a printer without', async () => {
    const [off, smooth] = [await processedWithNotes(SLICED, OFF), await processedWithNotes(SLICED, SMOOTH)];
    expect(off.text).toBe(smooth.text);
    expect(off.summary.walls).toBeUndefined();
  });
});
