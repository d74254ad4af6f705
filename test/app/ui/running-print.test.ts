import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RunningPrint } from '../../../src/app/ui/running-print.js';
import { Printer } from '../../../src/host/printer.js';
import { scratchFolder } from '../../support/files.js';

const socket = { printer: new Printer('printer.test') };
const reports = (state, filename) => ({
  ...{ kind: 'ready', socket, macros: 'current' },
  status: { print_stats: { state, filename, message: 'Move out of range' } },
});
const LOST = { kind: 'lost', reason: 'no answer.' };
const HALTED = { kind: 'halted', reason: 'MCU shutdown' };

const open = (folder) => new RunningPrint(folder, { onChange() {}, onFault: (error) => expect.fail(error) });

test.each([
  [reports('error', 'a'), { status: 'failed', reason: 'Move out of range' }],
  [reports('standby', ''), { status: 'gone' }],
  [reports('complete', 'b'), { status: 'gone' }],
  [reports('standby', 'a'), { status: 'printing' }],
  [reports('paused', 'b'), { status: 'paused', name: 'b', mode: undefined }],
  [HALTED, { status: 'failed', reason: 'MCU shutdown' }],
  [LOST, { status: 'unknown', mode: 'faster' }],
])('after a restart, a started print is what the printer says: %#', async (link, expected) => {
  const folder = scratchFolder();
  const first = open(folder);
  first.begin('a', 'faster');
  await first.record.written;
  const second = open(folder);
  second.hear(link);
  expect(second.stateWith(link)).toMatchObject(expected);
  await new Promise(setImmediate).then(() => second.record.written);
});

test('whatever came before, a print is shown as running exactly when the printer says so', async () => {
  const [states, names] = [
    ['printing', 'paused', 'complete', 'cancelled', 'error'],
    ['a', 'b'],
  ];
  const report = fc
    .tuple(fc.constantFrom(...states), fc.constantFrom(...names))
    .map((each) => reports(...each));
  const link = fc.oneof(report, fc.constantFrom(LOST, HALTED, reports('standby', '')));
  const print = open(scratchFolder());
  fc.assert(
    fc.property(link, fc.boolean(), (now, dismisses) => {
      print.hear(now);
      if (dismisses) print.dismiss();
      const running = (state, name) => /printing|paused/.test(state) && [state, name];
      const [shown, said] = [print.stateWith(now), now.status?.print_stats];
      expect(running(shown?.status, shown?.name)).toEqual(running(said?.state, said?.filename));
    }),
  );
  await print.record.written;
});
