import { describe, expect, test } from 'vitest';
import { UnringError } from '../../src/core/errors.js';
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

describe('a stream stops, naming the printer and the input line,', () => {
  async function expectStop(rig, blocks, cause) {
    const { message } = await rig.stream(blocks).then(expect.unreachable, (error) => error);
    expect(message).toMatch(new RegExp(`^Printer ${rig.url}: ${cause}.* reached input line \\d+[^\\n]*$`));
    await rig.clock.sleep(10);
    const [reached, sent = reached] = message
      .split('reached')[1]
      .match(/(?<=line |to )\d+/g)
      .map(Number);
    const upTo = (line) => movesIn(textOf(blocks).split('\n').slice(0, line));
    expect(rig.moves()).toEqual(allMoves(blocks).slice(0, rig.moves().length));
    expect(rig.moves().length).toBeGreaterThanOrEqual(upTo(reached).length);
    expect(rig.moves().length).toBeLessThanOrEqual(upTo(sent).length);
  }

  function expectCleanedUp({ klipper }) {
    expect(settingsOf(klipper)).toEqual(USER_SETTINGS);
    expect(klipper.objects.extruder.target).toBe(0);
  }

  test('on an error in mid-script, and the requests behind it do not run', async () => {
    const rig = await streamRig();
    await expectStop(
      rig,
      circle(10, { 5: { ...command('G0 X999'), drainsQueue: false } }),
      'Move out of range',
    );
    expect(rig.moves()).toHaveLength(200);
    expectCleanedUp(rig);
  });

  test('when the socket drops, and the watchdog cleans up', async () => {
    const rig = await streamRig();
    rig.at(5, () => rig.dropConnections());
    await expectStop(rig, circle(30), 'the connection was lost');
    expectCleanedUp(rig);
  });

  test('when the socket drops during a pause', async () => {
    const rig = await streamRig();
    rig.at(5, () => rig.klipper.run('PAUSE\nG4 P3000').then(() => rig.dropConnections()));
    await expectStop(rig, circle(30), 'the connection was lost');
    expectCleanedUp(rig);
    expect(rig.klipper.objects.pause_resume.is_paused).toBe(false);
  });

  test('when someone turns the heater off', async () => {
    const rig = await streamRig();
    rig.at(5, () => rig.klipper.run('TURN_OFF_HEATERS'));
    await expectStop(rig, circle(30), 'someone turned the heater off');
    expectCleanedUp(rig);
  });

  test('when the watchdog has given up on it', async () => {
    const rig = await streamRig();
    rig.at(5, () => (rig.replyDelay = () => ((rig.replyDelay = () => 0), 20)));
    await expectStop(rig, circle(30), 'it heard nothing for too long');
    expectCleanedUp(rig);
  });

  describe.each([true, false])('with the bridge %s,', (bridge) => {
    test.each([
      ['on an emergency stop', (klipper) => klipper.shutdown(), 'Shutdown due to'],
      ['on M112 from another client', (klipper) => klipper.run('M112'), 'Shutdown due to'],
      ['on RESTART', (klipper) => klipper.run('RESTART'), 'Klipper has stopped or is restarting'],
      ['when klippy dies', (klipper) => klipper.kill(), 'Klipper has stopped or is restarting'],
    ])('%s', async (_, event, cause) => {
      const rig = await streamRig({ bridge });
      rig.at(5, () => event(rig.klipper));
      await expectStop(rig, circle(30), cause);
    });
  });

  test('when someone starts a file, which keeps its heaters', async () => {
    const rig = await streamRig();
    rig.klipper.files.set('other.gcode', Buffer.from(`M104 S215\n${'G4 P1000\n'.repeat(60)}`));
    rig.at(5, () => rig.klipper.run('SDCARD_PRINT_FILE FILENAME=other.gcode'));
    await expectStop(rig, circle(30), 'someone started a file');
    expect(rig.movesAfter(/^SDCARD_PRINT_FILE/)).toEqual([]);
    expect(settingsOf(rig.klipper)).toMatchObject({
      limits: USER_SETTINGS.limits,
      shaper: USER_SETTINGS.shaper,
    });
    expect(rig.klipper.objects.extruder.target).toBe(215);
  });

  test('when its input fails', async () => {
    const rig = await streamRig();
    function* failing() {
      yield* circle(40);
      throw new UnringError('Line 9 is broken.');
    }
    await expect(rig.stream(failing())).rejects.toThrow(
      /Line 9 is broken\. The stream reached input line \d+/,
    );
    expectCleanedUp(rig);
  });
});
