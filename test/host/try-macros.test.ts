import { expect, test } from 'vitest';
import { withConnection } from '../../src/host/connect.js';
import { readPrinterSettings } from '../../src/host/printer-settings.js';
import { tryMacros } from '../../src/host/try-macros.js';
import { installMacros } from '../support/stand-in/macros.js';
import { startStandIn } from '../support/stand-in/server.js';
import { settingsOf } from './stream-rig.js';

/** The config's reader does not follow the filter with a default. Without S it fails. */
const UNREADABLE = 'SET_VELOCITY_LIMIT ACCEL={ params.S|float(0) if params.S|float(0) < 2500 else 2500 }';

async function tried(gcode, prepare = () => {}) {
  const standIn = await startStandIn({ settings: { 'gcode_macro m204': { gcode } } });
  const { klipper } = standIn;
  installMacros(klipper, `[gcode_macro M204]\ngcode:\n  ${gcode.replaceAll('\n', '\n  ')}\n`);
  prepare(klipper);
  const before = settingsOf(klipper);
  const { learnt, settings } = await withConnection(standIn.printer, async (socket) => {
    const settings = await readPrinterSettings(socket);
    return { learnt: await tryMacros(socket, settings), settings };
  });
  expect(settingsOf(klipper)).toEqual(before);
  const calls = klipper.executed.filter((line) => line.startsWith('M204'));
  return { learnt, calls, macro: settings.sections.config_macros.M204 };
}

test('a macro that cannot be read is called, and the limits are put back even where it refuses', async () => {
  const { learnt, macro } = await tried(UNREADABLE);
  expect(learnt).toEqual(['M204']);
  expect(macro.calls.S).toEqual({ max_accel: { least_of: ['S'], at_most: 2500 } });
  expect(macro.calls.PT).toBeUndefined();
});

test.each([
  ['can be read', 'SET_VELOCITY_LIMIT ACCEL={ [params.S|float, 2500]|min }'],
  ['does more', `${UNREADABLE}\nSAVE_VARIABLE VARIABLE=a VALUE=1`],
  ['moves', `${UNREADABLE}\nG28`],
  ["goes by the printer's state", 'SET_VELOCITY_LIMIT ACCEL={ printer.toolhead.max_accel + 1 }'],
])('one that %s is not called', async (_, gcode) => {
  expect(await tried(gcode)).toMatchObject({ learnt: [], calls: [] });
});

test('nothing is called during a print', async () => {
  const startPrint = (klipper) => (klipper.objects.print_stats.state = 'printing');
  expect(await tried(UNREADABLE, startPrint)).toMatchObject({ learnt: [], calls: [] });
});
