import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareGcode } from '../../../../src/advice/study/compare.js';
import { outflow } from '../../../../src/core/model/extruder.js';
import { predictEdges } from '../../../../src/core/simulate/predict-error.js';
import { describeShared, sharedPath } from '../../../support/files.js';
import { planText } from '../../../support/gcode.js';
import { expectSamePrint } from '../../../support/print-checks.js';
import { CORNERS, bead, firstLinesOf, startAt } from '../../pipeline/prints.js';
import { STEP, lineTotals, peakMotorAccel, run, sampleMotor, withAdvance } from './support.js';

const MELT = {
  model: 'tanh',
  linear_advance: 0.02,
  nonlinear_offset: 0.09,
  linearization_velocity: 1.4,
  time_offset: 0.002,
};
const PROFILE = withAdvance(0.03, { melt: MELT });
const LINEAR = withAdvance(0.03);
const SLICED = bead(CORNERS);
const BOX = firstLinesOf('box', 62);
const AGAIN = 'G1 X95 Y95 F12000\nG1 X125 E1 F6000\nG1 Y125 E1\n';
const widthOf = (profile, sliced, output) => compareGcode(profile, sliced, output).after.nominal.width;
const advancesOfLines = (text, profile) => [
  ...new Set(
    planText(text, profile).moves.flatMap(({ move }) =>
      move.extrusion > 0 ? move.settings.advance.seconds : [],
    ),
  ),
];

test.each([
  ['a direct drive', 0.03, MELT],
  ['the other model', 0.04, { ...MELT, model: 'recipr', nonlinear_offset: 0.16, time_offset: 0 }],
  ['a Bowden tube', 0.35, { ...MELT, linear_advance: 0.3, nonlinear_offset: 0.4, time_offset: 0.004 }],
])('with %s, the width is far more even than if the melt were taken for linear', async (_, advance, melt) => {
  const profile = withAdvance(advance, { melt });
  const { output } = await run(BOX, profile);
  const unaware = (await run(BOX, withAdvance(advance))).output;
  expect(widthOf(profile, BOX, output)).toBeLessThan(0.55 * widthOf(profile, BOX, unaware));
  expectSamePrint(BOX, output, profile);
});

test('the summary simulates both files with the melt, and the one that was sent under our advance', async () => {
  const { output, summary } = await run(SLICED, PROFILE);
  const { before, after } = predictEdges(PROFILE, summary.excerpts);
  const written = compareGcode(PROFILE, SLICED, output);
  expect(after.nominal.width).toBeCloseTo(written.after.nominal.width, 1);
  expect(before.nominal.width).toBeCloseTo(written.before.nominal.width, 1);
  expect(before.nominal.width).toBeGreaterThan(
    1.15 * compareGcode(LINEAR, SLICED, SLICED).before.nominal.width,
  );
});

test('the flow factor counts, since the melt feels the filament that is really pushed', async () => {
  const sliced = `M221 S160\n${SLICED}`;
  const fat = SLICED.replace(/E([\d.]+)/g, (_, mm) => `E${(1.6 * mm).toFixed(5)}`);
  const scaled = (await run(sliced, PROFILE)).output
    .replace('M221 S160\n', '')
    .replace(/ E([\d.]+)/g, (_, mm) => ` E${(1.6 * mm).toFixed(5)}`);
  expect(widthOf(PROFILE, fat, scaled)).toBeLessThan(
    1.1 * widthOf(PROFILE, fat, (await run(fat, PROFILE)).output),
  );
});

test('a line longer than a chunk has no mark where the chunks meet', async () => {
  const circles = Array.from({ length: 1200 }, (_, i) => [
    110 + 20 * Math.cos(i / 60),
    110 + 20 * Math.sin(i / 60),
  ]);
  const { samples, motor } = sampleMotor((await run(bead(circles, 2400), PROFILE)).output, PROFILE);
  const plastic = outflow(MELT, Float64Array.from(motor), STEP, new Float64Array(motor.length));
  const flows = [];
  for (let k = 2500; k < samples.length - 2500; k += 50)
    flows.push((plastic[k + 50] - plastic[k]) / (50 * STEP));
  expect(flows.length).toBeGreaterThan(250);
  expect(Math.max(...flows.map((flow) => Math.abs(flow / (0.033 * 40) - 1)))).toBeLessThan(0.02);
});

test('the filament does not disturb the timing', async () => {
  const { output } = await run(SLICED, PROFILE);
  const carefree = withAdvance(0.03, { instantaneous_corner_velocity: 1000 });
  expect(planText(output, PROFILE).seconds - planText(output, carefree).seconds).toBeLessThan(1e-3);
});

