import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ageWarning } from '../../src/profile/profile-age.js';
import { buildProfile, uncertaintyOf } from '../../src/calibrate/build-profile.js';
import { namedDay } from '../../src/calibrate/captures/capture-name.js';
import { compareFits, shiftedModes } from '../../src/calibrate/fit/compare-fits.js';
import { separateRocking } from '../../src/calibrate/fit/rocking.js';
import { tuneCaptures } from '../../src/calibrate/tune-captures.js';
import { tuneProfile } from '../../src/app/workflows/tune/tune-profile.js';
import { tuningVerdict } from '../../src/app/workflows/tune/verdict.js';
import { printerProfile } from '../support/files.js';
import { mode, modelError, responseCapture } from './simulated-capture.js';

const MAIN = mode(55, 0.05, 0.8);
const one = (hz, source?) => responseCapture([mode(hz, 0.05, 1)], source);

describe('rocking', () => {
  it('is fitted, so that it does not bend the main mode, and kept out of the profile', () => {
    const tuning = tuneCaptures([responseCapture([mode(18, 0.06, 0.1), MAIN])]);
    expect(tuning.models[0].rocking).toHaveLength(1);
    expect(modelError(buildProfile(tuning).profile.axes.x.modes, [MAIN])).toBeLessThan(0.01);
  });

  it.each([
    ['carries the axis', [mode(22, 0.08, 0.3)], 55],
    ['is half of one that does', [mode(27, 0.04, 0.12), mode(30, 0.05, 0.12)], 55],
    ['is near the main one', [mode(28, 0.05, 0.05)], 40],
    ['is too high for a table', [mode(45, 0.05, 0.05)], 100],
  ])('is not a low mode that %s', (_, low, peakHz) => {
    expect(separateRocking([...low, mode(peakHz, 0.05, 0.7)], peakHz).rocking).toEqual([]);
  });

  // Fits of one Voron 0's Y over three days. In the second, the rocking is itself the highest peak.
  it.each([
    [74, [mode(24.2, 0.19, 0.14), mode(75.9, 0.06, 0.15)]],
    [23, [mode(25.4, 0.17, 0.28), mode(51.1, 0.22, 0.11), mode(73.8, 0.07, 0.07)]],
    [92, [mode(25.9, 0.14, 0.2), mode(70, 0.08, 0.2), mode(93.2, 0.05, 0.18), mode(105.5, 0.1, 0.18)]],
    [69, [mode(25.7, 0.14, 0.22), mode(70.3, 0.07, 0.26), mode(88, 0.05, -0.12), mode(95.9, 0.11, 0.5)]],
  ])('is the same mode in every sweep of a light, stiff printer (peak at %d Hz)', (peakHz, fitted) => {
    expect(separateRocking(fitted, peakHz).rocking).toEqual([fitted[0]]);
  });

  it('is not a heavy bed, whatever faint modes lie far above it', () => {
    for (const bed of [mode(25, 0.05, 0.3), mode(25, 0.3, 0.8)])
      expect(separateRocking([bed, mode(90, 0.05, 0.05)], 25).rocking).toEqual([]);
  });

  it('is not a mode that an earlier model holds to be real', () => {
    const low = [mode(14, 0.06, 0.05), mode(24, 0.06, 0.05)];
    expect(separateRocking([...low, MAIN], 55, [mode(25, 0.06, 0.04), MAIN]).rocking).toEqual([low[0]]);
  });
});

describe('repeats', () => {
  it('are compared by the shift of the whole curve', () => {
    const measured = (modes) => ({ modes, rocking: [], ...responseCapture(modes).data });
    fc.assert(
      fc.property(fc.integer({ min: 25, max: 60 }), fc.integer({ min: -150, max: 150 }), (hz, perMille) => {
        const modes = [mode(hz, 0.04, 0.5), mode(1.4 * hz, 0.04, 0.4)];
        const { shift, changeAfterShift } = compareFits(
          measured(modes),
          measured(shiftedModes(modes, 1 + perMille / 1000)),
        );
        expect(Math.abs(shift - perMille / 1000)).toBeLessThan(0.001);
        expect(changeAfterShift).toBeLessThan(0.02);
      }),
      { numRuns: 10 },
    );
  });

  it('have no spread when two peaks only swap rank', () => {
    const pair = (a, b) => responseCapture([mode(59, 0.06, a), mode(72, 0.06, b)]);
    const { models, warnings } = tuneCaptures([pair(0.45, 0.35), pair(0.35, 0.45)]);
    expect(models[0].spread).toBeLessThan(0.01);
    expect(warnings).toEqual([]);
  });

  it('keep their damping when they are shifted, and say that the printer changed', () => {
    const { models, warnings } = tuneCaptures([one(39), one(41)]);
    expect(modelError(models[0].modes, [mode(40, 0.05, 1)])).toBeLessThan(0.02);
    expect(models[0].spread).toBeCloseTo(0.025, 2);
    expect(warnings).toEqual([expect.stringMatching(/printer changed between these.* lies between/)]);
  });

  it('from months before are left out if the printer has changed since, and count if it has not', () => {
    const names = ['x_20250720_111132.csv', 'x_20251206_190435.csv'];
    const changed = tuneCaptures([one(47, names[1]), one(44, names[0])]);
    expect(changed.models[0]).toMatchObject({ sources: [names[1]], day: '2025-12-06', spread: 0 });
    expect(changed.warnings).toEqual([
      expect.stringMatching(/printer changed between these.* 2025-07-20 is left out/),
    ]);
    expect(tuneCaptures([one(44, names[0]), one(44.3, names[1])]).models[0].sources).toEqual(names);
  });

  it('are refused if they cannot be one printer', () => {
    expect(() => tuneCaptures([one(40), one(60)])).toThrow(/printer changed between these.*No one model/);
  });
});

