// Finds when a recording's sweep started, at what frequency, and how fast and how far it rose.
import { realSpectrum } from '../../core/math/fourier.js';
import { type Line, fitLine, highest, mean, median, sum } from '../../core/math/statistics.js';
import { CaptureError, type SensorRecording } from '../captures/capture.js';
import { GRID_HZ, onEvenGrid, usualInterval } from './even-grid.js';
import type { Sweep } from './klipper-sweep.js';

/** Values of Klipper's [resonance_tester] options. */
interface SweepSettings {
  startHz?: number;
  endHz?: number;
  hzPerSecond?: number;
  accelPerHz?: number;
}

export interface SweepKnowledge {
  /** Used only where the recording agrees, since a test may have been run with other values. */
  hints?: SweepSettings;
  /** Used whatever the recording suggests. */
  overrides?: SweepSettings;
}

const FRAME = 512;
const BIN_HZ = GRID_HZ / FRAME;
const [LOWEST_BIN, HIGHEST_BIN] = [2, 155];
const ON_LINE_HZ = 1;
const MIN_SPAN_HZ = 8;
const MIN_HZ_PER_SECOND = 0.05;
/** How far the phase at the sweep's end may be moved, in radians, by rounding the measured rate. */
const ROUNDING_PHASE = 25;

interface Frame {
  seconds: number;
  power: Float64Array;
}

function spectrogram(grids: readonly Float64Array[]): Frame[] {
  const hann = Float64Array.from({ length: FRAME }, (_, i) => Math.sin((Math.PI * i) / FRAME) ** 2);
  const frames: Frame[] = [];
  for (let first = 0; first + FRAME <= grids[0].length; first += FRAME / 2) {
    const power = new Float64Array(HIGHEST_BIN + 2);
    for (const grid of grids) {
      const bins = realSpectrum(hann.map((weight, i) => weight * grid[first + i]));
      for (let k = 0; k < power.length; k++) power[k] += bins[k].re ** 2 + bins[k].im ** 2;
    }
    frames.push({ seconds: (first + FRAME / 2) / GRID_HZ, power });
  }
  return frames;
}

/** The frequency that stands furthest above `background`, refined between the bins. */
function strongestHz(power: Float64Array, background?: Float64Array): number {
  const excess = (k: number): number => power[k] - 3 * (background?.[k] ?? 0);
  let best = LOWEST_BIN;
  for (let k = LOWEST_BIN; k <= HIGHEST_BIN; k++) if (excess(k) > excess(best)) best = k;
  const [before, at, after] = [-1, 0, 1].map((step) => Math.log(power[best + step]));
  const shift = (before - after) / (2 * (before - 2 * at + after));
  return BIN_HZ * (best + (Math.abs(shift) < 1 ? shift : 0));
}

/** The rising line through most of the peaks [seconds, Hz], and the peaks that lie on it. */
function risingLine(peaks: readonly [number, number][]): { line: Line; on: [number, number][] } | undefined {
  const near = ({ slope, intercept }: Line, hz: number): [number, number][] =>
    peaks.filter(([x, y]) => Math.abs(intercept + slope * x - y) < hz);
  const tried = peaks.filter((_, i) => i % Math.ceil(peaks.length / 40) === 0);
  const candidates = tried
    .flatMap((first, i) => tried.slice(i + 1).map((second) => fitLine([first, second])))
    .filter(({ slope }) => slope > MIN_HZ_PER_SECOND);
  if (!candidates.length) return undefined;
  const rough = highest(candidates, (line) => near(line, ON_LINE_HZ).length);
  const on = near(fitLine(near(rough, ON_LINE_HZ)), ON_LINE_HZ / 2);
  if (on.length < 10 || on[on.length - 1][1] - on[0][1] < MIN_SPAN_HZ) return undefined;
  const line = fitLine(on);
  const framesSpanned = ((on[on.length - 1][0] - on[0][0]) * GRID_HZ) / (FRAME / 2);
  return on.length > 0.25 * framesSpanned && line.slope > MIN_HZ_PER_SECOND ? { line, on } : undefined;
}

export class NoSweepError extends CaptureError {}

function noSweep(frames: readonly Frame[], recordedSeconds: number): NoSweepError {
  const remedy = 'Record one with TEST_RESONANCES AXIS=X OUTPUT=raw_data, and the same for Y.';
  const length = `${recordedSeconds.toFixed(1)} s`;
  const peaks = frames.map(({ power }) => strongestHz(power));
  const toneHz = median(peaks);
  const steady = peaks.filter((hz) => Math.abs(hz - toneHz) < 1.5).length > 0.6 * frames.length;
  if (steady && toneHz > 10)
    return new NoSweepError(
      `holds a steady tone at ${toneHz.toFixed(0)} Hz for ${length}, not a sweep. ${remedy}`,
    );
  return new NoSweepError(
    `holds no sweep in its ${length}: the file is truncated, or the sensor was not on a part that was shaken. ${remedy}`,
  );
}

