import { expect, it } from 'vitest';
import { readCaptures } from '../../src/calibrate/captures/read-capture.js';
import { gainOf } from '../../src/calibrate/sweeps/response-points.js';
import { tuneCaptures } from '../../src/calibrate/tune-captures.js';
import { projectPath } from '../support/files.js';
import { mode, modelError, mounting, rawCsv, simulatedRecording } from './simulated-capture.js';

const PRINTER = {
  x: [mode(55, 0.06, 1)],
  y: [mode(34, 0.07, 0.8), mode(72, 0.05, 0.2)],
};
const SWEEP = {
  startHz: 10,
  endHz: 100,
  sampleHz: 400,
  sweepingAccel: 400,
  noise: 150,
  scale: 0.96,
  sensorAxes: mounting(0.04, 0.02),
};

// `vitest run test/calibrate/samples.test.ts --update` writes the files again.
it.each(['x', 'y'])('ships a simulated capture of %s that tunes back to its printer', async (axis) => {
  const path = projectPath('samples', `raw_data_${axis}.csv`);
  const text = rawCsv(simulatedRecording(PRINTER[axis], { ...SWEEP, axis }), [4, 0]);
  await expect(text).toMatchFileSnapshot(path);
  const { models, warnings } = tuneCaptures(readCaptures(path));
  expect(warnings).toEqual([]);
  expect(models[0].modes).toHaveLength(PRINTER[axis].length);
  expect(modelError(models[0].modes, PRINTER[axis])).toBeLessThan(0.02);
  // At this sample rate the harmonic of the sweep's end would fold back onto it, as a false peak.
  expect(Math.max(0, ...models[0].harmonicPoints.map(gainOf))).toBeLessThan(1);
});
