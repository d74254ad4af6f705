import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  allMoves,
  circle,
  command,
  movesIn,
  settingsOf,
  streamRig,
  textOf,
  USER_SETTINGS,
} from './stream-rig.js';

const requests = (rig) => rig.calls.filter(({ params }) => params.script?.startsWith('_UNRING_FENCE'));
const movesPerRequest = (rig) => requests(rig).map(({ params }) => params.script.split('G1 X').length - 1);

describe('a stream', () => {
  test('runs every move once and in order, and puts the limits and the shaper back', async () => {
    const rig = await streamRig();
    const blocks = circle(20);
    const result = await rig.stream(blocks);
    expect(result).toEqual({
      finished: true,
      inputLine: blocks.at(-1).inputLine,
      motionSeconds: 20,
      underruns: 0,
    });
    expect(rig.moves()).toEqual(allMoves(blocks));
    expect(rig.klipper.toolhead.buffered).toBeLessThan(0.5);
    expect(settingsOf(rig.klipper)).toMatchObject({
      limits: USER_SETTINGS.limits,
      shaper: USER_SETTINGS.shaper,
    });
    expect(rig.klipper.executed.findLast((line) => line.includes('UNRING='))).toMatch(/UNRING=0$/);
    expect(rig.klipper.objects.extruder.target).toBe(200);
    expect(rig.warnings).toEqual([]);
  });

  test('sends 2.5 s after anything that empties the queue, and then quarters of a second', async () => {
    const rig = await streamRig();
    await rig.stream(circle(6.5, { 3.5: command('M400') }));
    expect(movesPerRequest(rig).filter(Boolean)).toEqual([100, 10, 10, 10, 10, 100, 10, 10]);
  });

  test.each([1, 2])(
    'never stops with replies 0.3 s late, when Klipper plans %i s ahead',
    async (aheadSeconds) => {
      const rig = await streamRig({ aheadSeconds });
      rig.replyDelay = () => 0.3;
      expect(await rig.stream(circle(15))).toMatchObject({ finished: true, underruns: 0 });
      expect(rig.klipper.toolhead.starvedAt).toEqual([]);
    },
  );

  test.each([1.1, 3])(
    'counts and reports an underrun after a silence of %s s, and recovers',
    async (seconds) => {
      const rig = await streamRig();
      rig.at(6, () => (rig.replyDelay = () => ((rig.replyDelay = () => 0), seconds)));
      const { underruns } = await rig.stream(circle(20));
      expect(rig.klipper.toolhead.starvedAt).toHaveLength(1);
      expect(underruns).toBe(1);
      expect(rig.warnings).toEqual([expect.stringMatching(/^Underrun 1: .* input line \d+/)]);
      expect(movesPerRequest(rig).filter((count) => count === 100).length).toBeGreaterThan(1);
    },
  );

  test('is not held up by a resume when it is not paused', async () => {
    const rig = await streamRig();
    rig.at(5, () => rig.control.resume());
    await rig.stream(circle(8));
    expect(rig.klipper.executed).not.toContain('RESUME');
  });

  test('keeps out of the console history, but works through a proxy that hides the bridge', async () => {
    for (const bridge of [true, false]) {
      const rig = await streamRig({ bridge });
      expect(await rig.stream(circle(4))).toMatchObject({ finished: true });
      expect(requests(rig).every((call) => call.isBridge === bridge)).toBe(true);
    }
  });

  test("shows progress on the display, leaving the percentage to the slicer's M73 if it has one", async () => {
    const rig = await streamRig();
    await rig.stream(circle(10, { 5: { ...command('M73 P1'), drainsQueue: false } }));
    const { executed } = rig.klipper;
    expect(executed).toContain('M117 Unring 97%');
    expect(executed.filter((line) => line.startsWith('M73')).length).toBeGreaterThan(5);
    expect(executed.findLast((line) => line.startsWith('M73'))).toBe('M73 P1');
    expect(rig.klipper.objects.display_status.message).toBeNull();
    expect(rig.progress.at(-1).fraction).toBeGreaterThan(0.9);
  });

  test("clears the object list, drops comments and keeps the file's UTF-8", async () => {
    const rig = await streamRig();
    rig.klipper.objects.exclude_object = {};
    await rig.stream(circle(1, { 0: command(Buffer.from('; thumbnail\nM118 Düse').toString('latin1')) }));
    expect(rig.klipper.executed).toContain('EXCLUDE_OBJECT_DEFINE RESET=1');
    expect(rig.klipper.console).toContain('echo: Düse');
    expect(JSON.stringify(rig.calls)).not.toContain('thumbnail');
  });

  test('passes any line on as it is, whether or not a macro can carry it', async () => {
    const rig = await streamRig();
    const lines = ['M118 say "a" \\ {b} \'c\'', 'M118 a|b', 'M118 a;b #1 *2', 'UNKNOWN A="x y"'];
    await rig.stream(circle(2, Object.fromEntries(lines.map((line, i) => [i / 4, command(line)]))));
    expect(rig.klipper.executed).toEqual(expect.arrayContaining(lines));
  });

  test('restores the live shaper, and warns that it and the speed override differ', async () => {
    const rig = await streamRig();
    await rig.klipper.run('SET_INPUT_SHAPER SHAPER_FREQ_X=61.5\nM204 S3000\nM220 S150\nM400');
    await rig.clock.sleep(1);
    await rig.stream(circle(3));
    expect(settingsOf(rig.klipper)).toMatchObject({ shaper: [61.5, 40], limits: [300, 3000, 5, 0.5] });
    expect(rig.warnings).toEqual([
      expect.stringContaining('max_accel is 3000 (profile: 5000), shaper_freq_x is 61.5 (profile: 50).'),
      expect.stringContaining('The speed override is 150%'),
    ]);
  });

  test('runs each move once whatever the pauses and delays', async () => {
    const pauses = fc.array(
      fc.tuple(fc.double({ min: 0.1, max: 9, noNaN: true }), fc.constantFrom(0, 0.1, 1)),
      { maxLength: 3 },
    );
    await fc.assert(
      fc.asyncProperty(pauses, fc.constantFrom(0, 0.2), fc.boolean(), async (times, delay, bridge) => {
        const rig = await streamRig({ bridge });
        rig.replyDelay = () => delay;
        for (const [at, seconds] of times) rig.at(at, () => pauseFor(rig, seconds));
        const blocks = circle(10);
        expect(await rig.stream(blocks)).toMatchObject({ finished: true });
        expect(rig.moves()).toEqual(allMoves(blocks));
        rig.stop();
      }),
      { numRuns: 8 },
    );
  });
});

