import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { axisModel } from '../../../../src/core/model/axis-model.js';
import { timeResponse } from '../../../../src/core/model/time-response.js';
import { TravelShaper } from '../../../../src/core/plan/travels/travel-shaper.js';
import { describeTravels } from '../../../../src/core/plan/travels/travel-totals.js';
import { fixturePath, printerProfile } from '../../../support/files.js';
import { planText } from '../../../support/gcode.js';
import { expectNear } from '../../../support/near.js';
import { between, gcode, instants, total } from './support.js';

const PROFILE = printerProfile('sv08');
const SYMBOL = readFileSync(fixturePath('prints', 'symbol.gcode'), 'latin1');

function shape(text, options = {}, profile = PROFILE, motorLimits = { velocity: 390, accel: 11000 }) {
  const planned = planText(text, profile).moves;
  const timed = [];
  const shaper = new TravelShaper(profile, options, () => motorLimits, timed.push.bind(timed));
  planned.forEach((move) => shaper.add(move));
  shaper.stop();
  const extraSeconds = total(timed, (move) => move.duration) - total(planned, (move) => move.duration);
  return { planned, timed, totals: shaper.totals, extraSeconds };
}

/** Speeds and accelerations by differences, as a later stage would see them. */
function sampled({ duration, distanceAt }, count = 200) {
  const rates = (values) => values.slice(1).map((value, k) => ((value - values[k]) * count) / duration);
  const speeds = rates(instants(duration, count).map(distanceAt));
  return { speeds, accels: rates(speeds) };
}
const motionOf = (move, count) =>
  sampled({ duration: move.duration, distanceAt: (t) => move.distanceAt(t) }, count);

describe('with no time budget', () => {
  test.each([
    [5, 25.0, 92],
    [20, 13.4, 164],
    [100, 63.8, 209],
  ])("a %i mm travel below the printer's limits needs %d percent less effort", (mm, saving, peakSpeed) => {
    const printer = { kinematics: 'corexy', max_velocity: 300, max_accel: 10000, minimum_cruise_ratio: 0 };
    const text = gcode('M204 S3000', `G1 X${100 + mm} F9000`);
    const { timed, totals, extraSeconds } = shape(text, {}, printerProfile('sv08', { printer }));
    expect(100 * (1 - totals.effort.after / totals.effort.before)).toBeCloseTo(saving, 1);
    expect(Math.max(...motionOf(timed[0]).speeds)).toBeCloseTo(peakSpeed, 0);
    expect(extraSeconds).toBeCloseTo(0, 9);
  });

  test('a travel cut into pieces is shaped as a whole', () => {
    const pieces = instants(60, 12).map((x) => `G1 X${100 + x} F9000`);
    expectNear(
      shape(gcode(...pieces)).totals.effort.after,
      shape(gcode(pieces[12])).totals.effort.after,
      1e-9,
    );
  });

  test('printing moves, wipes, retractions and lifts pass untouched', () => {
    const { planned, timed } = shape(gcode('G1 X120 E1 F6000', 'G1 X110 E-.5', 'G1 E-.3', 'G1 Z2'));
    expect(timed.map((move, i) => move === planned[i])).toEqual([true, true, true, true]);
  });

  test('a travel is handed on as soon as the next move comes', () => {
    const [travel, line] = planText(gcode('G1 X120 F9000', 'G1 Y120 E1'), PROFILE).moves;
    const timed = [];
    const shaper = new TravelShaper(PROFILE, {}, () => travel.move.settings.limits, timed.push.bind(timed));
    shaper.add(travel);
    shaper.add(line);
    expect(timed).toHaveLength(2);
  });
});

