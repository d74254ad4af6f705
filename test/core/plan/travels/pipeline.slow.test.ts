import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { unring } from '../../../support/cli.js';
import { fixturePath, printerProfile } from '../../../support/files.js';
import { planText } from '../../../support/gcode.js';
import { total } from './support.js';

const PROFILE = printerProfile('sv08');
const SLICED = readFileSync(fixturePath('prints', 'symbol.gcode'), 'latin1');

async function processed(...flags) {
  const args = ['process', '-', '--profile', fixturePath('printers', 'sv08.json'), ...flags];
  const { code, stdout, stderr } = await unring(args, { input: SLICED });
  return { code, stderr, ...planText(stdout, PROFILE) };
}
const plain = processed('--time-budget', '1e-9');
const effortAfter = ({ stderr }) => Number(/Travel effort.*-> ([\d.]+)/.exec(stderr)[1]);

test('--time-budget buys lower travel effort with no more time than it allows', async () => {
  const [free, paid] = [await plain, await processed('--time-budget', '2')];
  expect(free.stderr).toMatch(/for 0\.00 s more/);
  expect(effortAfter(paid) / effortAfter(free)).toBeLessThan(0.7);
  expect(paid.seconds / free.seconds).toBeGreaterThan(1.01);
  expect(paid.seconds / free.seconds).toBeLessThan(1.02);
});

test('--ring-free reports the time that it takes', async () => {
  const [free, settled] = [await plain, await processed('--ring-free')];
  const reported = Number(/for ([\d.]+) s more/.exec(settled.stderr)[1]);
  expect(reported).toBeGreaterThan(0.1);
  expect(settled.seconds - free.seconds).toBeCloseTo(reported, 0);
});

test('--retract-during-travel saves time, with the same filament and no move that Klipper would refuse', async () => {
  const [free, merged] = [await plain, await processed('--retract-during-travel')];
  const filament = ({ moves }) => total(moves, ({ move }) => move.extrusion);
  const reported = Number(/Retraction +([\d.]+) s saved/.exec(merged.stderr)[1]);
  expect(free.seconds - merged.seconds).toBeGreaterThan(0.8 * reported);
  expect(reported).toBeGreaterThan(0.3);
  expect(filament(merged)).toBeCloseTo(filament(free), 4);
  const mostPerMm = 0.64 / (Math.PI * 0.875 ** 2);
  const overfed = ({ move, hasPath, rateE }) =>
    hasPath && rateE > mostPerMm && move.extrusion > 0.4 * mostPerMm;
  expect(merged.moves.filter(overfed)).toEqual([]);
});

test.each(['-1', '101', 'soon'])('--time-budget %s is wrong usage', async (value) => {
  const { code, stderr } = await processed('--time-budget', value);
  expect(code).toBe(2);
  expect(stderr).toMatch(/from 0 to 100/);
});
