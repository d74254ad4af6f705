import { printerProfile } from '../../../support/files.js';
import { planText } from '../../../support/gcode.js';
import { processedWithNotes } from '../../../support/print-checks.js';

export function withAdvance(advance, extruder = {}, name = 'bedslinger', changes = {}) {
  const advanced = { pressure_advance: advance, pressure_advance_smooth_time: 0.04, ...extruder };
  return printerProfile(name, { extruder: { ...printerProfile(name).extruder, ...advanced }, ...changes });
}

export async function run(sliced, profile, options = {}) {
  const { text: output, ...notes } = await processedWithNotes(sliced, profile, options);
  return { output, ...notes };
}

export const smoothTimesIn = (text) =>
  [...text.matchAll(/SMOOTH_TIME=([\d.]+)/gi)].map((match) => Number(match[1]));

export const STEP = 0.0005;

/** The filament and the motor's position at each STEP, by Klipper's formula taken literally, and the head's way so far. */
export function sampleMotor(text, profile) {
  const { moves, seconds } = planText(text, profile);
  const samples = [];
  for (let t = -0.3, i = 0, done = 0, way = 0; t < seconds + 0.3; t += STEP) {
    const filament = ({ move }) => move.extrusion * move.settings.flowFactor;
    for (; moves[i + 1]?.startSeconds <= t; i++)
      [done, way] = [done + filament(moves[i]), way + moves[i].length];
    const { move, duration, length, startSeconds } = moves[i];
    const part = moves[i].distanceAt(Math.min(Math.max(t - startSeconds, 0), duration)) / length;
    const advance = move.extrusion > 0 && (move.dx || move.dy) ? move.settings.advance.seconds : 0;
    samples.push({
      at: done + part * filament(moves[i]),
      way: way + part * length,
      advance,
      smooth: move.settings.advance.smoothSeconds,
    });
  }
  const pushed = samples.map(
    ({ at, advance }, k) => at + (advance * (at - samples[Math.max(k - 1, 0)].at)) / STEP,
  );
  const motor = samples.map(({ smooth }, k) => {
    const half = Math.round(smooth / 2 / STEP);
    let sum = 0;
    for (let i = 1 - half; i < half; i++) sum += (half - Math.abs(i)) * (pushed[k + i] ?? pushed[k]);
    return sum / half ** 2;
  });
  return { samples, motor };
}

/** The extruder motor's highest acceleration over 2 ms to either side. */
export function peakMotorAccel(text, profile) {
  const { motor } = sampleMotor(text, profile);
  return (
    motor.reduce((most, at, k) => Math.max(most, Math.abs(motor[k + 4] - 2 * at + motor[k - 4]) || 0), 0) /
    0.002 ** 2
  );
}

/** The filament of each printed line: the moves between two that go 6 mm or more without any. */
export function lineTotals(text, profile) {
  const totals = [0];
  let dry = 0;
  for (const { move, length } of planText(text, profile).moves) {
    dry = move.extrusion > 0 ? 0 : dry + length;
    if (dry >= 6 && totals.at(-1)) totals.push(0);
    totals[totals.length - 1] += move.extrusion;
  }
  return totals.filter(Boolean);
}