describe('a time budget', () => {
  test('of 2% cuts the effort of a real print by a third and is nearly used up', () => {
    const [free, paid] = [0, 2].map((timeBudgetPercent) => shape(SYMBOL, { timeBudgetPercent }));
    const share = paid.extraSeconds / total(paid.planned, (move) => move.duration);
    expect(paid.totals.effort.after / free.totals.effort.after).toBeLessThan(0.67);
    expect(share).toBeGreaterThan(0.017);
    expect(share).toBeLessThan(0.02);
    expect(paid.totals.addedSeconds).toBeCloseTo(paid.extraSeconds, 9);
  });

  test('goes to the harsh travels, not the gentle ones', () => {
    const round = ['G1 X150 E2 F3000', 'G1 E-1', 'G1 Y110 F18000', 'G1 E1', 'G1 X100 E2 F3000'];
    const text = gcode(
      ...Array(10)
        .fill([...round, 'G1 E-1', 'G1 Y100 F3000', 'G1 E1'])
        .flat(),
    );
    const { planned, timed } = shape(text, { timeBudgetPercent: 1 });
    const added = (speed) =>
      total([...planned.keys()], (i) =>
        planned[i].move.speed === speed ? timed[i].duration - planned[i].duration : 0,
      );
    expect(added(300)).toBeGreaterThan(0.2);
    expect(added(50)).toBeCloseTo(0, 9);
  });

  test('never more than doubles a travel', () => {
    const { planned, timed } = shape(SYMBOL, { timeBudgetPercent: 100 });
    expect(Math.max(...timed.map((move, i) => move.duration / planned[i].duration))).toBeCloseTo(2, 6);
  });
});

describe('with motor constants', () => {
  const servo = { mass: 0.5, force_constant: 47, resistance: 1.5, viscous_friction: 5, coulomb_friction: 3 };
  const profile = printerProfile('sv08', { motors: { x: servo, y: { ...servo, mass: 2 } } });

  test('the joules are those of the motion that is handed on', () => {
    const { timed, totals } = shape(gcode('G1 X130 Y140 F6000'), {}, profile);
    const { speeds, accels } = motionOf(timed[0], 20000);
    const joules = (mass, rate) =>
      total([...accels.keys()], (k) => {
        const speed = (rate * (speeds[k] + speeds[k + 1])) / 2000;
        const force = (mass * rate * accels[k]) / 1000 + 5 * speed + 3;
        return ((1.5 * (force / 47) ** 2 + force * speed) * timed[0].duration) / 20000;
      });
    expectNear(totals.joules.after, joules(0.5, 0.6) + joules(2, 0.8), 1e-3);
    expect(totals.joules.after).toBeLessThan(totals.joules.before);
  });

  test('the summary gains a line of joules', () => {
    const effortLine = expect.stringMatching(
      /^Travel effort +90\.6 m²\/s³ -> [\d.]+ m²\/s³ \(.*%\), for 0\.\d\d s more$/,
    );
    expect(describeTravels(shape(SYMBOL).totals)).toEqual([effortLine]);
    expect(describeTravels(shape(SYMBOL, { timeBudgetPercent: 2 }, profile).totals)).toEqual([
      effortLine,
      expect.stringMatching(/^Travel energy +[\d.]+ J -> [\d.]+ J \(-\d+%\)/),
    ]);
  });
});

