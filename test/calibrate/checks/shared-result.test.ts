import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { saveSharedResult, sharedResult } from '../../../src/app/workflows/check/shared-result.js';
import { VERSION } from '../../../src/core/version.js';
import { printerProfile, scratchFolder } from '../../support/files.js';

const PACE = { speed: 150, accel: 5000 };
const vibration = (measured) => ({ measured, onFlats: 1.5, predicted: 4, noise: 0.5 });
const FINDINGS = {
  verdict: 'better',
  vibration: { shaper: vibration(12), unring: vibration(5) },
  timeRatio: 1.02,
  axes: [{ axis: 'x', driftPercent: -1.5, residual: 0.1, correction: 'shift' }],
  friction: {
    along: 'rails',
    axes: [
      {
        axis: 'x',
        decision: 'kept',
        lostMotion: 0.02,
        measured: { value: 0.02, error: 0.003 },
        laps: { without: vibration(6), compensated: vibration(3) },
      },
    ],
  },
};
const MELT = { model: 'tanh', linear_advance: 0.02, nonlinear_offset: 0.1, linearization_velocity: 1 };
const PROFILE = printerProfile('sv08', {
  description: 'SECRET of /home/SECRET',
  firmware: { name: 'klipper', version: 'v0.12.0-85-gd785b396-dirty-SECRET' },
  extruder: { melts: { SECRET: MELT } },
  harmless_macros: ['SECRET'],
  macros: { SECRET: { sets: { max_accel: { from: ['SECRET'] } } } },
  config_macros: { SECRET: {} },
  other_toolheads: [{ tools: ['SECRET'], extruder: 'SECRET', carriage: 'SECRET' }],
  heights: [{ z: 10, x: { numerator: [90000], denominator: [1, 30, 90000] } }],
});
const RESULT = sharedResult(PROFILE, PROFILE, PACE, FINDINGS);

test('the result has the versions, the machine and every figure of the check, and no name', () => {
  const { printer, motors, input_shaper, axes, heights, uncertainty } = PROFILE;
  expect(RESULT).toEqual({
    format: 1,
    unring: VERSION,
    machine: {
      firmware: { name: 'klipper', release: 'v0.12.0-85' },
      printer: { ...printer, max_z_velocity: undefined, max_z_accel: undefined },
      ...{ motors, input_shaper, axes, heights, uncertainty },
    },
    check: { ...FINDINGS, pace: PACE },
  });
});

test('no text gets through, whether in place of a word or under a new key at any depth', () => {
  const marked = (value, text) => {
    if (typeof value === 'string') return text;
    if (Array.isArray(value)) return value.map((each) => marked(each, text));
    if (typeof value !== 'object') return value;
    const entries = Object.entries(value).map(([key, each]) => [key, marked(each, text)]);
    return Object.fromEntries([...entries, [text, text]]);
  };
  const start = fc.oneof(fc.string(), fc.constantFrom('v0.12.0-', 'corexy', 'smooth_', '192.168.1.7'));
  fc.assert(
    fc.property(start, (before) => {
      const [profile, pace, findings] = marked([PROFILE, PACE, FINDINGS], `${before}SECRET`);
      expect(JSON.stringify(sharedResult(profile, profile, pace, findings))).not.toMatch(/SECRET|192\.168/);
    }),
  );
});

test('a figure that could not be measured is left out', () => {
  expect(
    sharedResult(PROFILE, PROFILE, PACE, { ...FINDINGS, timeRatio: NaN }).check.timeRatio,
  ).toBeUndefined();
});

test('it is saved beside the profile, in place of the last one', async () => {
  const folder = scratchFolder();
  const path = join(folder, 'voron.result.json');
  for (const unring of ['0.0.1', VERSION]) {
    const saved = await saveSharedResult(join(folder, 'voron.json'), { ...RESULT, unring });
    expect(saved).toEqual({ text: expect.stringContaining(path), written: [path] });
  }
  expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual(RESULT);
});

test('a place that cannot be written is reported, and does not fail the check', async () => {
  const saved = await saveSharedResult(join(scratchFolder(), 'gone', 'voron.json'), RESULT);
  expect(saved).toEqual({ text: expect.stringMatching(/not saved.*Cannot write/), written: [] });
});
