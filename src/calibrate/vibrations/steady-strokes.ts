// From recordings of strokes to and fro, to how far the head shook along X and Y at any frequency.
import { type Complex, complex } from '../../core/math/complex.js';
import { realSpectrum } from '../../core/math/fourier.js';
import { dot } from '../../core/math/numbers.js';
import { mean, median, sum } from '../../core/math/statistics.js';
import type { Wall } from '../../core/model/belt-ripple.js';
import type { SensorRecording } from '../captures/capture.js';
import { principalDirection } from '../sweeps/sensor-direction.js';

/** Strokes out along a heading and back at one speed, from rest to rest. The heading is from X towards Y. */
export interface SpeedRun {
  degrees: number;
  speed: number;
  recording: SensorRecording;
}

/** Amplitudes in mm, and the part of their squares that the frequencies nearby have too. */
export interface Shake {
  x: Complex;
  y: Complex;
  background: { x: number; y: number };
}

export interface SteadyStroke extends Wall {
  degrees: number;
  /** Sines that are closer than this cannot be told apart. */
  resolutionHz: number;
  highestHz: number;
  shakeAt(hertz: number): Shake;
}

/** In mm/s. Slower teeth accelerate the head too little for a sensor to feel. */
export const LEAST_SPEED = 25;
const LEAST_SECONDS = 0.2;
/** A longer stretch is cut, which bounds the work. */
const MOST_SAMPLES = 2 ** 13;
/** A stroke counts as under way from this share of its speed, and as steady a little later. */
const [UNDER_WAY, SETTLING_SECONDS] = [0.6, 0.04];
/** Half of it, in mm/s². */
const LEAST_GRAVITY = 4900;
/** In bins. A Hann window keeps a sine within two. */
const NEIGHBOURS = [-4.5, -3.5, -2.5, 2.5, 3.5, 4.5];
/** Of the squares of noise, six at a time. */
const UPPER_MEDIAN_OVER_MEAN = 0.95;

type Vector = readonly number[];

