import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { LayerCounter } from '../../../src/core/gcode/layers.js';
import { stretchOf } from '../../../src/core/simulate/sampling/piece.js';
import {
  PrintSampler,
  runInSeconds,
  sampleAsWritten,
} from '../../../src/core/simulate/sampling/print-sampler.js';
import { SpreadSample } from '../../../src/core/simulate/sampling/spread-sample.js';
import { readText } from '../../../src/core/gcode/reader.js';
import { ContourMeter } from '../../../src/core/simulate/meters.js';
import { UNSHAPED, ownShaping } from '../../../src/core/simulate/nozzle.js';
import { predictEdges, predictError } from '../../../src/core/simulate/predict-error.js';
import { replayPieces, withAccel } from '../../../src/advice/study/replay-pieces.js';
import { AS_MEASURED, score } from '../../../src/core/simulate/score.js';
import { fixturePath, printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { START } from './prints.js';

const profile = printerProfile();
const BUNNY = readFileSync(fixturePath('prints/bunny.gcode'), 'latin1');

function cut(sliced, sent = sliced, sampleSeconds = Infinity) {
  return sampleAsWritten({ profile, sampleSeconds }, readText(profile, sliced), readText(profile, sent))
    .pieces;
}

const contourOf = (pieces, treatment) =>
  score(profile, pieces, [treatment], [AS_MEASURED], () => new ContourMeter())[0][0];
const unshaped = (pieces, file = 'sliced') => contourOf(pieces, { file, shaping: UNSHAPED });

function layersOf(text) {
  const counter = new LayerCounter();
  for (const { move } of planText(START + text, profile).moves) counter.add(move);
  return counter.layer.number;
}

describe('a spread sample', () => {
  const sampleOf = (count, budget, pinned) => {
    const sample = new SpreadSample(budget, pinned);
    for (let i = 0; i < count; i++) sample.offer(i, i, 1);
    return sample.items();
  };

  it('fills its budget, in order and with no wide gap', () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 5000 }), fc.integer({ min: 10, max: 80 }), (count, budget) => {
        const kept = sampleOf(count, budget);
        expect(kept).toHaveLength(Math.min(count, budget));
        const gaps = kept.map((index, i) => (kept[i + 1] ?? count) - index);
        expect(Math.min(...gaps)).toBeGreaterThan(0);
        expect(Math.max(...gaps)).toBeLessThanOrEqual((2.7 * count) / kept.length);
      }),
    );
  });

  it('does not fall in step with layers of four pieces', () => {
    expect(new Set(sampleOf(4096, 64).map((index) => index % 4)).size).toBe(4);
  });

  it('keeps what is pinned', () => {
    expect(sampleOf(1000, 5, [3, 998])).toEqual(expect.arrayContaining([3, 998]));
  });
});

describe('counting layers', () => {
  it('takes no Z hop for a layer', () => {
    expect(layersOf('G1 X110 E1\nG1 Z1.6\nG1 Y110\nG1 Z1\nG1 X100 E1\nG1 Z1.08\nG1 X110 E1')).toBe(2);
  });

  it('takes no scarf seam for a layer', () => {
    const loop = 'G1 X100 Y100 Z1\nG1 X110 Z1.2 E1\nG1 Y110 E1\n';
    expect(layersOf(`G1 Z1.2\nG1 X105 E1\n${loop}${loop}`)).toBe(1);
  });

  it('cuts a spiral into a few layers, not one for each move', () => {
    const turns = Array.from(
      { length: 200 },
      (_, i) => `G1 X${100 + (++i % 2)} Z${(1 + i / 100).toFixed(2)} E0.03`,
    );
    expect(layersOf(turns.join('\n'))).toBe(5);
  });
});

