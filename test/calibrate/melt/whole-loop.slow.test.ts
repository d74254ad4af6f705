// Prints the pattern on a simulated melt that the fit is not told of, misreads it, and prints with what comes out.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fitMelt, parseReadings } from '../../../src/calibrate/melt/fit-melt.js';
import { predictEdges } from '../../../src/core/simulate/predict-error.js';
import { AS_MEASURED } from '../../../src/core/simulate/score.js';
import { projectPath } from '../../support/files.js';
import { processedWithNotes } from '../../support/print-checks.js';
import { towerProfile } from '../checks/tower.js';
import { evenestLines, pattern } from './pattern.js';

const SLICED = readFileSync(projectPath('samples/gear.gcode'), 'latin1')
  .split('\n')
  .slice(0, 2500)
  .join('\n');
const meltOf = (model, linear_advance, nonlinear_offset, linearization_velocity, time_offset) => ({
  ...{ model, linear_advance, nonlinear_offset, linearization_velocity, time_offset },
});
const MELTS = [
  meltOf('tanh', 0.017, 0.12, 1, 0.0018),
  meltOf('tanh', 0.008, 0.1, 1.2, 0.0015),
  meltOf('recipr', 0.03, 0.25, 2, 0),
  meltOf('recipr', 0.025, 0.09, 3, 0.001),
  meltOf('tanh', 0.035, 0, 1, 0),
];
const MISREADINGS = [
  [0, 0, 0, 0],
  [1, 1, 1, 1],
  [-1, -1, -1, -1],
  [1, -1, 1, -1],
  [-1, -1, 1, 1],
];

/** The edge errors on the hidden melt, under the shaper and with Unring. */
async function edges(hidden, extruder) {
  const profile = towerProfile({}, extruder);
  const { summary } = await processedWithNotes(SLICED, profile);
  const pieces = summary.excerpts.map((piece) => ({ ...piece, melt: hidden }));
  const { before, after } = predictEdges(profile, pieces, [AS_MEASURED]);
  return { shaper: before.nominal.edge, unring: after.nominal.edge };
}

test.each(MELTS)('a $model melt of $nonlinear_offset mm', { timeout: 600_000 }, async (hidden) => {
  const trials = [];
  for (const more of [0, 0.005, 0.01, 0.016, 0.024, 0.036, 0.05]) {
    const pressure_advance = hidden.linear_advance + more;
    trials.push({ pressure_advance, ...(await edges(hidden, { pressure_advance })) });
  }
  const {
    shaper,
    unring: owners,
    pressure_advance,
  } = trials.reduce((best, trial) => (trial.shaper < best.shaper ? trial : best));
  const bestLinear = Math.min(...trials.map(({ unring }) => unring));

  const profile = towerProfile({}, { pressure_advance });
  const lines = evenestLines(await pattern(profile), hidden);
  for (const errors of MISREADINGS) {
    const { melt, matters, advance } = fitMelt(
      parseReadings(lines.map((line, i) => line + errors[i]).join(), profile),
    );
    const { unring } = await edges(
      hidden,
      matters ? { pressure_advance, melt } : { pressure_advance: advance },
    );
    expect(unring / shaper).toBeLessThan(0.6);
    expect(matters).toBe(hidden.nonlinear_offset > 0);
    // No reading can beat the exact advance of a melt that is linear.
    expect(unring).toBeLessThanOrEqual(matters ? bestLinear : owners);
  }
});
