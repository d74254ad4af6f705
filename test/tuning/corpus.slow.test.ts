import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { buildProfile } from '../../src/tuning/build-profile.js';
import { mainPeak } from '../../src/tuning/fit/identification.js';
import { readCaptures } from '../../src/tuning/captures/read-capture.js';
import { between, modelResidual } from '../../src/tuning/measure/response-points.js';
import { tuneCaptures } from '../../src/tuning/tune-captures.js';
import { describeShared, sharedPath } from '../support/files.js';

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
    expect(modelResidual(between(model.points, 12, 125), model.modes, true)).toBeLessThan(0.15);
    expect(Math.abs(mainPeak(model).frequencyHz / peakHz - 1)).toBeLessThan(0.03);
    expect(model.modes.reduce((total, { share }) => total + Math.abs(share), 0)).toBeLessThan(2);
    expect(warnings).toEqual([]);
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