/** In mm of filament: what leaves the nozzle or is sucked back between lines, and what is missing from the first and last 1.5 mm of each. */
function seams(text, profile) {
  const { samples, motor } = sampleMotor(text, profile);
  const plastic = outflow(
    profile.extruder.melt,
    Float64Array.from(motor),
    STEP,
    new Float64Array(motor.length),
  );
  const lines = [];
  samples.forEach(({ at, way }, k) => {
    if (!(at > samples[k - 1]?.at)) return;
    if (!lines.length || way > samples[lines.at(-1).end].way + 3) lines.push({ start: k - 1 });
    lines.at(-1).end = k;
  });
  const reaching = (way) => samples.findIndex((sample) => sample.way >= way);
  const missing = (from, to) => Math.max(0.033 * 1.5 - plastic[to] + plastic[from], 0);
  const sum = (of) => lines.reduce((total, line, i) => total + of(line, lines[i + 1]), 0);
  return {
    ooze: sum(({ end }, next) => Math.abs(plastic[next?.start ?? plastic.length - 1] - plastic[end])),
    starved: sum(
      ({ start, end }) =>
        missing(start, reaching(samples[start].way + 1.5)) + missing(reaching(samples[end].way - 1.5), end),
    ),
  };
}

test.each([
  [5, 2400],
  [10, 6000],
  [40, 12000],
  [80, 18000],
])(
  'lines of %d mm at F%d ooze less in the travels than as sliced, and their ends starve less',
  async (mm, feed) => {
    const dashes = [0, 1, 2, 3].map(
      (i) => `G1 X100 Y${100 + 8 * i} F12000\nG1 X${100 + mm} E${0.033 * mm} F${feed}\n`,
    );
    const sliced = `${startAt(90, 90)}${dashes.join('')}G1 X90 Y90 F12000\n`;
    const [before, after] = [sliced, (await run(sliced, PROFILE)).output].map((text) => seams(text, PROFILE));
    expect(after.ooze).toBeLessThan(0.7 * before.ooze);
    expect(after.starved).toBeLessThan(0.7 * before.starved);
  },
);

test('on any melt, lines get their own filament, never backwards, and within the motor’s limit', async () => {
  const point = fc.tuple(fc.integer({ min: 1000, max: 1150 }), fc.integer({ min: 1000, max: 1150 }));
  const line = fc.record({
    points: fc.array(point, { minLength: 1, maxLength: 4 }),
    feed: fc.integer({ min: 1200, max: 15000 }),
    retracts: fc.boolean(),
  });
  const extruder = fc.record({
    melt: fc.record({
      model: fc.constantFrom('tanh', 'recipr'),
      linear_advance: fc.constantFrom(0, 0.02, 0.3),
      nonlinear_offset: fc.constantFrom(0, 0.1, 1),
      linearization_velocity: fc.constantFrom(0.05, 1, 5),
      time_offset: fc.constantFrom(0, 0.002, 0.02, -0.02),
    }),
    max_extrude_only_accel: fc.constantFrom(800, 2000, 5000),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(line, { minLength: 1, maxLength: 3 }), extruder, async (lines, extruder) => {
      const profile = withAdvance(0.04, extruder);
      let sliced = startAt(60, 60);
      for (const { points, feed, retracts } of lines) {
        let [x, y] = [95, 95];
        sliced += retracts ? 'G1 E-.8 F2400\nG1 X95 Y95 F12000\nG1 E.8 F2400\n' : 'G1 X95 Y95 F12000\n';
        for (const [toX, toY] of points.map((to) => to.map((tenths) => tenths / 10))) {
          sliced += `G1 X${toX} Y${toY} E${(0.033 * Math.hypot(toX - x, toY - y)).toFixed(5)} F${feed}\n`;
          [x, y] = [toX, toY];
        }
      }
      const { output } = await run(sliced, profile);
      const inPlane = (text) => text.replace(/^G1 E.*\n/gm, '');
      expect(inPlane(output)).not.toMatch(/ E-/);
      expect(lineTotals(inPlane(output), profile)).toEqual(
        lineTotals(inPlane(sliced), profile).map((mm) => expect.closeTo(mm, 3)),
      );
      expect(peakMotorAccel(output, profile)).toBeLessThan(
        1.05 * Math.max(extruder.max_extrude_only_accel, peakMotorAccel(sliced, profile)),
      );
    }),
    { numRuns: 15, endOnFailure: true },
  );
});

test('an advance that changes by feature gives way to ours, and the file’s last is put back', async () => {
  const sliced = `${SLICED}SET_PRESSURE_ADVANCE ADVANCE=0.03\n${AGAIN}SET_PRESSURE_ADVANCE ADVANCE=0.015\n${AGAIN}`;
  const { output, summary } = await run(sliced, PROFILE);
  expect(advancesOfLines(output, PROFILE)).toEqual([summary.melt.advanceSeconds]);
  expect(summary.melt.advanceSeconds).toBeGreaterThan(0.04);
  expectSamePrint(sliced, output, PROFILE);
});

