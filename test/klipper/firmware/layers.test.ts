import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { sum } from '../../../src/core/math/statistics.js';
import { planText } from '../../support/gcode.js';
import { expectSamePrint, processed } from '../../support/print-checks.js';
import { stepsOf } from '../../support/steps.js';
import { START, knownPrinter, linesMatching, square } from './prints.js';

const profile = knownPrinter();
const HAS_ALL_FOUR = /^G[01](?=.* X)(?=.* Y)(?=.* Z)(?=.* F)/;
const heightOf = (line) => Number(/ Z(\S+)/.exec(line)[1]);

/** What may come between a layer's last line and the next one's comment. */
const ENDINGS = {
  'a printed line': () => [],
  'a lift': (z) => [`G0 F600 X100 Y100 Z${z}`],
  'a lift and a travel': (z) => [`G0 F600 X100 Y100 Z${z}`, 'G0 F9000 X104 Y103'],
  'a sloping travel': (z) => [`G0 F9000 X104 Y103 Z${z}`],
  'a macro': () => ['TAKE_FRAME'],
  'a retraction': (z, e) => [`G1 F2400 E${(e - 0.8).toFixed(5)}`, `G1 Z${z}`],
};

/** Squares under M82, as Cura writes them. */
function absoluteLayers(endings, comment = ';LAYER:') {
  const lines = ['G90', 'M82', 'SET_KINEMATIC_POSITION X=100 Y=100 Z=0.2', 'G92 E500', 'G1 F3000 E501'];
  let e = 501;
  endings.forEach((ending, layer) => {
    for (const corner of ['X108 Y100', 'X108 Y108', 'X100 Y108', 'X100 Y100'])
      lines.push(`G1 F6000 ${corner} E${(e += 0.26417).toFixed(5)}`);
    lines.push(...ENDINGS[ending](((layer + 2) / 5).toFixed(1), e), `${comment}${layer + 1}`);
  });
  return `${lines.join('\n')}\nG1 F6000 X108 Y100 E${(e + 0.26417).toFixed(5)}\n`;
}

const spiral = (feed) =>
  Array.from({ length: 90 }, (_, i) => {
    const [x, y] = [Math.cos(i / 5), Math.sin(i / 5)].map((part) => (95 + 5 * part).toFixed(3));
    return `G1 X${x} Y${y} Z${(0.2 + (i + 1) / 150).toFixed(4)} E0.033${feed}\n`;
  }).join('');

/** The K1's timelapse retracts and returns at each layer comment, going by the last G1 that ends in an E word. */
function withTimelapse(text) {
  let filament = 0;
  return text
    .split('\n')
    .flatMap((line) => {
      filament = Number(/^G1.* E(\S+)$/.exec(line)?.[1] ?? filament);
      if (!line.startsWith(';LAYER:')) return line;
      return [`G1 F2400 E${(filament - 3).toFixed(5)}`, 'M400', `G1 F2400 E${filament}`, line];
    })
    .join('\n');
}

const filamentMoves = (text) => planText(text, profile).moves.map(({ move }) => move.extrusion);
const statesAtLayers = (text) =>
  stepsOf(text, profile)
    .lines.flatMap(({ layer }) => layer ?? [])
    .map(({ settings, filament }) => [settings.relativeExtrusion, filament?.toFixed(5)]);

