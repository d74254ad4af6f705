import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { advise } from '../../src/advice/report/advice.js';
import { whereOursWins } from '../../src/advice/report/mismatch.js';
import { nextCommand, shellWord } from '../../src/advice/report/next-command.js';
import { duration } from '../../src/advice/report/wording.js';
import { judgePrint } from '../../src/advice/study/assess.js';
import { withoutCommands } from '../../src/advice/verdict-words.js';
import { printerProfile } from '../support/files.js';

const facts = (edge, { ripple = 1, peak = 3 * edge, ...more } = {}) => ({
  nominal: { edge, ripple, peak },
  worst: { edge, ripple, peak },
  timeRatio: 1,
  peakAccel: 7000,
  setting: 'X zv',
  ...more,
});

const profile = printerProfile('bedslinger', { motors: { max_accel: 14000 } });

function adviceFor(changes, faster) {
  const usual = {
    none: facts(80),
    shaper: facts(20),
    bestShaper: facts(19),
    pulses: facts(19),
    gcode: facts(19),
  };
  const figures = { ...usual, ...changes };
  const summary = { slicedSeconds: 2400, outputSeconds: 2400 * figures.gcode.timeRatio, faster };
  return advise(
    judgePrint(profile, summary, { before: figures.shaper, after: figures.gcode }),
    profile,
    figures,
  );
}

describe('the advice', () => {
  it('is to print the processed file when that clearly helps', () => {
    expect(adviceFor({ gcode: facts(5, { timeRatio: 1.02 }) }).sentence).toBe(
      'Print the processed file: on an ideal printer, processing takes the simulated edge error from 20.0 to 5.0 µm, for +2% of print time.',
    );
  });

  it('is to print the sliced file when the gain is small, in proportion or in µm', () => {
    expect(adviceFor({}).sentence).toMatch(/^Print the sliced file/);
    expect(adviceFor({ shaper: facts(2), gcode: facts(0.5) }).route).toBe('shaper');
  });

  it.each([
    [{ ripple: 8 }, /ripple more/],
    [{ timeRatio: 1.2 }, /not worth 20% more print time/],
  ])('pays no price such as %o, and then praises nothing', (price, reason) => {
    const { route, visibility } = adviceFor({ gcode: facts(5, price) });
    expect([route, visibility]).toEqual(['shaper', expect.stringMatching(reason)]);
    expect(visibility).not.toMatch(/you could see/);
  });

  it('shows the worst case where that is why a gain is slight', () => {
    const gcode = facts(5, { worst: facts(18).worst });
    expect(adviceFor({ gcode }).visibility).toMatch(/little or nothing to gain.* from 20\.0 to 18\.0 µm/);
  });

  it('asks for no trouble where no difference would show', () => {
    const { route, sentence } = adviceFor({ shaper: facts(10), gcode: facts(2) });
    expect([route, sentence]).toEqual([undefined, expect.stringMatching(/^Either file will do/)]);
  });

  it('names the easier change unless the harder one is clearly better', () => {
    expect(adviceFor({ bestShaper: facts(6), gcode: facts(5) }).visibility).toMatch(
      /6\.0 µm if you set your input shaper to X zv/,
    );
    expect(adviceFor({ shortSmoothing: facts(6), gcode: facts(5) }).alternative).toBe('shortSmoothing');
    expect(adviceFor({ gcode: facts(5), pulses: facts(4.5) }).alternative).toBeUndefined();
    expect(adviceFor({ gcode: facts(5), pulses: facts(3) }).alternative).toBe('pulses');
    expect(adviceFor({ pulses: facts(3, { peakAccel: 20000 }) }).alternative).toBeUndefined();
  });

  it('never calls a longer print sooner, nor praises a file that it advises against', () => {
    const edge = fc.double({ min: 0.1, max: 60, noNaN: true });
    const ratio = fc.double({ min: 0.5, max: 1.5, noNaN: true });
    const property = fc.property(
      edge,
      edge,
      edge,
      ratio,
      fc.boolean(),
      (today, ours, ripple, timeRatio, isFaster) => {
        const changes = { shaper: facts(today), gcode: facts(ours, { ripple: ripple / 10, timeRatio }) };
        const { route, sentence, visibility } = adviceFor(changes, isFaster ? {} : undefined);
        if (timeRatio >= 1) expect(sentence).not.toMatch(/sooner/);
        if (timeRatio > 1.1) expect(route).toBe('shaper');
        expect(visibility.startsWith('At best')).toBe(route === 'gcode');
      },
    );
    fc.assert(property, { seed: 1 });
  });
});

it.each([
  ['It is slow. Run "unring motors" to see why. Or wait.', 'It is slow. Or wait.'],
  ['Raise "motors" in the profile; `unring motors` checks that.', 'Raise "motors" in the profile.'],
  ['It is 1.5 s. Run again with --min-layer-time 8.', 'It is 1.5 s.'],
  ['Set `max_accel` for part--one.', 'Set "max_accel" for part--one.'],
])('words %j for the page', (message, worded) => {
  expect(withoutCommands(message)).toBe(worded);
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
    [facts(20), facts(10, { peak: 55 }), /not see an improvement/],
  ])('%# is said in plain words', (shaper, gcode, words) => {
    expect(adviceFor({ shaper, gcode }).visibility).toMatch(words);
  });
});

describe('what --faster gained', () => {
  const pace = { accel: 8000, cornerVelocity: 18 };
  const totals = { hasFreeLines: true, shown: pace, minLayerSeconds: 5, layers: 10, heldLayers: 0 };
  const adviceAt = (outputSeconds, changes = {}, gcode = facts(21)) =>
    adviceFor(
      {
        shaper: facts(20, { atFasterPace: { ...pace, edge: 45 } }),
        gcode: { ...gcode, timeRatio: outputSeconds / 2400 },
      },
      { ...totals, ...changes },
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
      route === 'gcode' ? { route } : { alternative: route },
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
