import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { buildProfile } from '../../src/calibrate/build-profile.js';
import { fittedModes, mainPeak } from '../../src/calibrate/fit/identification.js';
import { readCaptures } from '../../src/calibrate/captures/read-capture.js';
import { between, modelResidual } from '../../src/calibrate/sweeps/response-points.js';
import { tuneCaptures } from '../../src/calibrate/tune-captures.js';
import { describeShared, sharedPath } from '../support/files.js';
import { compensationDifference } from './compensation-difference.js';

function tune(printer, part) {
  const folder = sharedPath('corpus/accel', printer);
  const files = readdirSync(folder).filter((file) => file.includes(part));
  return tuneCaptures(files.flatMap((file) => readCaptures(`${folder}/${file}`)));
}

describeShared("real users' captures", () => {
  it.each([
    ['sovol_sv08', 'axis_X', 64.4],
    ['sovol_sv08', 'axis_Y', 47.4],
    ['neptune4', 'axis_X', 51.9],
    ['neptune4', 'axis_Y', 27.5],
    ['enderwire', 'axis_X', 54.9],
    // For these two, the frequencies that the owner chose for the shaper.
    ['delta_bubble', 'axis_X', 32.4],
    ['delta_bubble', 'axis_Y', 31.6],
  ])('fits %s %s with a peak near %f Hz', (printer, part, peakHz) => {
    const { models, warnings } = tune(printer, part);
    const [model] = models;
    expect(modelResidual(between(model.points, 12, 125), fittedModes(model), true)).toBeLessThan(0.15);
    expect(Math.abs(mainPeak(model).frequencyHz / peakHz - 1)).toBeLessThan(0.03);
    expect(model.modes.reduce((total, { share }) => total + Math.abs(share), 0)).toBeLessThan(2);
    expect(warnings).toEqual([]);
  });

  it('finds little spread where two peaks swap rank', () => {
    const tuning = tune('neptune4pro', 'axis_Y');
    expect(tuning.warnings).toEqual([]);
    expect(buildProfile(tuning).profile).toMatchObject({ measured_on: '2025-04-02' });
    expect(buildProfile(tuning).profile.uncertainty).toBeLessThan(0.05);
  });

  it.each([
    ['neptune4pro', '110651', '111241'],
    ['v24_petty', '0318_203427_axis_X', '0323_190225_axis_X'],
  ])('compensates %s alike from either of two sweeps', (printer, ...parts) => {
    const [first, second] = parts.map((part) => tune(printer, part).models[0]);
    expect(compensationDifference(first.modes, second.modes)).toBeLessThan(0.15);
    // On v24_petty, the third harmonic of the main peak once passed for a mode at 157 Hz.
    expect(Math.max(...second.modes.map(({ frequency }) => frequency))).toBeLessThan(135);
  });

  it('is unsure of a poor fit', () => {
    expect(buildProfile(tune('voron0_mlopez', 'axis_Y')).profile.uncertainty).toBeGreaterThan(0.12);
  });

  it('leaves out the rocking of qidi_q1, and warns of the mode beyond its sweep', () => {
    const { models, warnings } = tune('qidi_q1', 'axis');
    expect(models.map(({ rocking }) => rocking.map(({ frequency }) => Math.round(frequency)))).toEqual([
      [17],
      [17, 23],
    ]);
    expect(Math.min(...models.map(({ modes }) => modes[0].frequency))).toBeGreaterThan(45);
    expect(warnings).toEqual([expect.stringMatching(/axis_X.* just beyond the edge of the sweep/)]);
  });

  it.each(['anycubic_mega_pro', 'coreception', 'sapphire', 'voron24_zz'])(
    'makes a profile from the spectra of %s',
    (printer) => {
      const { profile } = buildProfile(tune(printer, '.csv'));
      expect(profile.rough).toBeUndefined();
      expect(profile.uncertainty).toBeGreaterThan(0.08);
    },
  );

  it.each([
    ['enderwire', 'axis_Y', /wrong part/],
    ['voron24_mrx', '162143', /steady tone at 7\d Hz/],
    ['voron24_mrx', '162224', /steady tone at 7\d Hz/],
    ['voron0', 'axesmap', /axes-map/],
    ['voron0', 'snt_tmp', /truncated/],
  ])('names the fault in %s %s', (printer, part, cause) => {
    expect(() => tune(printer, part)).toThrow(cause);
  });
});