describe('cutting a print into pieces', () => {
  it('changes no figure', () => {
    const { moves } = planText(BUNNY, profile);
    const [whole, pieces] = [[{ sliced: moves, sent: moves }], cut(BUNNY)];
    expect(pieces.length).toBeGreaterThan(10);
    expect(predictError(profile, pieces).after / predictError(profile, whole).after).toBeCloseTo(1, 1.7);
    const [ours, theirs] = [pieces, whole].map((excerpts) => predictEdges(profile, excerpts).after.worst);
    for (const key in theirs) expect(ours[key] / theirs[key], key).toBeCloseTo(1, 1.5);
  });

  it('keeps a long print within its budget, from end to end', () => {
    const walls = Array.from({ length: 600 }, (_, i) => `G1 X${i % 2 ? 100 : 150} Y${100 + i / 10} E1`);
    const pieces = cut(START + walls.join('\n'), undefined, 20);
    expect(pieces.length).toBeLessThan(25);
    expect(pieces[0].fromExtruded).toBeLessThan(60);
    expect(pieces.at(-1).toExtruded).toBeGreaterThan(540);
  });

  it('cuts short a piece that a very low acceleration draws out', () => {
    const [piece] = cut(`${START}M204 S1\n${'G1 X110 E1\nG1 X100 E1\n'.repeat(4)}`);
    expect(stretchOf(piece, 'sliced').toSeconds).toBeLessThan(11);
  });

  it('holds few moves of a long spell without filament', () => {
    const [piece] = cut(`${START}${'G1 X100.01\nG1 X100\n'.repeat(20_000)}G1 X110 E1`);
    expect(piece.sliced.length).toBeLessThan(3100);
  });

  it('pairs the files by filament when their timing differs', () => {
    const slow = `M220 S50\n${BUNNY}`;
    expect(unshaped(cut(BUNNY, slow), 'sent').contour / unshaped(cut(slow)).contour).toBeCloseTo(1, 2);
  });

  it('pairs them afresh at a stop, if the sent one has fallen behind in filament', () => {
    const print = (first) => readText(profile, `${START}G1 X130 E${first}\nM400\nG1 Y130 E1\nG1 X100 E1`);
    const sampler = new PrintSampler({ profile });
    for (const item of print(1)) sampler.sliced(item);
    for (const item of print(0.5)) sampler.sent({ ...item, limits: item.move?.settings.limits });
    const { sliced, sent } = sampler.finish().at(-1);
    expect(sent.at(-1).extrudedAfter).toBeCloseTo(sliced.at(-1).extrudedAfter, 6);
  });

  it('keeps pieces short through a slow line, a long wait and a slow travel', () => {
    const pieces = cut(`${START}G1 X160 E2 F60\nG4 P3600000\nG1 Y110 E1 F6000\nG1 X0 F10\nG1 Y100 E1 F6000`);
    expect(pieces.length).toBeGreaterThan(15);
    for (const piece of pieces) {
      const { fromSeconds, toSeconds } = stretchOf(piece, 'sent');
      expect(toSeconds - fromSeconds).toBeLessThan(10);
    }
  });

  it('keeps the travel that leads into a line after a long spell without filament', () => {
    const contour = (lead) => unshaped(cut(`${START}${lead}G1 Y120 F9000\nG1 X110 E1`)).contour;
    expect(contour('G1 E30 F60\n') / contour('')).toBeCloseTo(1, 2);
  });

  it('feels no jolt where the coordinates jump', () => {
    const lines = (jump, x) => `${START}G1 X120 E1\nG4 P0\n${jump}G1 X${x} Y100\nG1 Y120 E1`;
    expect(unshaped(cut(lines('G92 X0\n', 0))).contour / unshaped(cut(lines('', 120))).contour).toBeCloseTo(
      1,
      1,
    );
  });

  it('applies the shaper only where the file leaves it on', () => {
    const [square, off] = [
      'G1 X120 E1\nG1 Y120 E1\nG1 X100 E1\nG1 Y100 E1\nG4 P1000\n',
      'SET_INPUT_SHAPER SHAPER_FREQ_X=0 SHAPER_FREQ_Y=0\n',
    ];
    const squared = (text) =>
      contourOf(cut(START + text), { file: 'sliced', shaping: ownShaping(profile) }).contour ** 2;
    expect(squared(off + square)).toBeGreaterThan(4 * squared(square));
    expect((2 * squared(square + off + square)) / (squared(square) + squared(off + square))).toBeCloseTo(
      1,
      1,
    );
  });
});

describe('replaying pieces', () => {
  it('repeats the print, or speeds it up with more acceleration', () => {
    const seconds = (factor) =>
      sampleAsWritten(
        { profile },
        replayPieces(cut(BUNNY), (limits) => withAccel(limits, factor * limits.accel)),
      ).seconds.sliced;
    expect(seconds(1)).toBeCloseTo(planText(BUNNY, profile).seconds, 1);
    expect(seconds(2)).toBeLessThan(0.97 * seconds(1));
  });

  it('takes no more of one slow move than the pieces hold', () => {
    const slow = readFileSync(fixturePath('field/one-slow-move.gcode'), 'latin1');
    const pieces = cut(slow, slow, 5);
    const replayed = replayPieces(pieces, (limits) => limits);
    expect(pieces.length).toBeGreaterThan(3);
    expect(sampleAsWritten({ profile }, replayed).seconds.sliced).toBeLessThan(pieces.length + 3);
  });
});

it('leads into a piece for longer once the profile is edited to ring longer', () => {
  const edited = printerProfile();
  const before = runInSeconds(edited);
  edited.axes.y.modes[0].damping /= 2;
  expect(runInSeconds(edited)).toBeGreaterThan(1.5 * before);
});

it('gives pieces that can be copied, and read in any order', () => {
  const pieces = cut(BUNNY, BUNNY, 5);
  const copies = pieces.map((piece) => ({ ...piece })).reverse();
  const lastExtruded = ({ sent }) => sent.at(-1).extrudedAfter;
  expect(copies.map(lastExtruded).reverse()).toEqual(pieces.map(lastExtruded));
  expect(new Set(pieces.map(lastExtruded)).size).toBeGreaterThan(2);
});
