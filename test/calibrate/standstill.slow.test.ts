import { expect, it } from 'vitest';
import { tuneProfile } from '../../src/app/workflows/tune/tune-profile.js';
import { readCaptures } from '../../src/calibrate/captures/read-capture.js';
import { identifyCapture } from '../../src/calibrate/fit/identify.js';
import { describeShared, sharedPath } from '../support/files.js';
import { mode, mounting, rawCsv, simulatedRecording } from './simulated-capture.js';

it.each([
  [0, 0.05, 1],
  [400, 0.027, 0],
])(
  'gives a sweep on a slow motion of %d mm/s² an uncertainty of %f',
  async (sweepingAccel, uncertainty, notes) => {
    const settings = { sweepingAccel, endHz: 80, sampleHz: 800, noise: 300, sensorAxes: mounting(2, 0.4) };
    const bytes = Buffer.from(rawCsv(simulatedRecording([mode(50, 0.06, 0.9)], settings)));
    const result = await tuneProfile({ captures: [{ name: 'raw_data_x.csv', bytes }] });
    expect(result.profile.uncertainty).toBeCloseTo(uncertainty, 2);
    expect(
      result.notes.filter((note) => /X was measured at a standstill.*Measure again/.test(note)),
    ).toHaveLength(notes);
  },
);

describeShared("owners' sweeps", () => {
  it.each([
    ['sovol_sv08/inputshaper_20250430_115640_axis_X.stdata', true],
    ['neptune4pro/inputshaper_20250402_110651_axis_Y.stdata', false],
  ])('tells whether %s stood still', (file, isStandstill) => {
    expect(identifyCapture([...readCaptures(sharedPath('corpus/accel', file))][0]).isStandstill).toBe(
      isStandstill,
    );
  });
});
