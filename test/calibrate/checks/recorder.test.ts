import { expect, test } from 'vitest';
import { Recorder } from '../../../src/host/recorder.js';

const row = (start, seconds, speed = 10) => [start, seconds, speed, 0, [0, 0, 0], [1, 0, 0]];

test('keeps each new phase once, whatever else the motion report lists', async () => {
  let report;
  const bridge = { closed: new Promise(() => {}), subscribe: async (_, __, onData) => (report = onData) };
  const recorder = await Recorder.start(bridge, undefined);
  recorder.begin(100);
  const [earlier, rest, crumb] = [row(99, 1), row(100, 1, 0), row(102, 1e-17)];
  const [first, second, homingAsPlanned, last] = [row(101, 1), row(102, 1), row(103, 9), row(104, 1)];
  report({ data: [earlier, rest, first, crumb, second] });
  report({ data: [second, homingAsPlanned] });
  report({ data: [row(103, 0.5), last] });
  expect(await recorder.motion(() => true)).toEqual([first, second, homingAsPlanned, last]);
});
