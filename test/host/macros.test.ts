import { describe, expect, test } from 'vitest';
import { circle, command, settingsOf, streamRig, textOf, USER_SETTINGS } from './stream-rig.js';

const COMPENSATED = { limits: [400, 9000, 40, 0], shaper: [0, 0] };

async function printing(blocks, options) {
  const rig = await streamRig(options);
  rig.klipper.files.set('part.gcode', Buffer.from(textOf(blocks)));
  await rig.klipper.run('SDCARD_PRINT_FILE FILENAME=part.gcode');
  return rig;
}

/** Lets the heat wait and ten seconds of motion pass. */
const intoThePrint = (rig) => rig.clock.sleep(40);

describe('in a file print, the macros', () => {
  test('leave the compensated settings alone while it runs', async () => {
    const rig = await printing(circle(30));
    await intoThePrint(rig);
    expect(settingsOf(rig.klipper)).toMatchObject(COMPENSATED);
    expect(rig.klipper.toolhead.starvedAt.filter((seconds) => seconds < 9)).toEqual([]);
  });

  test.each(['CANCEL_PRINT', 'PAUSE\nCANCEL_PRINT'])('put everything back after %j', async (script) => {
    const rig = await printing(circle(30));
    await intoThePrint(rig);
    await rig.klipper.run(script);
    await rig.clock.sleep(3);
    expect(settingsOf(rig.klipper)).toEqual(USER_SETTINGS);
    expect(rig.klipper.executed.findLast((line) => line.includes('UNRING='))).toMatch(/UNRING=0$/);
  });

  test('put everything back after an error', async () => {
    const rig = await printing(circle(10, { 3: command('G0 X999') }));
    await intoThePrint(rig);
    expect(rig.klipper.objects.print_stats.state).toBe('error');
    expect(settingsOf(rig.klipper)).toEqual(USER_SETTINGS);
  });

  test("prefer printer.cfg's shaper to that of an older file, and stop watching at its end", async () => {
    const settings = { input_shaper: { shaper_freq_x: 71, shaper_freq_y: 40 } };
    const rig = await printing([...circle(2), command('UNRING_END')], { settings });
    await intoThePrint(rig);
    expect(settingsOf(rig.klipper)).toMatchObject({ limits: USER_SETTINGS.limits, shaper: [71, 40] });
    const lines = rig.klipper.executed.length;
    await rig.clock.sleep(5);
    expect(rig.klipper.executed).toHaveLength(lines);
  });

  test.each([
    ['a processed', circle(20)],
    ['a plain', [command('G4 P1000\n'.repeat(60))]],
  ])("do not take our settings for the user's when %s file follows a cancel at once", async (_, next) => {
    const rig = await printing(circle(30));
    rig.klipper.files.set('next.gcode', Buffer.from(textOf(next)));
    await intoThePrint(rig);
    await rig.klipper.run('CANCEL_PRINT\nSDCARD_PRINT_FILE FILENAME=next.gcode');
    await intoThePrint(rig);
    await rig.klipper.run('CANCEL_PRINT');
    await rig.clock.sleep(3);
    expect(settingsOf(rig.klipper)).toMatchObject({
      limits: USER_SETTINGS.limits,
      shaper: USER_SETTINGS.shaper,
    });
  });

  test('warn once of the speed override', async () => {
    const rig = await printing(circle(30));
    await intoThePrint(rig);
    await rig.klipper.run('M220 S120');
    await rig.clock.sleep(5);
    expect(rig.klipper.console.filter((line) => line.includes('speed override is 120%'))).toHaveLength(1);
  });

  test('are not needed for it to complete', async () => {
    const rig = await printing([...circle(2), command('UNRING_END')], { macros: false });
    await intoThePrint(rig);
    expect(rig.klipper.objects.print_stats.state).toBe('complete');
  });
});

test("a stream's requests behind a skipped one are skipped too, even once the pause is over", async () => {
  const { klipper } = await streamRig({ parking: false });
  const request = (n) =>
    `_UNRING_FENCE JOB=7 SEQ=${n} QUIET=1\n_UNRING_RUN LINES="M118 ${n}"\n_UNRING_DONE SEQ=${n}`;
  const opening = ['G28', '_UNRING_OPEN JOB=7 SHAPER=""'];
  await klipper.run(
    [...opening, 'PAUSE', request(1), 'RESUME', request(2), request(1), request(2)].join('\n'),
  );
  expect(klipper.console.filter((line) => /^(echo|!!)/.test(line))).toEqual(['echo: 1', 'echo: 2']);
});

test.each([
  ['UNRING_CALIBRATE', 'unring_calibrate', {}],
  ['UNRING_CHECK', 'unring_check', { update: false }],
  ['UNRING_CHECK UPDATE=1', 'unring_check', { update: true }],
  ['UNRING_VIBRATIONS', 'unring_vibrations', {}],
  ['UNRING_MELT', 'unring_melt', { file: 'last.gcode', advance: '', readings: '', filament: '' }],
  [
    'UNRING_MELT READINGS=42,32,20,17 FILAMENT="My PLA"',
    'unring_melt',
    { file: 'last.gcode', advance: '', readings: '42,32,20,17', filament: 'My PLA' },
  ],
  ['UNRING_PRINT FILE=a.gcode FORCE=1', 'unring_print', { file: 'a.gcode', force: true }],
  ['UNRING_REMAKE', 'unring_remake', { file: 'last.gcode', sliced: false }],
])('%s calls its remote method', async (line, ...call) => {
  const { klipper } = await streamRig();
  const calls = [];
  klipper.objects.print_stats.filename = 'last.gcode';
  klipper.on('remote', (...heard) => calls.push(heard));
  await klipper.run(line);
  expect(calls).toEqual([call]);
});

test('UNRING_MELT asks for a file when the last print was its own pattern', async () => {
  const { klipper } = await streamRig();
  const calls = [];
  klipper.objects.print_stats.filename = 'unring-melt-pattern.gcode';
  klipper.on('remote', (_, { file, readings }) => calls.push(readings || file));
  await expect(klipper.run('UNRING_MELT ADVANCE=0.06')).rejects.toThrow('name a file');
  await klipper.run('UNRING_MELT ADVANCE=0.06 FILE=part.gcode\nUNRING_MELT READINGS=42,32,20,17');
  expect(calls).toEqual(['part.gcode', '42,32,20,17']);
});

test('web interfaces show buttons only for the macros that an owner presses', async () => {
  const { klipper } = await streamRig({ parking: false });
  const buttons = Object.keys(klipper.objects).filter((name) => name.startsWith('gcode_macro UNRING'));
  expect(buttons.map((name) => name.split('_').at(-1))).toEqual([
    'FORCE',
    'CALIBRATE',
    'CHECK',
    'VIBRATIONS',
    'MELT',
    'YES',
    'NO',
  ]);
});

test('when another host sends the file, the settings come back only on UNRING_RESTORE', async () => {
  const rig = await streamRig();
  await rig.klipper.run(textOf(circle(2)));
  await rig.clock.sleep(10);
  expect(settingsOf(rig.klipper)).toMatchObject(COMPENSATED);
  await rig.klipper.run('UNRING_RESTORE');
  expect(settingsOf(rig.klipper)).toEqual(USER_SETTINGS);
});
