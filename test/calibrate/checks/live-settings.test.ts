import { expect, test } from 'vitest';
import { withConnection } from '../../../src/host/connect.js';
import { checkLiveSettings } from '../../../src/host/live-settings.js';
import { benchPrinter } from './bench-printer.js';

test.each([
  [undefined, true],
  [{ max_accel: 4321 }, false],
  [{ max_accel: 'unknown' }, false],
  [{ max_accel: 3000 }, true],
])('with %j set at start-up, a live max_accel of 4321 is a difference: %s', async (at_startup, differs) => {
  const { standIn, profile, hooks, warnings } = await benchPrinter({ profile: { at_startup } });
  await withConnection(standIn.printer, (socket) => checkLiveSettings(socket, profile, hooks.onWarning));
  expect(warnings.join().includes('max_accel is 4321')).toBe(differs);
});
