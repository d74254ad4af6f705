import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareGcode } from '../../../src/advice/study/compare.js';
import { run } from '../compensate/extruder/support.js';
import { fixturePath, printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { expectSamePrint, processed } from '../../support/print-checks.js';
import { KNOWN_START, endOf, stepsOf } from '../../support/steps.js';

const profile = printerProfile();
const LABELS = ['EXCLUDE_OBJECT_END NAME=a', 'M486 S-1', '; stop printing object a', ';MESH:NONMESH'];
const OBJECTS = readFileSync(fixturePath('prints', 'cancelled-object.gcode'), 'latin1');

function movesAfterLabels(text) {
  const { moves, lines } = stepsOf(text);
  const inPlane = moves.filter(({ dx, dy }) => dx || dy);
  return lines
    .filter(({ effect }) => effect === 'object')
    .flatMap(({ lineNumber }) => inPlane.find((move) => move.lineNumber > lineNumber) ?? []);
}

const expectSameMovesAfterLabels = (sliced, output) =>
  expect(movesAfterLabels(output).map((move) => endOf(move).slice(0, 2))).toEqual(
    movesAfterLabels(sliced).map((move) =>
      endOf(move)
        .slice(0, 2)
        .map((mm) => expect.closeTo(mm, 6)),
    ),
  );

function spiral(turns, label) {
  let text = KNOWN_START;
  for (let i = 1; i <= 90 * turns; i++) {
    const [x, y] = [70 + 30 * Math.cos((i * Math.PI) / 45), 100 + 30 * Math.sin((i * Math.PI) / 45)];
    text += `G1 X${x.toFixed(3)} Y${y.toFixed(3)} Z${(1 + i / 450).toFixed(3)} E.07 F4800\n${i % 45 ? '' : label}`;
  }
  return text;
}

test('with an object cancelled, the head never goes near it', async () => {
  const output = await processed(OBJECTS, profile);
  const remaining = output.replace(/START NAME=b[^]*?END NAME=b/g, '');
  expect(
    Math.max(...[...remaining.matchAll(/^G1 .*Y(\S+)/gm)].map((match) => Number(match[1]))),
  ).toBeLessThan(116);
});

test('the lines after those travels are still far better than with the shaper, for little time', async () => {
  const { before, after, timeRatio } = compareGcode(profile, OBJECTS, await processed(OBJECTS, profile));
  expect(after.worst.edge).toBeLessThan(0.35 * before.worst.edge);
  expect(timeRatio).toBeLessThan(1.04);
});

test('a short travel keeps a feed that will do for a long way', async () => {
  const output = await processed(`${KNOWN_START}G1 X130 E1\n${LABELS[0]}\nG0 Y102 F12000\n`, profile);
  expect(movesAfterLabels(output)[0].speed).toBe(200);
});

test('a label in a spiral brings no stop and leaves no mark', async () => {
  const sliced = spiral(3, `${LABELS[2]}\n`);
  const output = await processed(sliced, profile);
  expectSameMovesAfterLabels(sliced, output);
  const underWay = planText(output, profile).moves.filter(({ move }) => move.z > 1.05 && move.z < 1.55);
  expect(Math.min(...underWay.map((move) => move.startSpeed))).toBeGreaterThan(70);
  const plain = compareGcode(profile, sliced, await processed(spiral(3, ''), profile));
  expect(compareGcode(profile, sliced, output).after.nominal.edge).toBeLessThan(
    plain.after.nominal.edge + 0.5,
  );
});

test('after any label, the first XY move ends where the sliced one does', async () => {
  const step = fc.tuple(fc.integer({ min: 5, max: 120 }), fc.integer({ min: -20, max: 20 }));
  const kinds = [
    'line',
    'line',
    'line',
    'travel',
    'wipe',
    'retract',
    'prime',
    'hop',
    'label',
    'label',
    'wait',
  ];
  const action = fc.tuple(fc.constantFrom(...kinds), step, fc.constantFrom(...LABELS));
  await fc.assert(
    fc.asyncProperty(
      fc.array(action, { maxLength: 14 }),
      fc.boolean(),
      async (actions, retractDuringTravel) => {
        let [sliced, x, y, z] = [`${KNOWN_START}G1 X105 E.2\n`, 105, 100, 1];
        for (const [kind, [dx, dy], label] of actions) {
          const to = () => `G1 X${(x += dx / 10).toFixed(1)} Y${(y += dy / 10).toFixed(1)}`;
          sliced += `${{
            line: () => `${to()} E${(0.003 * dx).toFixed(3)} F6000`,
            travel: () => `${to()} F15000`,
            wipe: () => `${to()} E-.1 F4000`,
            retract: () => 'G1 E-.8 F2400',
            prime: () => 'G1 E.8 F2400',
            hop: () => `G1 Z${(z += 0.2).toFixed(1)} F900`,
            label: () => label,
            wait: () => 'G4 P0',
          }[kind]()}\n`;
        }
        const { output } = await run(sliced, profile, { retractDuringTravel });
        expectSameMovesAfterLabels(sliced, output);
        expectSamePrint(sliced, output, profile, 0.6);
      },
    ),
    { numRuns: 60 },
  );
});