async function pauseFor({ klipper, clock }, seconds, pause = () => klipper.run('PAUSE')) {
  await pause();
  await clock.sleep(seconds);
  const parked = movesIn(klipper.executed).length;
  await klipper.run('RESUME');
  return parked;
}

describe('a stream is refused', () => {
  test.each([
    ['without the macros', { macros: false }, () => {}, /lacks Unring's macros/],
    ['when Klipper is not ready', {}, (klipper) => klipper.shutdown(), /not ready/],
    ['when a job is paused', { parking: false }, (klipper) => klipper.run('PAUSE'), /busy with a paused job/],
    [
      'during a file print',
      {},
      (klipper) => (klipper.objects.print_stats.state = 'printing'),
      /busy printing/,
    ],
  ])('%s', async (_, options, prepare, message) => {
    const rig = await streamRig(options);
    await prepare(rig.klipper);
    await expect(rig.stream(circle(1))).rejects.toThrow(message);
    expect(rig.calls.filter(({ params }) => params.script)).toEqual([]);
  });

  test('when two start together, and the first goes on', async () => {
    const rig = await streamRig();
    const results = await Promise.allSettled([rig.stream(circle(20)), rig.stream(circle(20))]);
    expect(results.map((result) => result.value?.finished ?? /busy/.test(result.reason.message))).toEqual([
      true,
      true,
    ]);
    expect(rig.moves()).toEqual(allMoves(circle(20)));
  });
});

describe('a pause holds the stream, and it goes on where it stopped', () => {
  const between = (executed) =>
    movesIn(executed.slice(executed.indexOf('PAUSE_BASE', 20), executed.indexOf('RESUME')));

  test.each([
    ['from another client', (rig) => rig.klipper.run('PAUSE')],
    ['for a filament runout', (rig) => rig.klipper.runOutOfFilament()],
  ])('%s', async (_, pause) => {
    const rig = await streamRig();
    rig.at(5, () => pauseFor(rig, 2, () => pause(rig)));
    expect(await rig.stream(circle(12))).toMatchObject({ finished: true, underruns: 0 });
    expect(rig.klipper.executed).toContain('RESUME');
    expect(between(rig.klipper.executed)).toEqual([]);
    expect(rig.moves()).toEqual(allMoves(circle(12)));
    expect(rig.progress.some((progress) => progress.paused)).toBe(true);
    expect(rig.klipper.console.filter((line) => line.startsWith('!!'))).toEqual([]);
    expect(rig.warnings).toEqual([]);
  });

  test.each([5, 9, 9.25, 9.5])('even a brief one at %s s of 10, with no error line', async (seconds) => {
    const rig = await streamRig();
    rig.at(seconds, () => rig.klipper.run('PAUSE').then(() => rig.klipper.run('RESUME')));
    expect(await rig.stream(circle(10))).toMatchObject({ finished: true, motionSeconds: 10 });
    expect(rig.moves()).toEqual(allMoves(circle(10)));
    expect(rig.klipper.console.filter((line) => line.startsWith('!!'))).toEqual([]);
  });

  test('from the file itself', async () => {
    const rig = await streamRig();
    rig.klipper.on('line', (line) => line === 'PAUSE' && pauseFor(rig, 2, () => {}));
    await rig.stream(circle(8, { 4: command('PAUSE') }));
    expect(between(rig.klipper.executed)).toEqual([]);
    expect(rig.moves()).toEqual(allMoves(circle(8)));
    expect(rig.warnings).toEqual([]);
  });

  test('from here, for longer than the watchdog would wait', async () => {
    const rig = await streamRig();
    let heartbeats = 0;
    rig.at(5, () => rig.control.pause());
    rig.klipper.on('line', async (line) => {
      if (!line.startsWith('_UNRING_ALIVE') || !rig.klipper.objects.pause_resume.is_paused) return;
      if (++heartbeats < 4) await rig.clock.sleep(1.5);
      else rig.control.resume();
    });
    expect(await rig.stream(circle(10))).toMatchObject({ finished: true });
    expect(rig.moves()).toEqual(allMoves(circle(10)));
  });
});

describe('a cancel ends the stream with the settings back', () => {
  test.each([
    ['from another client', (rig) => rig.klipper.run('CANCEL_PRINT')],
    ['from here', (rig) => rig.control.cancel()],
    [
      'during a pause',
      (rig) => rig.klipper.run('PAUSE\nG4 P3000').then(() => rig.klipper.run('CANCEL_PRINT')),
    ],
  ])('%s, and no move follows the parking', async (_, cancel) => {
    const rig = await streamRig();
    rig.at(5, () => cancel(rig));
    const { finished, inputLine } = await rig.stream(circle(30));
    expect(finished).toBe(false);
    expect(rig.moves()).toEqual(movesIn(textOf(circle(30)).split('\n').slice(0, inputLine)));
    expect(rig.movesAfter(/^CANCEL_PRINT$/)).toEqual([]);
    expect(settingsOf(rig.klipper)).toEqual(USER_SETTINGS);
    expect(rig.klipper.objects.extruder.target).toBe(0);
  });

  test("with Klipper's bare CANCEL_PRINT, even after a paused file was cancelled", async () => {
    const rig = await streamRig({ parking: false });
    rig.klipper.files.set('old.gcode', Buffer.from('PAUSE\nM117\n'));
    await rig.klipper.run('SDCARD_PRINT_FILE FILENAME=old.gcode');
    await rig.clock.sleep(1);
    await rig.klipper.run('CANCEL_PRINT');
    rig.at(5, () => rig.klipper.run('CANCEL_PRINT'));
    expect(await rig.stream(circle(30))).toMatchObject({ finished: false });
    expect(rig.movesAfter(/^CANCEL_PRINT$/).length).toBeLessThanOrEqual(30);
    expect(settingsOf(rig.klipper)).toEqual(USER_SETTINGS);
  });

  test('during a heat wait, before anything moves', async () => {
    const rig = await streamRig({ parking: false });
    const heat = rig.klipper.commands.get('M109');
    rig.klipper.commands.set('M109', (params) => (rig.control.cancel(), heat(params)));
    expect(await rig.stream(circle(5))).toMatchObject({ finished: false });
    expect(rig.moves()).toEqual([]);
    expect(rig.klipper.objects.extruder.target).toBe(0);
  });

  test('when a pause is cleared, since the head is left parked', async () => {
    const rig = await streamRig();
    rig.at(5, () => rig.klipper.run('PAUSE\nG4 P3000\nCLEAR_PAUSE'));
    expect(await rig.stream(circle(30))).toMatchObject({ finished: false });
    expect(rig.movesAfter(/^PAUSE$/)).toEqual([]);
  });
});

describe("another client's G-code", () => {
  test('cannot change the modes under the stream', async () => {
    const rig = await streamRig();
    rig.at(5, () => rig.klipper.run('G91\nM82\nG1 F60'));
    expect(await rig.stream(circle(10))).toMatchObject({ finished: true, underruns: 0 });
    expect(rig.klipper.objects.gcode_move.position[3]).toBeCloseTo(400 * 0.08);
  });

  test('that moves the head is warned of', async () => {
    const rig = await streamRig();
    rig.at(5, () => rig.klipper.run('G0 X20 Y20'));
    expect(await rig.stream(circle(10))).toMatchObject({ finished: true });
    expect(rig.moves()).toEqual(allMoves(circle(10)));
    expect(rig.warnings).toEqual([expect.stringContaining('Someone else moved the head')]);
  });
});