describe('a ring-free arrival', () => {
  const axes = {
    x: { modes: [{ frequency: 40, damping: 0.05, share: 1 }] },
    y: { modes: [{ frequency: 57, damping: 0.08, share: 1 }] },
  };
  const profile = printerProfile('sv08', { axes });

  /** The largest error in mm on either axis, if the nozzle is sent along the travel and then on at its end speed. */
  function ringing(text, options) {
    const { planned, timed } = shape(text, options, profile);
    const [{ rateX, rateY, endSpeed, length }, travel] = [planned[0], timed[0]];
    const step = travel.duration / 1000;
    const path = Float64Array.from({ length: 1000 + Math.ceil(0.03 / step) }, (_, k) =>
      k < 1000 ? travel.distanceAt(k * step) : length + (k - 1000) * step * endSpeed,
    );
    const error = (axis) =>
      Math.max(
        ...timeResponse(axisModel(axis), path, step).map((y, k) => (k < 1000 ? 0 : Math.abs(y - path[k]))),
      );
    return Math.max(rateX * error(axes.x), rateY * error(axes.y));
  }

  test.each([
    ['a short travel', ['G1 X102 F18000']],
    ['a diagonal one', ['G1 X103 Y104 F18000']],
    ['a long one', ['G1 X180 Y160 F18000']],
    ['the hand-over into a line', ['G1 Y108 F18000', 'G1 Y150 E1 F1200']],
  ])('leaves the modes still after %s', (_, lines) => {
    expect(ringing(gcode(...lines), {})).toBeGreaterThan(0.01);
    expect(ringing(gcode(...lines), { ringFree: true })).toBeLessThan(0.0002);
  });

  test('is the plain optimum on a printer with no modes', () => {
    const rigid = printerProfile('sv08', { axes: { x: { modes: [] }, y: { modes: [] } } });
    expect(shape(SYMBOL, { ringFree: true }, rigid).totals).toEqual(shape(SYMBOL, {}, rigid).totals);
  });
});

test('any path keeps its moves, end speeds, limits and budget', () => {
  const step = fc.record({
    turn: fc.oneof(between(-0.05, 0.05), between(-3.1, 3.1)),
    mm: fc.oneof(between(0.01, 2), between(2, 80)),
    climb: fc.constantFrom(0, 0, 0, 0.4),
    feed: fc.constantFrom(1800, 18000, 18000),
    flow: fc.constantFrom(0, 0, 0.03),
  });
  const choices = fc.record({ timeBudgetPercent: fc.constantFrom(0, 2, 30), ringFree: fc.boolean() });
  fc.assert(
    fc.property(fc.array(step, { minLength: 1, maxLength: 12 }), choices, (steps, options) => {
      let heading = 0;
      const lines = steps.map(({ turn, mm, climb, feed, flow }) => {
        const [x, y] = [Math.cos((heading += turn)), Math.sin(heading)].map((rate) => (rate * mm).toFixed(4));
        return `G1 X${x} Y${y} Z${climb} E${(flow * mm).toFixed(5)} F${feed}`;
      });
      const { planned, timed, totals, extraSeconds } = shape(gcode('G91', ...lines), options);
      expect(timed.map(({ move }) => move)).toEqual(planned.map(({ move }) => move));
      expect(totals.effort.after).toBeLessThanOrEqual(totals.effort.before);
      const allowed = (options.timeBudgetPercent / 100) * total(planned, (move) => move.duration);
      if (!options.ringFree) expect(extraSeconds).toBeLessThan(allowed + 1e-9);

      const speedNear = (move, at) => (move.distanceAt(at + 2e-6) - move.distanceAt(at)) / 2e-6;
      timed.forEach((move, i) => {
        const { speeds, accels } = motionOf(move);
        const slope = Math.abs(planned[i].rateZ);
        expect(move.distanceAt(0)).toBeCloseTo(0, 5);
        expect(move.distanceAt(move.duration)).toBeCloseTo(move.length, 5);
        expect(Math.min(...speeds)).toBeGreaterThan(-1e-3);
        expect(Math.max(...speeds)).toBeLessThan(Math.min(300, 15 / slope) * 1.001);
        expect(Math.max(...accels.slice(1, -1).map(Math.abs))).toBeLessThan(
          Math.min(7000, 300 / slope) * 1.001,
        );

        const [leaving, next] = [speedNear(move, move.duration - 2e-6), planned[i + 1]];
        expect(leaving).toBeCloseTo(next ? speedNear(timed[i + 1], 0) : 0, 1);
        if (next) expect(leaving).toBeLessThan(Math.sqrt(next.cornerSpeed2(planned[i], 1)) + 0.01);
      });
    }),
    { numRuns: 200 },
  );
});
