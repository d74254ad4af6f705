import { describe, expect, test } from 'vitest';
import { timeResponse } from '../../../src/core/model/time-response.js';
import { machineModelAt } from '../../../src/core/model/machine-model.js';
import { PRINTERS, printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { processed } from '../../support/print-checks.js';
import { CORNERS, bead, contourErrors, firstLinesOf, startAt } from './prints.js';

const oneMode = (frequency, damping = 0.07) => ({ modes: [{ frequency, damping, share: 1 }] });

test.each(PRINTERS)(
  '%s has under 0.4 of the error that its own shaper leaves, in nearly the same time',
  async (name) => {
    const [profile, sliced] = [printerProfile(name), firstLinesOf('bunny', 300)];
    const output = await processed(sliced, profile);
    const { before, after } = contourErrors(sliced, output, profile);
    expect(after).toBeLessThan(0.4 * before);
    expect(planText(output, profile).seconds).toBeLessThan(1.03 * planText(sliced, profile).seconds);
  },
);

test.each([10, 18, 40, 90, 150])(
  'a mode at %d Hz leaves under half the error that it would uncompensated',
  async (hz) => {
    const profile = printerProfile('bedslinger', {
      axes: { x: oneMode(hz), y: oneMode(0.6 * hz + 4) },
      input_shaper: undefined,
    });
    const sliced = bead(CORNERS);
    const { before, after } = contourErrors(sliced, await processed(sliced, profile), profile);
    expect(after).toBeLessThan(0.5 * before);
  },
);

test('a larger uncertainty pays when the model is that far off', async () => {
  const sliced = bead(CORNERS);
  const real = printerProfile('bedslinger', { axes: { x: oneMode(49.5, 0.06), y: oneMode(29.7, 0.08) } });
  const errorWith = async (uncertainty) =>
    contourErrors(sliced, await processed(sliced, printerProfile('bedslinger', { uncertainty })), real);
  const [sure, wary] = [await errorWith(0), await errorWith(0.1)];
  expect(wary.after).toBeLessThan(0.5 * sure.after);
  expect(wary.after).toBeLessThan(wary.before);
});

test('a stroke of many chunks is as accurate as a short one', async () => {
  const profile = printerProfile();
  const errorOver = async (laps) => {
    const sliced = bead(Array(laps).fill(CORNERS).flat());
    return contourErrors(sliced, await processed(sliced, profile), profile).after;
  };
  expect(await errorOver(12)).toBeLessThan(1.3 * (await errorOver(1)));
});

describe('a bed whose mode falls from 30 to 26 Hz as the print grows', () => {
  const fixed = printerProfile('bedslinger', { axes: { x: oneMode(55), y: oneMode(30) } });
  const tall = printerProfile('bedslinger', {
    axes: fixed.axes,
    heights: [
      { z: 0, y: oneMode(30) },
      { z: 200, y: oneMode(26) },
    ],
  });
  const errorAt = async (z, hz, profile) => {
    const sliced = bead(CORNERS, 9000, z);
    const real = printerProfile('bedslinger', { axes: { x: oneMode(55), y: oneMode(hz) } });
    return contourErrors(sliced, await processed(sliced, profile), real).after;
  };

  test('has at most 1.5 times the error at the top, and halfway, as at the bottom', async () => {
    const bottom = await errorAt(0.2, 30, tall);
    expect(await errorAt(100, 28, tall)).toBeLessThan(1.5 * bottom);
    expect(await errorAt(200, 26, tall)).toBeLessThan(1.5 * bottom);
    expect(await errorAt(200, 26, fixed)).toBeGreaterThan(5 * bottom);
  });

  test('changes model within a spiral with no jump', async () => {
    const steep = {
      ...tall,
      heights: [
        { z: 1, y: oneMode(30) },
        { z: 3, y: oneMode(26) },
      ],
    };
    const points = Array.from({ length: 1500 }, (_, i) => [
      100 + 20 * Math.cos(i / 20),
      100 + 20 * Math.sin(i / 20),
    ]);
    let z = 1;
    const sliced = bead(points, 6000).replaceAll(' E', () => ` Z${(z += 2 / 1500).toFixed(4)} E`);
    const { moves } = planText(await processed(sliced, steep), steep);
    const underWay = moves.filter(({ startSeconds }) => startSeconds > 0.5 && startSeconds < 14);
    const radii = underWay.map(({ move }) => Math.hypot(move.x - 100, move.y - 100));
    expect(Math.max(...radii.map((radius) => Math.abs(radius - 20)))).toBeLessThan(0.04);
    expect(Math.min(...underWay.map(({ startSpeed }) => startSpeed))).toBeGreaterThan(85);
  });
});

test('on a CoreXY with unequal belts, the coupling terms cut the cross-axis error at least fivefold', async () => {
  // Masses of 0.5 and 0.9 kg on belts of 33 and 27 kN/m: W = M⁻¹K, split into its two modes.
  const w = [
    [60000 / 0.5, 6000 / 0.5],
    [6000 / 0.9, 60000 / 0.9],
  ];
  const spread = Math.sqrt((w[0][0] - w[1][1]) ** 2 / 4 + w[0][1] * w[1][0]);
  const squares = [-1, 1].map((sign) => (w[0][0] + w[1][1]) / 2 + sign * spread);
  const entry = (i, j) => ({
    modes: squares.map((square, m) => ({
      frequency: Math.sqrt(square) / (2 * Math.PI),
      damping: 2e-4 * Math.sqrt(square),
      share: (w[i][j] - (i === j ? squares[1 - m] : 0)) / (square - squares[1 - m]),
    })),
  });
  expect(entry(0, 0).modes.map(({ frequency }) => frequency.toFixed(2))).toEqual(['40.64', '55.47']);
  const apart = printerProfile('sv08', { axes: { x: entry(0, 0), y: entry(1, 1) }, uncertainty: 0.01 });
  const coupled = printerProfile('sv08', {
    ...apart,
    coupling: { x_from_y: entry(0, 1), y_from_x: entry(1, 0) },
  });
  const real = machineModelAt(coupled, 0);

  const sidewaysError = async (profile) => {
    const { moves, seconds } = planText(
      await processed(
        bead(
          [
            [100, 100],
            [120, 100],
          ],
          12000,
        ),
        profile,
      ),
      profile,
    );
    const command = (start, rate) =>
      Float64Array.from({ length: Math.ceil(seconds * 4000) + 400 }, (_, k) => {
        const timed = moves.findLast(({ startSeconds }) => startSeconds <= k / 4000);
        const since = Math.min(k / 4000 - timed.startSeconds, timed.duration);
        return timed.move[start] - 100 + timed[rate] * timed.distanceAt(since);
      });
    const own = timeResponse(real.y, command('y', 'rateY'), 1 / 4000);
    const cross = timeResponse(real.yFromX, command('x', 'rateX'), 1 / 4000);
    return Math.max(...own.map((value, k) => Math.abs(value + cross[k])));
  };
  expect(await sidewaysError(coupled)).toBeLessThan((await sidewaysError(apart)) / 5);
});

test('a print of many short lines, each between retractions, gets less time at their ends, and grows by about 4%', async () => {
  const profile = printerProfile('bedslinger');
  const lines = Array.from({ length: 30 }, (_, i) => {
    const y = 100 + i;
    return `G1 X100 Y${y} F12000\nG1 E0.8 F2400\nG1 X108 E0.27 F4800\nG1 E-0.8 F2400\n`;
  });
  const sliced = startAt(100, 100) + lines.join('');
  const secondsOf = (text) => planText(text, profile).seconds;
  expect(secondsOf(await processed(sliced, profile)) / secondsOf(sliced)).toBeLessThan(1.043);
});
