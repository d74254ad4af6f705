// The least-squares problem of matching modes to measured points.
import { clamp } from '../../core/math/numbers.js';
import { type Complex, polar } from '../../core/math/complex.js';
import type { LeastSquaresProblem } from '../../core/math/nonlinear-least-squares.js';
import type { Mode } from '../../core/model/axis-model.js';
import { type Points, gainOf, lastHz } from '../sweeps/response-points.js';

/** What a measurement adds to the true response. Each phase is in radians at REFERENCE_HZ. */
export interface Alignment {
  /** The logarithm of the sensor's scale times the size of the command. */
  logGain: number;
  /** The same at every frequency: where in its cycle the sweep began. */
  offset: number;
  /** Proportional to frequency: an error in the time at which the sweep began. */
  delay: number;
  /** Proportional to its square: the sensor's clock runs at another rate than the motors'. */
  drift: number;
}

export const REFERENCE_HZ = 100;
export const ALIGNED: Alignment = { logGain: 0, offset: 0, delay: 0, drift: 0 };

export function alignmentAt({ logGain, offset, delay, drift }: Alignment, frequencyHz: number): Complex {
  const x = frequencyHz / REFERENCE_HZ;
  return polar(Math.exp(logGain), offset + delay * x + drift * x * x);
}

export interface Fit {
  modes: readonly Mode[];
  alignment: Alignment;
}

export const byFrequency = (modes: readonly Mode[]): Mode[] =>
  [...modes].sort((a, b) => a.frequency - b.frequency);

export interface FitTarget {
  /** Scaled to a gain of about 1 at low frequency. */
  points: Points;
  hasPhase: boolean;
  /** The parts of the alignment that are not known. */
  unknown: readonly (keyof Alignment)[];
  /** The gain at low frequency: 1 unless given, and 0 for a part that should stand still. */
  dcGain?: number;
}

const MIN_DAMPING = 0.01;
const MAX_DAMPING = 0.5;
const MAX_SHARE = 3;
/** However quiet the sensor, a real axis is not linear to better than this. */
const ERROR_FLOOR = 0.02;
const LIMIT_STIFFNESS = 10;
const PENALTIES_PER_MODE = 4;

export function pointWeights(points: Points): number[] {
  // Low frequencies count for a little more, because most of a print's motion is there.
  const floor = (point: Points[number]): number =>
    ERROR_FLOOR * Math.max(gainOf(point), 0.5) ** 0.25 * (point.frequencyHz / 50) ** 0.5;
  return points.map((point) => 1 / Math.hypot(point.noise ?? 0, floor(point)));
}

/** A share costs more in a mode that is broad or near an end of the band, which could mimic a gain or a delay. */
export function shareWeight({ frequency, damping }: Mode, points: Points): number {
  const [nearBottom, nearTop] = [(2.5 * points[0].frequencyHz) / frequency, frequency / lastHz(points)];
  return Math.hypot(1, damping / 0.15) ** 1.5 * Math.hypot(1, nearBottom ** 2, nearTop ** 2);
}

/** Where a mode may lie. Above the measured band it may only be a broad rise, since nothing there was seen. */
export function modeLimits(points: Points): {
  lowestHz: number;
  highestHz: number;
  leastDamping(hz: number): number;
} {
  const topHz = lastHz(points);
  return {
    lowestHz: Math.max(1.1 * points[0].frequencyHz, 8),
    highestHz: 1.4 * topHz,
    leastDamping: (hz) => MIN_DAMPING * Math.max(hz / (0.9 * topHz), 1) ** 12,
  };
}

const outside = (value: number, least: number, most: number): number =>
  Math.min(value - least, 0) + Math.max(value - most, 0);

export class ModeProblem implements LeastSquaresProblem {
  private readonly weights: number[];
  private readonly limits: ReturnType<typeof modeLimits>;

  /**
   * `sharePrice` is the cost of a share of 1, which keeps large cancelling pairs away. `known` supplies
   * the parts of the alignment that are not fitted.
   */
  constructor(
    private readonly target: FitTarget,
    private readonly known: Alignment,
    private readonly sharePrice: number,
  ) {
    this.weights = pointWeights(target.points);
    this.limits = modeLimits(target.points);
  }

  /** Frequencies and dampings go by their logarithms, so every mode is stable. */
  pack({ modes, alignment }: Fit): number[] {
    return [
      ...this.target.unknown.map((key) => alignment[key]),
      ...modes.flatMap(({ frequency, damping, share }) => [Math.log(frequency), Math.log(damping), share]),
    ];
  }

  unpack(parameters: readonly number[]): Fit {
    const alignment = { ...this.known };
    this.target.unknown.forEach((key, i) => (alignment[key] = parameters[i]));
    const modes: Mode[] = [];
    const bounded = (logarithm: number): number => Math.exp(clamp(logarithm, -12, 12));
    for (let i = this.target.unknown.length; i < parameters.length; i += 3)
      modes.push({
        frequency: bounded(parameters[i]),
        damping: bounded(parameters[i + 1]),
        share: parameters[i + 2],
      });
    alignment.logGain = Math.log(bounded(alignment.logGain));
    return { modes, alignment };
  }