test('so does one that a macro sets, while an advance of 0 is left to stand', async () => {
  const macros = { INFILL: { motion: 'none', sets: { pressure_advance: 0.02 } } };
  const profile = withAdvance(0.03, { melt: MELT }, 'bedslinger', { macros });
  const sliced = `${SLICED}INFILL\n${AGAIN}SET_PRESSURE_ADVANCE ADVANCE=0\n${AGAIN}`;
  const { output, summary } = await run(sliced, profile);
  expect(advancesOfLines(output, profile)).toEqual([summary.melt.advanceSeconds, 0]);
  expectSamePrint(sliced, output, profile, 0.2);
});

test('the owner’s advance is put back before a macro that may or may not set another', async () => {
  const macros = { MAYBE: { motion: 'none', sets: { pressure_advance: 'unknown' } } };
  const { output } = await run(
    `${SLICED}MAYBE\n${AGAIN}`,
    withAdvance(0.03, { melt: MELT }, 'bedslinger', { macros }),
  );
  const [before, after] = output.split('\nMAYBE\n');
  expect(before.match(/ADVANCE=[\d.]+/g).at(-1)).toBe('ADVANCE=0.03');
  expect(after).not.toContain('ADVANCE=');
});

test('the advance is not raised beyond what the motor could brake in a pause', async () => {
  const { summary } = await run(SLICED, withAdvance(0.03, { melt: MELT, max_extrude_only_accel: 600 }));
  expect(summary.melt.advanceSeconds).toBe(0.03);
});

test('with the advance off, the melt is left alone, and the owner is told', async () => {
  const { output, warnings } = await run(SLICED, withAdvance(0, { melt: MELT }));
  expect(output).toBe((await run(SLICED, withAdvance(0))).output);
  expect(warnings).toEqual([expect.stringContaining('The melt was not compensated')]);
});

test('firmware with a non-linear advance of its own is not corrected twice', async () => {
  const firmware = { name: 'kalico', extruder_smoothing: 'other' };
  const [told, untold] = [{ melt: MELT }, {}].map((extruder) =>
    withAdvance(0.03, extruder, 'bedslinger', { firmware }),
  );
  const [first, second] = [await run(SLICED, told), await run(SLICED, untold)];
  expect(first.output).toBe(second.output);
  expect(predictEdges(told, first.summary.excerpts)).toEqual(predictEdges(untold, second.summary.excerpts));
});

test('a slow print gets a larger advance than a fast one, which would suck plastic back under it', async () => {
  const advanceAt = async (feed) => {
    const loop = `G1 E-.8 F2400\nG1 X60 Y100 F12000\nG1 E.8 F2400\nG1 X160 E3.3 F${feed}\n`;
    return (await run(startAt(100, 90) + loop.repeat(4), PROFILE)).summary.melt.advanceSeconds;
  };
  expect(await advanceAt(1800)).toBeGreaterThan(1.5 * (await advanceAt(15000)));
});

test('what a slow melt still holds after a retraction is not pushed again', async () => {
  const profile = withAdvance(0.03, {
    melt: { ...MELT, nonlinear_offset: 0.2, linearization_velocity: 0.4 },
  });
  const aheadAfter = async (wait) => {
    const sliced = `${startAt(100, 100)}G1 X130 E1 F6000\nG1 E-.2 F2400\n${wait}G1 E.2\nG1 X160 E1 F6000\n`;
    const { moves } = planText((await run(sliced, profile)).output, profile);
    return moves
      .filter(({ move }) => move.dx && move.x < 136)
      .reduce((sum, { move }) => sum + move.extrusion * Math.min((136 - move.x) / move.dx, 1), 0);
  };
  expect(await aheadAfter('G4 P3000\n')).toBeGreaterThan((await aheadAfter('')) + 0.01);
});

test('a melt too stiff for the fit to converge leaves the filament near where it was sliced', async () => {
  const melt = { ...MELT, linear_advance: 0, nonlinear_offset: 1, linearization_velocity: 0.05 };
  const profile = withAdvance(0.04, { melt });
  const { before, after } = compareGcode(profile, SLICED, (await run(SLICED, profile)).output);
  expect(after.nominal.width).toBeLessThan(2 * before.nominal.width);
});

describeShared('a real first layer', () => {
  test('the simulator finds the nozzle, though slow lines get their filament long before it is due', async () => {
    const lines = readFileSync(sharedPath('corpus/gcode/orca231_klipper_benchy.gcode'), 'latin1').split('\n');
    const melt = { ...MELT, linear_advance: 0.017, nonlinear_offset: 0.12, linearization_velocity: 1 };
    const profile = withAdvance(0.03, { melt }, 'sv08');
    const { summary } = await run(`${lines.slice(0, 2500).join('\n')}\n`, profile);
    expect(predictEdges(profile, summary.excerpts).after.nominal.offset).toBeLessThan(3);
  });
});
