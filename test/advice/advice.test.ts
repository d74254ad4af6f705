import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { advise, adviseFaster } from '../../src/advice/report/advice.js';
import { whereOursWins } from '../../src/advice/report/mismatch.js';
import { nextCommand, shellWord } from '../../src/advice/report/next-command.js';
import { duration } from '../../src/advice/report/wording.js';

const facts = (edge, { ripple = 1, peak = 3 * edge, ...more } = {}) => ({
  nominal: { edge, ripple, peak },
  worst: { edge, ripple, peak },
  timeRatio: 1,
  peakAccel: 7000,
  setting: 'X zv',
  ...more,
});

function adviceFor(changes, hasShaper = true) {
  const usual = {
    none: facts(80),
    shaper: facts(20),
    bestShaper: facts(19),
    pulses: facts(19),
    gcode: facts(19),
  };
  return advise({ ...usual, ...changes }, hasShaper, 14000);
}

describe('the advice', () => {
  it('is to process the print when that clearly helps', () => {
    expect(adviceFor({ gcode: facts(5, { timeRatio: 1.02 }) }).sentence).toBe(
      'Process this print with Unring: on an ideal printer, the simulated edge error falls from 20.0 to 5.0 µm, for +2% of print time.',
    );
  });

  it('is to keep the shaper when the gain is small, in proportion or in µm', () => {
    expect(adviceFor({}).sentence).toMatch(/^Keep your input shaper/);
    expect(adviceFor({ shaper: facts(2), gcode: facts(0.5) }).route).toBe('shaper');
    expect(adviceFor({}, false).sentence).toMatch(/^Keep your printer as it is/);
  });

  it.each([{ ripple: 8 }, { timeRatio: 1.2 }, { peakAccel: 20000 }])('pays no price such as %o', (price) => {
    expect(adviceFor({ gcode: facts(5, price) }).sentence).toMatch(/^Keep your input shaper.* without /);
  });

  it('takes the easier change unless the harder one is clearly better', () => {
    expect(adviceFor({ bestShaper: facts(6), gcode: facts(5) }).sentence).toMatch(
      /^Set your input shaper to X zv/,
    );
    expect(adviceFor({ shortSmoothing: facts(6), gcode: facts(5) }).route).toBe('shortSmoothing');
    expect(adviceFor({ gcode: facts(5), pulses: facts(4.5) }).route).toBe('gcode');
    expect(adviceFor({ gcode: facts(5), pulses: facts(3) }).route).toBe('pulses');
  });
});

describe('whether the difference could be seen', () => {
  it.each([
    [
      facts(20),
      facts(5),
      /^At best, you could see up close crisper corners.* from 60 to 15 µm out of place\.$/,
    ],
    [
      facts(10, { ripple: 9 }),
      facts(3),
      /^At best, you could see up close smoother flat walls.* from 9\.0 to 1\.0 µm\.$/,
    ],
    [facts(10), facts(2), /not see a difference.*within 30 µm/],
    [facts(20), facts(19), /not see an improvement/],
  ])('%# is said in plain words', (shaper, gcode, words) => {
    expect(adviceFor({ shaper, gcode }).visibility).toMatch(words);
  });
});

describe('what --faster gained', () => {
  const pace = { accel: 8000, cornerVelocity: 18 };
  const totals = { hasFreeLines: true, shown: pace, minLayerSeconds: 5, layers: 10, heldLayers: 0 };
  const adviceAt = (outputSeconds, changes = {}, gcode = facts(21)) =>
    adviseFaster(
      { shaper: facts(20), gcode },
      { slicedSeconds: 2400, outputSeconds, faster: { ...totals, ...changes } },
      adviceFor({}),
      { ...pace, edge: 45 },
    );

  it('comes first, beside what that pace would do to the shaper', () => {
    expect(adviceAt(1800)).toEqual({
      route: 'gcode',
      sentence: expect.stringMatching(
        /^10 minutes sooner, at the same quality on an ideal printer: 30 min 0 s in place of 40 min/,
      ),
      visibility: expect.stringMatching(/8,000 mm\/s².* from 20\.0 to 45\.0 µm\.$/),
    });
  });

  it('is not called the same quality when it is not', () => {
    expect(adviceAt(1800, {}, facts(24))).toMatchObject({
      route: 'shaper',
      sentence: expect.stringMatching(/^10 minutes sooner, but with more edge error/),
    });
  });

  it.each([
    [{ hasFreeLines: false }, /first layer/],
    [{ heldLayers: 9 }, /9 of 10 layers .* 5 s/],
    [{ shown: undefined }, /more error/],
    [{}, /sliced speeds/],
  ])('is explained when it is nothing, with %j', (changes, reason) => {
    expect(adviceAt(2390, changes).sentence).toMatch(
      new RegExp(`^Nothing to gain in time: .*${reason.source}`),
    );
  });
});

describe('the next command', () => {
  const next = (route, changes = {}, print = 'part.gcode') =>
    nextCommand(
      { shaper: {}, shortSmoothing: { consoleCommand: 'SET_PRESSURE_ADVANCE SMOOTH_TIME=0.02' } },
      { route },
      { profile: { motors: { max_accel: 9000 } }, names: { print, profile: 'my.json' }, ...changes },
    );

  it("follows the advice, with the run's own flags", () => {
    expect(next('gcode', { ringFree: true })).toBe('unring process part.gcode --profile my.json --ring-free');
    expect(next('pulses', { pulses: { maxPulses: 5 } })).toMatch(/^unring pulses .* --max-pulses 5 > /);
    expect(next('shortSmoothing')).toMatch(/^SET_PRESSURE_ADVANCE/);
    expect(next('shaper')).toMatch(/^unring report .* --faster$/);
    expect(next('gcode', { profile: { example: true } })).toMatch(/^unring tune/);
  });

  it.skipIf(process.platform === 'win32')('keeps any file name one word to a shell', () => {
    const names = fc.sample(fc.string({ minLength: 2, unit: fc.constantFrom(...'a \'"$`;&*(\\é') }), 50);
    const printed = execFileSync('sh', ['-c', `printf '%s\\n' ${names.map(shellWord).join(' ')}`]);
    expect(printed.toString().split('\n').slice(0, -1)).toEqual(names);
    expect(next('gcode', {}, '--in-place')).toContain(' ./--in-place ');
  });
});

describe('the verdict on mismatch', () => {
  const curve = (errors) => ({ mismatch: errors.map((edge, i) => ({ percent: 10 * i - 20, edge })) });
  const verdict = (ours) =>
    whereOursWins(
      { shaper: curve([4, 4, 9, 9, 9]), bestShaper: curve([9, 9, 4, 4, 4]), gcode: curve(ours) },
      'gcode',
      'edge',
    );

  it('finds where the better of the two shapers takes over', () => {
    expect(verdict([9, 6, 2, 3, 7])).toContain('ahead from −5% to +12%; elsewhere a shaper wins');
    expect(verdict([5, 5, 5, 5, 5])).toContain('a shaper wins at every mismatch');
    expect(verdict([1, 1, 1, 1, 1])).toContain('throughout');
  });
});

it('rounds a time without showing 60 of anything', () => {
  expect([12.34, 179.7, 3599.7, 35999].map(duration)).toEqual([
    '12.3 s',
    '3 min 0 s',
    '1 h 0 min',
    '10 h 0 min',
  ]);
});
