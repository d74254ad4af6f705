// Holds the model to real recordings: predicts a plain move from the same printer's sweep, with and without friction.
//
//   node bench/recordings.mjs [--plot FILE.svg] FOLDER[,FOLDER]...
//
// Each argument is one printer: a Shake&Tune axes map made with the default settings, and sweeps from that day.
import { readdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { lineCharts } from '../dist/advice/report/line-chart.js';
import { readCaptures } from '../dist/calibrate/captures/read-capture.js';
import { mainPeak } from '../dist/calibrate/fit/identification.js';
import { identifyCapture } from '../dist/calibrate/fit/identify.js';
import { UnringError } from '../dist/core/errors.js';
import { dot } from '../dist/core/math/numbers.js';
import { highest, mean, sum } from '../dist/core/math/statistics.js';
import { modalModel } from '../dist/core/model/axis-model.js';
import { withFriction } from '../dist/core/model/friction.js';
import { timeResponse } from '../dist/core/model/time-response.js';

const STEP_SECONDS = 0.00025;
const steps = (seconds) => Math.round(seconds / STEP_SECONDS);
/** Shake&Tune goes from the middle of the bed to the start, rests, and records one move with the shaper off. */
const ACCEL = 1500;
const APPROACH = { seconds: 0, mm: -15, speed: 120 };
const MOVE = { seconds: 1.2, mm: 30, speed: 80 };
const RECORDING_LEAD_SECONDS = 0.5;
const SAMPLES = steps(2);
/** What is scored: this long from the start of the move, and from the start of its braking. */
const WINDOW = steps(0.15);
const STARTS = [MOVE.seconds, MOVE.seconds + MOVE.mm / MOVE.speed].map(steps);
/** The recording's clock is not the move's, so each prediction is slid to where it fits best. */
const SHIFTS = Array.from({ length: 2 * steps(0.015) + 1 }, (_, i) => i - steps(0.015));
/** Above this multiple of the main peak's frequency, a recording holds little but motor and fan noise. */
const BAND = 1.4;
const USUAL_LOST_MOTION = 0.025;
const LOST_MOTIONS = Array.from({ length: 21 }, (_, i) => 0.004 * i);

function distanceAt({ seconds, mm, speed }, now) {
  const ramp = (from) => (ACCEL / 2) * Math.max(now - seconds - from, 0) ** 2;
  const [up, braking] = [speed / ACCEL, Math.abs(mm) / speed];
  return Math.sign(mm) * (ramp(0) - ramp(up) - ramp(braking) + ramp(braking + up));
}

const COMMAND = Float64Array.from({ length: SAMPLES }, (_, k) =>
  sum([APPROACH, MOVE].map((move) => distanceAt(move, k * STEP_SECONDS))),
);

const accelOf = (mm) => mm.map((now, k) => (mm[k + 1] - 2 * now + mm[k - 1]) / STEP_SECONDS ** 2 || 0);

/** A windowed sinc, which delays nothing. */
function lowPass(values, hertz) {
  const reach = steps(3 / hertz);
  const taps = Float64Array.from({ length: 2 * reach + 1 }, (_, i) => {
    const angle = 2 * Math.PI * hertz * STEP_SECONDS * (i - reach);
    return (angle ? Math.sin(angle) / angle : 1) * Math.sin((Math.PI * i) / (2 * reach)) ** 2;
  });
  const gain = sum([...taps]);
  return values.map((_, k) =>
    k < reach || k + reach >= SAMPLES ? 0 : dot(taps, values.subarray(k - reach, k + reach + 1)) / gain,
  );
}

/** The recording on the command's clock, along the direction in which the sensor felt the move. */
function measuredAccel({ seconds, channels }) {
  const commanded = accelOf(COMMAND);
  const resampled = channels.map((values) => {
    const gravity = mean(values);
    let i = 0;
    return commanded.map((_, k) => {
      const at = seconds[0] + RECORDING_LEAD_SECONDS + k * STEP_SECONDS - MOVE.seconds;
      if (at < seconds[0] || at >= seconds.at(-1)) return 0;
      while (seconds[i + 1] <= at) i++;
      const way = (at - seconds[i]) / (seconds[i + 1] - seconds[i]);
      return values[i] + way * (values[i + 1] - values[i]) - gravity;
    });
  });
  const along = resampled.map((values) => dot(values, commanded));
  return commanded.map(
    (_, k) => sum(resampled.map((values, i) => along[i] * values[k])) / Math.hypot(...along),
  );
}

/** The squared differences in the two windows, with `second` later by `shift`. */
const misfits = (first, second, shift = 0) =>
  STARTS.map((from) =>
    first
      .subarray(from, from + WINDOW)
      .reduce((total, a, k) => total + (a - second[from + k - shift]) ** 2, 0),
  );

function predict(measured, hertz, { modes, rocking }, lostMotion) {
  const felt = withFriction(modalModel(modes), lostMotion, COMMAND, STEP_SECONDS);
  // The sensor feels the printer rock too.
  const sensed = timeResponse(modalModel([...rocking, ...modes]), felt, STEP_SECONDS);
  const accel = lowPass(accelOf(sensed), hertz);
  const shift = highest(SHIFTS, (each) => -sum(misfits(measured, accel, each)));
  return { lostMotion, accel, shift, left: misfits(measured, accel, shift) };
}

function study(name, sweep, recording) {
  const found = identifyCapture(sweep);
  const hertz = BAND * mainPeak(found).frequencyHz;
  const measured = lowPass(measuredAccel(recording.data), hertz);
  const rigid = predict(measured, hertz, { modes: [], rocking: [] }, 0);
  const [linear, friction] = [0, USUAL_LOST_MOTION].map((mm) => predict(measured, hertz, found, mm));
  const best = highest(
    LOST_MOTIONS.map((lostMotion) => predict(measured, hertz, found, lostMotion)),
    ({ left }) => -sum(left),
  );
  const explained = ({ left }) => `${Math.round(100 * (1 - sum(left) / sum(rigid.left)))}%`;
  const sizes = ({ accel }) =>
    misfits(accel, rigid.accel)
      .map((predicted, i) => Math.sqrt(rigid.left[i] / predicted).toFixed(1))
      .join(', ');
  const row = [
    name,
    ...[linear, friction].map(explained),
    `${explained(best)}, with ${Math.round(1000 * best.lostMotion)} µm`,
    ...[linear, friction].map(sizes),
  ];
  const traces = {
    Measured: { accel: measured, shift: 0 },
    'Without friction': linear,
    'With 25 µm': friction,
  };
  const charts = ['start', 'stop'].map((part, i) => ({
    title: `${name}: the ${part}`,
    x: { label: 'ms', range: [0, 1000 * WINDOW * STEP_SECONDS] },
    y: { label: 'm/s²', range: [-4, 4] },
    series: Object.entries(traces).map(([label, { accel, shift }]) => ({
      label,
      points: Array.from({ length: WINDOW / 4 + 1 }, (_, k) => [
        4000 * k * STEP_SECONDS,
        accel[STARTS[i] + 4 * k - shift] / 1000,
      ]),
    })),
  }));
  return { row, charts };
}

function* studies(folders) {
  const paths = folders.flatMap((folder) => readdirSync(folder).map((file) => join(folder, file)));
  const maps = readCaptures(paths.find((path) => basename(path).startsWith('axesmap')));
  for (const axis of ['X', 'Y']) {
    const name = `${basename(folders[0])} ${axis}`;
    const path = paths.find((each) => each.endsWith(`axis_${axis}.stdata`));
    try {
      if (!path) throw new UnringError('there is no sweep.');
      const recording = maps.find(({ label }) => label.startsWith(`axesmap_${axis}`));
      yield study(name, readCaptures(path)[0], recording);
    } catch (error) {
      if (!(error instanceof UnringError)) throw error;
      console.error(`${name} is left out: ${error.message}`);
    }
  }
}

const { values, positionals } = parseArgs({ allowPositionals: true, options: { plot: { type: 'string' } } });
if (!positionals.length) {
  console.error("Give a folder for each printer, with an axes map and that day's sweeps.");
  process.exit(1);
}
const results = positionals.flatMap((folders) => [...studies(folders.split(','))]);
const HEAD = ['Axis', 'Explained', 'With 25 µm', 'At best', 'Size at start, stop', 'With 25 µm'];
for (const row of [HEAD, HEAD.map(() => '---'), ...results.map((result) => result.row)])
  console.log(`| ${row.join(' | ')} |`);
if (values.plot)
  writeFileSync(
    values.plot,
    lineCharts(
      results.flatMap(({ charts }) => charts),
      2,
    ).text,
  );