/** The size of the motion at the line's frequency, per Hz, in the second around `seconds`. */
function levelOnLine(grids: readonly Float64Array[], { slope, intercept }: Line, seconds: number): number {
  const hz = intercept + slope * seconds;
  const centre = Math.round(seconds * GRID_HZ);
  const powers = grids.map((grid) => {
    let [re, im] = [0, 0];
    for (let i = -GRID_HZ / 2; i < GRID_HZ / 2; i++) {
      const time = i / GRID_HZ;
      const value = (grid[centre + i] ?? 0) * Math.cos(Math.PI * time) ** 2;
      const angle = 2 * Math.PI * time * (hz + (slope * time) / 2);
      re += value * Math.cos(angle);
      im += value * Math.sin(angle);
    }
    return re * re + im * im;
  });
  return Math.sqrt(sum(powers)) / Math.max(hz, 1);
}

/** Walks outwards from a time inside the sweep to where the motion has fallen to half of its recent level. */
function edgeSeconds(grids: readonly Float64Array[], line: Line, inside: number, direction: 1 | -1): number {
  const step = direction / 20;
  const levels = Array.from({ length: 40 }, (_, i) => levelOnLine(grids, line, inside + (i - 39) * step));
  let seconds = inside;
  while (seconds > 0 && seconds * GRID_HZ < grids[0].length && line.intercept + line.slope * seconds > 1) {
    // The last half second is left out, because the edge itself lowers it.
    const usual = mean(levels.slice(-30, -10));
    levels.push(levelOnLine(grids, line, seconds + step));
    if (levels[levels.length - 1] < usual / 2) {
      const later = Math.max(...[15, 30].map((ahead) => levelOnLine(grids, line, seconds + ahead * step)));
      const atBottom = line.intercept + line.slope * (seconds + 30 * step) < 3.5;
      if (later < usual / 3 || atBottom) break;
    }
    seconds += step;
  }
  return seconds + step / 2;
}

/** The hint, or else the roundest number, that is within `tolerance` of what was measured. */
function settingNear(measured: number, tolerance: number, hint?: number): number {
  const candidates = [hint ?? NaN, ...[1, 2, 10, 100].map((parts) => Math.round(measured * parts) / parts)];
  return candidates.find((value) => Math.abs(value - measured) <= tolerance) ?? measured;
}

export function findSweep(recording: SensorRecording, { hints, overrides }: SweepKnowledge = {}): Sweep {
  const grids = onEvenGrid(recording.seconds, recording.channels);
  const frames = spectrogram(grids);
  // Fans and motors sound all the time, and a sweep only passes through.
  const background = new Float64Array(HIGHEST_BIN + 2).map((_, k) =>
    median(frames.map(({ power }) => power[k])),
  );
  const found = risingLine(frames.map(({ seconds, power }) => [seconds, strongestHz(power, background)]));
  if (!found) throw noSweep(frames, grids[0].length / GRID_HZ);

  const { on } = found;
  const [first, last] = [on[2][0], on[on.length - 3][0]];
  const rateTolerance = Math.min(ROUNDING_PHASE / (Math.PI * (last - first) ** 2), 0.01 * found.line.slope);
  const slope = overrides?.hzPerSecond ?? settingNear(found.line.slope, rateTolerance, hints?.hzPerSecond);
  const line = { slope, intercept: median(on.map(([seconds, hz]) => hz - slope * seconds)) };
  const edgeHz = (inside: number, direction: 1 | -1): number =>
    line.intercept + slope * edgeSeconds(grids, line, inside, direction);

  // The frequency rises in steps, so on average it is half a step behind the line through their starts.
  const lagHz = (hz: number): number => slope / (4 * Math.max(hz, 1));
  const seenStartHz = edgeHz(first, -1);
  const startHz =
    overrides?.startHz ??
    Math.max(settingNear(seenStartHz + lagHz(seenStartHz), 0.35 * Math.max(slope, 1), hints?.startHz), 1);
  const highestHz = Math.min(
    0.4 / usualInterval(recording.seconds),
    BIN_HZ * HIGHEST_BIN,
    line.intercept + slope * (grids[0].length / GRID_HZ + 0.3),
  );
  const endHz = Math.min(overrides?.endHz ?? settingNear(edgeHz(last, 1), 0.4, hints?.endHz), highestHz);
  const zeroHzSeconds = median(on.map(([seconds, hz]) => seconds - (hz + lagHz(hz)) / slope));
  const startSeconds = recording.seconds[0] + zeroHzSeconds + startHz / slope;
  return { startSeconds, startHz, endHz, hzPerSecond: slope };
}