  residuals(parameters: readonly number[]): Float64Array {
    const fit = this.unpack(parameters);
    return Float64Array.from([...this.misfit(fit), ...fit.modes.flatMap((mode) => this.penalties(mode))]);
  }

  jacobian(parameters: readonly number[]): number[][] {
    const fit = this.unpack(parameters);
    const rows: number[][] = [];
    this.misfit(fit, rows);
    const step = 1e-6;
    fit.modes.forEach((mode, m) => {
      const now = this.penalties(mode);
      const nudged = [
        { ...mode, frequency: mode.frequency * (1 + step) },
        { ...mode, damping: mode.damping * (1 + step) },
        { ...mode, share: mode.share + step },
      ].map((other) => this.penalties(other));
      for (let p = 0; p < PENALTIES_PER_MODE; p++) {
        const row = parameters.map(() => 0);
        nudged.forEach(
          (then, i) => (row[this.target.unknown.length + 3 * m + i] = (then[p] - now[p]) / step),
        );
        rows.push(row);
      }
    });
    return rows;
  }

  private penalties(mode: Mode): number[] {
    const { frequency, damping, share } = mode;
    const { lowestHz, highestHz, leastDamping } = this.limits;
    const least = Math.min(leastDamping(frequency), 0.3);
    const price = Math.sqrt(this.sharePrice);
    const stiffness = LIMIT_STIFFNESS * Math.max(price, 1);
    return [
      price * share * shareWeight(mode, this.target.points),
      stiffness * outside(Math.log(frequency), Math.log(lowestHz), Math.log(highestHz)),
      (stiffness / 3) * outside(Math.log(damping), Math.log(least), Math.log(MAX_DAMPING)),
      // Magnitudes cannot tell a share's sign, so the usual one is assumed.
      stiffness * outside(share, this.target.hasPhase ? -MAX_SHARE : 0, MAX_SHARE),
    ];
  }

  /** The weighted errors at the points. Their derivatives are added to `jacobian`, if it is given. */
  misfit({ modes, alignment }: Fit, jacobian?: number[][]): number[] {
    const { points, hasPhase, unknown, dcGain = 1 } = this.target;
    const errors: number[] = [];
    const count = unknown.length + 3 * modes.length;
    const [byRe, byIm] = [new Float64Array(count), new Float64Array(count)];
    points.forEach(({ frequencyHz, response }, p) => {
      let [re, im] = [dcGain, 0];
      for (let m = 0, i = unknown.length; m < modes.length; m++, i += 3) {
        // With r = f / frequency, a mode adds share * r² / d, where d = 1 - r² + 2j * damping * r.
        const { frequency, damping, share } = modes[m];
        const r = frequencyHz / frequency;
        const dRe = 1 - r * r;
        const dIm = 2 * damping * r;
        const size = dRe * dRe + dIm * dIm;
        byRe[i + 2] = (r * r * dRe) / size;
        byIm[i + 2] = (-r * r * dIm) / size;
        re += share * byRe[i + 2];
        im += share * byIm[i + 2];
        const overRe = (share * (byRe[i + 2] * dRe + byIm[i + 2] * dIm)) / size;
        const overIm = (share * (byIm[i + 2] * dRe - byRe[i + 2] * dIm)) / size;
        byRe[i + 1] = overIm * dIm;
        byIm[i + 1] = -overRe * dIm;
        byRe[i] = byRe[i + 1] - 2 * overRe;
        byIm[i] = byIm[i + 1] - 2 * overIm;
      }
      unknown.forEach((key, i) => {
        const turn = key === 'offset' ? 1 : (frequencyHz / REFERENCE_HZ) ** (key === 'delay' ? 1 : 2);
        byRe[i] = key === 'logGain' ? re : -im * turn;
        byIm[i] = key === 'logGain' ? im : re * turn;
      });
      // Each error is the model's component along one direction, less the measurement's.
      const weight = this.weights[p];
      const add = (alongRe: number, alongIm: number, measured: number): void => {
        errors.push(weight * (alongRe * re + alongIm * im - measured));
        if (!jacobian) return;
        const row = new Array<number>(count);
        for (let i = 0; i < count; i++) row[i] = weight * (alongRe * byRe[i] + alongIm * byIm[i]);
        jacobian.push(row);
      };
      const factor = alignmentAt(alignment, frequencyHz);
      if (hasPhase) {
        add(factor.re, -factor.im, response.re);
        add(factor.im, factor.re, response.im);
      } else {
        const scale = Math.exp(alignment.logGain) / (Math.hypot(re, im) || 1);
        add(scale * re, scale * im, gainOf(points[p]));
      }
    });
    return errors;
  }
}