describe('a mode beyond the sweep', () => {
  it.each([
    [108, 0.3, 1],
    [120, 0.4, 1],
    [110, -0.25, 1],
    [200, 0.05, 0],
  ])('at %i Hz with a share of %f gives %i warning', (hz, share, count) => {
    const { warnings } = tuneCaptures([
      responseCapture([mode(45, 0.05, 0.7), mode(hz, 0.05, share)], 'x.csv', [5, 100]),
    ]);
    expect(warnings.filter((warning) => /just beyond.*FREQ_END/.test(warning))).toHaveLength(count);
  });
});

describe('the verdict', () => {
  const model = (changes) => ({ axis: 'y', residual: 0.08, spread: 0, hasPhase: true, ...changes });

  it('never states a poor fit as a sure one', async () => {
    const poor = model({ residual: 0.36 });
    expect(uncertaintyOf(model({}))).toBeLessThan(0.035);
    expect(uncertaintyOf(poor)).toBeGreaterThan(0.12);
    expect(tuningVerdict(printerProfile(), [model({ axis: 'x' }), poor])).toEqual([
      expect.stringMatching(/is poor: the model of Y leaves 36.0%/),
      expect.stringMatching(/Gain at best: unknown/),
    ]);
  });

  it('gives the gain over the shaper', async () => {
    const [quality, gain, caution] = tuningVerdict(printerProfile(), [model({ hasPhase: false })]);
    expect(quality).toMatch(/is fair: Y has no phase/);
    const [ours, shaper] = gain.match(/[\d.]+(?= µm)/g).map(Number);
    expect(ours).toBeLessThan(shaper / 2);
    expect(gain).toMatch(/^Gain at best: .*on an ideal printer.*worth trying/);
    expect(caution).toMatch(/^Expect less from a real printer/);
  });
});

describe("a profile's date", () => {
  const now = new Date('2026-03-01');

  it.each([
    ['raw_data_x_20250720_111132.csv', '2025-07-20'],
    ['raw_data_x_19700101_000102.csv', undefined],
    ['raw_data_x_20270101_000000.csv', undefined],
    ['raw_data_x_20250231_000000.csv', undefined],
    ['raw_data_x_20259999_000000.csv', undefined],
    ['20250720_111132/raw_data_x.csv', undefined],
  ])('from %s is %s', (source, day) => {
    expect(namedDay({ source }, now)).toBe(day);
  });

  it('is mentioned once it is months old', () => {
    const warningFor = (day) => ageWarning({ measured_on: day }, 'p.json', now);
    expect(warningFor('2025-09-20')).toMatch(/^p.json was measured on 2025-09-20, 5 months ago/);
    expect([undefined, '2026-01-10', '2030-01-01'].map(warningFor)).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });
});

describe('the workflow', () => {
  const rows = one(50).data.points.map(({ frequencyHz, response }) => [
    frequencyHz,
    response.re,
    response.im,
  ]);
  const upload = { name: 'x.csv', bytes: Buffer.from(`freq,real,imag\n${rows.join('\n')}\n`) };

  it('tunes from bytes, and writes nothing without an output', async () => {
    const steps = [];
    const result = await tuneProfile({ captures: [upload] }, { onProgress: (_, label) => steps.push(label) });
    expect(result.profile.axes.x.modes[0].frequency).toBeCloseTo(50, 1);
    expect(result).toMatchObject({ written: [], plot: expect.stringMatching(/^<svg/) });
    expect(steps).toEqual(['Fitting x.csv']);
  });

  it('stops when it is told to', async () => {
    const stopper = new AbortController();
    const hooks = { signal: stopper.signal, onProgress: () => stopper.abort(new Error('enough')) };
    await expect(tuneProfile({ captures: [upload] }, hooks)).rejects.toThrow('enough');
  });
});