describe('the Creality K1', () => {
  test('finds the sliced E mode and position at each layer, so its timelapse loses no filament', async () => {
    const endings = fc.array(fc.constantFrom(...Object.keys(ENDINGS)), { minLength: 1, maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(endings, async (endings) => {
        const sliced = absoluteLayers(endings);
        const output = await processed(sliced, profile);
        expect(statesAtLayers(output)).toEqual(statesAtLayers(sliced));
        const moves = filamentMoves(withTimelapse(output));
        expect(sum(moves)).toBeCloseTo(sum(filamentMoves(sliced)), 3);
        expect(Math.min(...moves)).toBeCloseTo(-3, 4);
        expectSamePrint(sliced, output, profile, 0.3);
      }),
      { numRuns: 6, examples: [[Object.keys(ENDINGS)]] },
    );
  });

  test.each([
    '; layer #',
    '; layer:',
    ';LAYER_CHANGE ',
    ';AFTER_LAYER_CHANGE ',
    '; CHANGE_LAYER ',
    '; layer ',
  ])('and so at "%s"', (comment) => expect(stepsOf(`${comment}1`).lines[0].layer).toBeDefined());

  test('meets no move of filament alone at a layer comment in mid-stroke, which would stop the head', async () => {
    const output = await processed(absoluteLayers(['a printed line', 'a sloping travel']), profile);
    const stroke = output.slice(output.indexOf('UNRING=1'), output.indexOf('UNRING=0'));
    expect(linesMatching(stroke, /^G1 (F\S+ )?E/)).toEqual([]);
  });

  test('does not leave the feed of its own moves to ours', async () => {
    const output = await processed(`${START}G1 X150 E1.6 F3000\n;LAYER:1\nG1 X200 E1.6\n`, profile);
    expect(linesMatching(output.split(';LAYER:1')[1], /^G1/)[0]).toMatch(/ F3000$/);
  });

  test('finds both X and Y on every move, when it recovers from a power cut', async () => {
    const moves = linesMatching(await processed(START + square(40), profile), /^G1.* [XY]/);
    expect(moves.length).toBeGreaterThan(50);
    expect(moves.filter((line) => !/ X\S+ Y/.test(line))).toEqual([]);
  });
});

describe("the Sovol SV08's checkpoints, which are the lines with X, Y, Z and F", () => {
  test('come at the sliced heights', async () => {
    const sliced = absoluteLayers(['a lift', 'a sloping travel', 'a lift and a travel']);
    const heights = (text) => linesMatching(text, HAS_ALL_FOUR).map(heightOf);
    expect(heights(await processed(sliced, profile))).toEqual([0.4, 0.6, 0.8]);
  });

  test('are not added to a spiral', async () => {
    const sliced = START + spiral('');
    const output = await processed(sliced, profile);
    expect(linesMatching(output, HAS_ALL_FOUR)).toEqual([]);
    expect(linesMatching(output, / Z/).length).toBeGreaterThan(90);
    expectSamePrint(sliced, output, profile);
  });

  test('follow a spiral that has its own up to the top, and are no more', async () => {
    const checkpoints = linesMatching(await processed(START + spiral(' F4800'), profile), HAS_ALL_FOUR);
    expect(checkpoints.length).toBeLessThanOrEqual(90);
    expect(checkpoints.length).toBeGreaterThan(45);
    expect(heightOf(checkpoints.at(-1))).toBeCloseTo(0.8, 2);
  });
});

test("a layer's first move keeps its Z, even where the head is at that height already", async () => {
  const output = await processed(`${START}${square()}G1 Z0.4\n;LAYER_CHANGE\nG1 X104 Y104 Z0.4\n`, profile);
  expect(linesMatching(output.split(';LAYER_CHANGE')[1], /^G1 X/)[0]).toMatch(/ Z\.4$/);
});

describe('a print that is resumed at a layer', () => {
  const layers = (before) => START + [2, 3, 4].map((n) => `${before(n)}M204 S14000\n${square(8)}`).join('');
  const compensatedLimits = (text) =>
    new Set(
      planText(text, profile)
        .moves.filter(({ move }) => move.extrusion > 0)
        .map(({ move }) => JSON.stringify([move.settings.limits, move.settings.relativeExtrusion])),
    );

  test.each([
    ['a comment in mid-stroke', (n) => `;LAYER:${n}\n`, ';LAYER:3'],
    ['a comment at rest', (n) => `G1 Z${n / 5}\n;LAYER:${n}\n`, ';LAYER:3'],
    ['a move of Z', (n) => `G1 Z${n / 5}\n`, 'G1 Z.6'],
  ])('that starts with %s has the limits that its timing needs', async (_, before, start) => {
    const output = await processed(layers(before), profile);
    const resumed = START + output.slice(output.indexOf(start));
    expect(compensatedLimits(resumed)).toEqual(compensatedLimits(output));
    expect(compensatedLimits(output).size).toBe(1);
  });

  test('of a spiral with no comments meets its limits again on every turn', async () => {
    const turns = (await processed(START + spiral(''), profile)).split('UNRING=1').slice(1);
    const heights = turns.map((part) => heightOf(linesMatching(part, / Z/)[0]));
    expect(heights.at(-1)).toBeGreaterThan(0.7);
    expect(Math.max(...heights.slice(1).map((z, i) => z - heights[i]))).toBeLessThan(0.1);
  });

  test('costs the whole print no stop', async () => {
    const output = await processed(
      layers((n) => `;LAYER:${n}\n`),
      profile,
    );
    const plain = await processed(
      layers(() => ';\n'),
      profile,
    );
    expect(planText(output, profile).seconds).toBeCloseTo(planText(plain, profile).seconds, 6);
  });
});
