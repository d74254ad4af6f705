// A pass: a slow run along the axis, with one second of test acceleration laid over it.
// Since the head never stops or reverses during the test, static friction and backlash stay out of it.
import { clamp } from '../../core/math/numbers.js';
import { type Complex, complex } from '../../core/math/complex.js';
import { mean } from '../../core/math/statistics.js';
import { sampleDurations } from '../sweeps/even-grid.js';
import { type Measurement, type TestMotion, runAtSpeeds } from './test-motion.js';

export const STEP_SECONDS = 0.002;
const PASS_SAMPLES = 512;
export const BIN_HZ = 1 / (PASS_SAMPLES * STEP_SECONDS);

const CARRIER_SPEED = 30;
const RAMP_STEPS = 80;
const SETTLE_STEPS = 40;
/** Gentler than a slicer's, because an inverse model answers sharp edges with large peaks. */
const EDGE_STEPS = 4;

/** In steps: when the head speeds up, for how long, and when it slows again. */
type Burst = readonly [start: number, width: number, brake: number];

// The widths and gaps all differ, so that no frequency is left out by all of a move's bursts.
export const LEARNING_MOVE: readonly Burst[] = [
  [50, 6, 73],
  [115, 10, 150],
  [190, 5, 207],
  [245, 8, 274],
];
export const CHECKING_MOVE: readonly Burst[] = [
  [55, 7, 97],
  [135, 12, 161],
  [210, 4, 265],
  [288, 9, 308],
];

/** The acceleration that the nozzle should have during each step. */
export function targetAccel(move: readonly Burst[], peakAccel: number): Float64Array {
  const edge = (step: number): number =>
    Math.sin((Math.PI / 2) * clamp((step + 0.5) / EDGE_STEPS, 0, 1)) ** 2;
  const pulse = (step: number, width: number): number => edge(step) - edge(step - width);
  return Float64Array.from({ length: PASS_SAMPLES }, (_, i) =>
    move.reduce(
      (sum, [start, width, brake]) => sum + peakAccel * (pulse(i - start, width) - pulse(i - brake, width)),
      0,
    ),
  );
}

/** The pass for a commanded acceleration, or nothing if the head would come near to stopping in it. */
export function passMotion(commandAccel: Float64Array): TestMotion | undefined {
  const rise = Array.from({ length: RAMP_STEPS }, (_, i) => Math.sin((Math.PI * i) / (2 * RAMP_STEPS)) ** 2);
  let speed = CARRIER_SPEED;
  const during = Array.from(commandAccel, (accel) => (speed += accel * STEP_SECONDS));
  if (!during.every((value) => value > CARRIER_SPEED / 10)) return undefined;
  const before = [...rise, ...Array<number>(SETTLE_STEPS + 1).fill(1)].map((part) => part * CARRIER_SPEED);
  const after = rise.map((part) => part * speed).reverse();
  return runAtSpeeds([...before, ...during, ...after], STEP_SECONDS);
}

/** Bins from zero frequency up, on the scale and with the timing of the transform of a pass's own steps. */
export interface PassSpectra {
  command: Complex[];
  /** One for each of the sensor's axes. */
  sensed: Complex[][];
}

/** The transform of speed changes at any times, counted from the middle of the first step. */
function transform(
  changes: readonly (readonly [seconds: number, change: number])[],
  bins: number,
): Complex[] {
  const [re, im] = [new Float64Array(bins), new Float64Array(bins)];
  for (const [seconds, change] of changes) {
    const angle = -2 * Math.PI * BIN_HZ * (seconds - STEP_SECONDS / 2);
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    for (let k = 0, x = change / STEP_SECONDS, y = 0; k < bins; k++) {
      re[k] += x;
      im[k] += y;
      const turned = x * cos - y * sin;
      y = x * sin + y * cos;
      x = turned;
    }
  }
  return Array.from(re, (value, k) => complex(value, im[k]));
}

/** `sign` is -1 for a pass that ran backwards. */
export function passSpectra({ recording, phases }: Measurement, sign: number, bins: number): PassSpectra {
  const opens = phases[0][0] + (RAMP_STEPS + SETTLE_STEPS) * STEP_SECONDS;
  const isInside = ([seconds]: readonly number[]): boolean => seconds >= 0 && seconds < 1 / BIN_HZ;
  const commanded = phases.map(
    ([start, seconds, , accel]) => [start + seconds / 2 - opens, accel * seconds] as const,
  );
  const durations = sampleDurations(recording.seconds);
  const sensed = recording.channels.map((values) => {
    const gravity = mean(values);
    const changes = Array.from(
      values,
      (value, i) => [recording.seconds[i] - opens, sign * (value - gravity) * durations[i]] as const,
    );
    // Holding the command for a step weakens its high frequencies, which is no fault of the axis.
    return transform(changes.filter(isInside), bins).map(({ re, im }, k) => {
      const angle = Math.PI * k * BIN_HZ * STEP_SECONDS;
      const held = k ? Math.sin(angle) / angle : 1;
      return complex(re / held, im / held);
    });
  });
  return { command: transform(commanded.filter(isInside), bins), sensed };
}
