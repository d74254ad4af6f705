import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GcodeReader, readText } from '../../../src/core/gcode/reader.js';
import { wallRipple } from '../../../src/core/model/belt-ripple.js';
import { machineModelAt } from '../../../src/core/model/machine-model.js';
import { FaceChooser } from '../../../src/core/plan/quiet-speed.js';
import { WallSpeeds } from '../../../src/core/plan/wall-speeds.js';
import { START, TOOTHED, polygon, square, wall } from './walls.js';

const choose = (text, options = {}) =>
  [...new WallSpeeds({ profile: TOOTHED, ...options }).choose(readText(TOOTHED, START + text))].filter(
    (item) => item.kind === 'move' && item.move.extrusion > 0,
  );
const speedsOf = (text, options) => choose(text, options).map(({ move, wall }) => wall?.speed ?? move.speed);
/** One straight wall along X, which Y's 33 Hz ripples most at 66 mm/s. */
const alongX = (length, options) =>
  wall(
    [
      [50, 50],
      [50 + length, 50],
    ],
    options,
  );

describe('the speed of a wall', () => {
  it('is lower where the teeth meet a resonance, and changes at corners', () => {
    const [x, y, ...others] = speedsOf(square());
    expect(x).toBeLessThan(55);
    expect(y).toBe(66);
    expect(others).toEqual([x, y]);
  });

  it.each([';TYPE:Outer wall', ';TYPE:WALL-OUTER', '; FEATURE: Outer wall', '; feature outer perimeter'])(
    'changes under %s',
    (label) => expect(speedsOf(square({ label }))[0]).toBeLessThan(66),
  );

  it.each([
    ...['Inner wall', 'Perimeter', 'Sparse infill', 'Top surface', 'Overhang wall', 'SUPPORT'].map(
      (type) => ({
        label: `;TYPE:${type}`,
      }),
    ),
    { label: ';TYPE:WALL-OUTER\n;BRIDGE' },
    { label: '' },
    { z: 0.2 },
  ])('stays as sliced for %o', (options) => expect(speedsOf(square(options))).toEqual([66, 66, 66, 66]));

  it('stays as sliced where the ripple is too fine to be worth any time', () => {
    const profile = { ...TOOTHED, belt_ripple: [{ along: 'x', pitch: 2, x: 0, y: 0.0001 }] };
    expect(speedsOf(square(), { profile })).toEqual([66, 66, 66, 66]);
  });

  it('is one for a whole curve, even an endless one', () => {
    const spiral = Array.from({ length: 40 }, () => polygon(60, 30).slice(0, -1)).flat();
    const speeds = speedsOf(wall(spiral));
    expect(new Set(speeds).size).toBe(1);
    expect(speeds[0]).toBeLessThan(66);
  });

  it('is one for a face that the seam divides', () => {
    const corners = [
      [106, 50],
      [110, 50],
      [110, 110],
      [50, 110],
      [50, 50],
      [105.9, 50],
    ];
    const speeds = speedsOf(wall(corners));
    expect(speeds[0]).toBeLessThan(55);
    expect(speeds.at(-1)).toBe(speeds[0]);
  });

  it('is that of the layer below while the wall slowly turns', () => {
    const turned = (degrees, z) => {
      const [x, y] = [Math.cos, Math.sin].map((f) => 20 * f((degrees * Math.PI) / 180));
      return wall(
        [
          [100 - x, 100 - y],
          [100 + x, 100 + y],
        ],
        { z, speed: 76 },
      );
    };
    const turns = Array.from({ length: 25 }, (_, i) => 15 + i);
    const alone = turns.map((degrees) => speedsOf(turned(degrees, 2))[0]);
    const stacked = speedsOf(turns.map((degrees, i) => turned(degrees, 2 + i / 5)).join(''));
    expect(new Set(alone).size).toBeGreaterThan(1);
    expect(new Set(stacked).size).toBe(1);
  });

  it('steps over a band only with --faster, and only to a flow that the filament has reached', () => {
    const infill = (speed) =>
      wall(
        [
          [50, 20],
          [150, 20],
        ],
        { label: ';TYPE:Sparse infill', speed },
      );
    const last = (before, options) => speedsOf(before + alongX(60, { speed: 70 }), options).at(-1);
    expect(last(infill(200))).toBeLessThan(70);
    expect(last(infill(200), { faster: true })).toBe(87.5);
    expect(last(infill(86), { faster: true })).toBeCloseTo(85.75);
    expect(last(infill(70), { faster: true })).toBeLessThan(70);
    expect(last(`${infill(200)}M600\n${START}`, { faster: true })).toBeLessThan(70);
  });

  it('falls by at most a quarter, and only where the ripple falls by more than the time rises', () => {
    const machine = machineModelAt(TOOTHED, 0);
    const profile = { ...TOOTHED, uncertainty: 0 };
    const property = fc.property(
      fc.integer({ min: 20, max: 160 }),
      fc.integer({ min: 0, max: 179 }),
      (sliced, i) => {
        const heading = (i * Math.PI) / 90;
        const end = [Math.cos, Math.sin].map((f) => 150 + 140 * f(heading));
        const [speed] = speedsOf(wall([[150, 150], end], { speed: sliced }), { profile });
        const ripple = (speed) => wallRipple(TOOTHED.belt_ripple, machine, { speed, heading });
        expect(speed).toBeGreaterThanOrEqual(0.75 * sliced);
        expect(speed).toBeLessThanOrEqual(sliced);
        // The ramps take the same time at any speed.
        if (speed < sliced)
          expect(1 - ripple(speed) / ripple(sliced)).toBeGreaterThan(0.8 * (sliced / speed - 1));
      },
    );
    fc.assert(property, { numRuns: 60 });
  });
});

describe('what is held', () => {
  /** How many of the reader's items have not come out yet. */
  function heldAfter(text) {
    const items = [...new GcodeReader(TOOTHED).read((START + text).split('\n'), false)];
    const given = [...new WallSpeeds({ profile: TOOTHED }).choose(items)];
    expect(given.map((item) => item.move ?? item)).toEqual(
      items.slice(0, given.length).map((item) => item.move ?? item),
    );
    return items.length - given.length;
  }

  it.each(['M400', 'G4 P0', 'PAUSE', 'G1 X20 Y20', 'G1 E-1'])('is given up at %s', (line) => {
    expect(heldAfter(square().trimEnd())).toBeGreaterThan(0);
    expect(heldAfter(square() + line)).toBe(0);
  });

  it('is bounded, on an endless wall and on endless comments', () => {
    const turns = Array.from({ length: 40 }, () => polygon(60, 30).slice(0, -1)).flat();
    expect(heldAfter(wall(turns))).toBeLessThan(700);
    expect(heldAfter(alongX(60) + `;${'x'.repeat(4000)}\n`.repeat(3000))).toBeLessThan(2100);
  });
});

it('goes on at the same speed from a start in mid-file, given the label and the earlier choices', () => {
  const wallsSoFar = { labelLine: ';TYPE:Outer wall', chooser: new FaceChooser(TOOTHED) };
  const [before] = speedsOf(alongX(60), { wallsSoFar });
  // It is too short to be given a speed of its own.
  const rest = alongX(5, { label: '' });
  expect(before).toBeLessThan(66);
  expect([speedsOf(rest), speedsOf(rest, { wallsSoFar })]).toEqual([[66], [before]]);
});