const unit = (vector: Vector): Vector => vector.map((part) => part / Math.hypot(...vector));
const cross = (a: Vector, b: Vector): Vector =>
  a.map((_, i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
const radians = (degrees: number): number => (degrees * Math.PI) / 180;
const project = ([a, b, c]: readonly Float64Array[], onto: Vector, from = 0, to = a.length): Float64Array =>
  a.slice(from, to).map((value, k) => onto[0] * value + onto[1] * b[from + k] + onto[2] * c[from + k]);

interface FeltRun extends SpeedRun {
  /** In the sensor's axes: the way that the first stroke went, and gravity. */
  along: Vector;
  up: Vector;
  /** The first sample of each steady stretch, and the one after its last. */
  stretches: [number, number][];
}

/** Nothing if the sensor did not move at the run's speed, as when it is on another part. */
function feel(run: SpeedRun): FeltRun[] {
  const { seconds, channels } = run.recording;
  const up = channels.map((channel) => mean(channel));
  if (!(Math.hypot(...up) > LEAST_GRAVITY) || !(seconds[seconds.length - 1] - seconds[0] > LEAST_SECONDS))
    return [];
  const velocities = channels.map((channel, c) => {
    let velocity = 0;
    return channel.map((accel, k) => (velocity += k && (accel - up[c]) * (seconds[k] - seconds[k - 1])));
  });
  const rows = Array.from({ length: 200 }, (_, i) =>
    velocities.map((each) => each[Math.floor((i * each.length) / 200)]),
  );
  const direction = principalDirection(rows);
  const shares = project(velocities, direction).map((velocity) => velocity / run.speed);
  const stretches: FeltRun['stretches'] = [];
  const step = median(seconds.subarray(1).map((time, k) => time - seconds[k]));
  for (let from = 0, to: number; from < shares.length; from = to + 1) {
    for (to = from; Math.abs(shares[to]) > UNDER_WAY;) to++;
    if (to === from) continue;
    // The rest of the way to full speed takes about as long as the second half of the way here did.
    let ramp = 0;
    while (Math.abs(shares[from - ramp]) > UNDER_WAY / 3) ramp++;
    const margin = ramp + Math.ceil(SETTLING_SECONDS / step);
    const [first, last] = [from + margin, Math.min(to - margin, from + margin + MOST_SAMPLES)];
    const length = (last - first) * step;
    const hasAllSamples = Math.abs(seconds[last] - seconds[first] - length) < 0.02 * length;
    if (length >= LEAST_SECONDS && hasAllSamples && Math.abs(shares[first]) < 2)
      stretches.push([first, last]);
  }
  const sign = Math.sign(shares.find((share) => Math.abs(share) > UNDER_WAY) ?? 0);
  return stretches.length ? [{ ...run, along: direction.map((part) => sign * part), up, stretches }] : [];
}

/** The amplitude of the sine of displacement at any frequency. */
function spectrumOf(accel: Float64Array, seconds: number): (hertz: number) => Complex {
  const count = accel.length;
  const padded = new Float64Array(2 ** Math.ceil(Math.log2(3 * count)));
  const level = mean(accel);
  accel.forEach((value, k) => (padded[k] = (value - level) * Math.sin((Math.PI * (k + 0.5)) / count) ** 2));
  const bins = realSpectrum(padded);
  const [re, im] = [Float32Array.from(bins, (bin) => bin.re), Float32Array.from(bins, (bin) => bin.im)];
  const binsPerHz = (seconds * padded.length) / count;
  return (hertz) => {
    const [bin, scale] = [Math.round(Math.abs(hertz) * binsPerHz), 4 / count / (2 * Math.PI * hertz) ** 2];
    return complex(scale * re[bin], scale * im[bin]);
  };
}

function strokesOf(
  { degrees, speed, recording, stretches }: FeltRun,
  axes: readonly Vector[],
): SteadyStroke[] {
  return stretches.map(([from, to]) => {
    const seconds = recording.seconds[to] - recording.seconds[from];
    const [x, y] = axes.map((axis) => spectrumOf(project(recording.channels, axis, from, to), seconds));
    const background = (at: typeof x, hertz: number): number => {
      const squares = NEIGHBOURS.map((bins) => hertz + bins / seconds).map((near) => {
        const { re, im } = at(near);
        // A sensor's noise is even in acceleration.
        return (re ** 2 + im ** 2) * (near / hertz) ** 4 || 0;
      });
      return median(squares) / UPPER_MEDIAN_OVER_MEAN;
    };
    return {
      degrees,
      heading: radians(degrees),
      speed,
      resolutionHz: 2 / seconds,
      highestHz: (0.4 * (to - from)) / seconds,
      shakeAt: (hertz) => ({
        x: x(hertz),
        y: y(hertz),
        background: { x: background(x, hertz), y: background(y, hertz) },
      }),
    };
  });
}

/** The sensor may be mounted any way round, and each heading may have had its own. */
export function steadyStrokes(runs: readonly SpeedRun[]): SteadyStroke[] {
  const felt = runs.flatMap(feel);
  const headings = [...new Set(felt.map(({ degrees }) => degrees))].map((degrees) => {
    const own = felt.filter((run) => run.degrees === degrees);
    const [along, up] = (['along', 'up'] as const).map((key) =>
      unit([0, 1, 2].map((c) => median(own.map((run) => run[key][c])))),
    );
    return { heading: radians(degrees), own, along, left: unit(cross(up, along)) };
  });
  return headings.flatMap(({ heading, own, along, left }) => {
    // An axes_map may mirror the sensor, which the other headings show.
    const turn = sum(headings.map((other) => Math.sin(other.heading - heading) * dot(left, other.along)));
    const [cos, sin, side] = [Math.cos(heading), Math.sin(heading), turn < 0 ? -1 : 1];
    const axes = [
      along.map((part, c) => cos * part - sin * side * left[c]),
      along.map((part, c) => sin * part + cos * side * left[c]),
    ];
    return own.flatMap((run) => strokesOf(run, axes));
  });
}
