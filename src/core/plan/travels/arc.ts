// The cheapest way along a line when no limit binds: the motion that minimises the integral of a² + k² v².
import { clamp } from '../../math/numbers.js';

/** Below this k * duration / 2 the hyperbolic form loses its digits, and differs from a cubic by under 1e-6. */
const SLIGHT_FRICTION = 1e-3;

/**
 * With s the time from the middle, the acceleration is `lean * even(s) - bow * odd(s)`. The two shapes are
 * cosh(ks) and sinh(ks) / k over their cosh at the ends, so that nothing overflows; without friction, 1 and s.
 */
export class Arc {
  private readonly half: number;
  private readonly k: number;
  private readonly meanSpeed: number;
  /** odd(half). */
  private readonly reach: number;
  private readonly lean: number;
  private readonly bow: number;

  constructor(
    readonly duration: number,
    readonly distance: number,
    readonly startSpeed: number,
    readonly endSpeed: number,
    frictionRate = 0,
  ) {
    const half = (this.half = duration / 2);
    const k = (this.k = frictionRate * half < SLIGHT_FRICTION ? 0 : frictionRate);
    this.meanSpeed = (startSpeed + endSpeed) / 2;
    this.reach = k ? Math.tanh(k * half) / k : half;
    this.lean = (endSpeed - startSpeed) / (2 * this.reach);
    const surplus = distance - this.meanSpeed * duration;
    this.bow = surplus / (k ? (2 * (half - this.reach)) / (k * k) : (2 / 3) * half * half * half);
  }

  /** Constant acceleration, or a cruise. */
  static ramp(duration: number, startSpeed: number, endSpeed: number): Arc {
    return new Arc(duration, ((startSpeed + endSpeed) / 2) * duration, startSpeed, endSpeed);
  }

  /** 0 where it is too slight to count. */
  get frictionRate(): number {
    return this.k;
  }

  get startAccel(): number {
    return this.lean + this.bow * this.reach;
  }

  get endAccel(): number {
    return this.lean - this.bow * this.reach;
  }

  private odd(s: number): number {
    const { k, half } = this;
    if (!k) return s;
    const size = -Math.exp(k * (Math.abs(s) - half)) * Math.expm1(-2 * k * Math.abs(s));
    return (Math.sign(s) * size) / (k * (1 + Math.exp(-2 * k * half)));
  }

  /** (1 - even(s)) / k², which is zero at both ends. */
  private hump(s: number): number {
    const { k, half } = this;
    if (!k) return (half * half - s * s) / 2;
    return (
      (Math.expm1(k * (s - half)) * Math.expm1(-k * (s + half))) / (k * k * (1 + Math.exp(-2 * k * half)))
    );
  }

  accelAt(seconds: number): number {
    const s = seconds - this.half;
    return this.lean * (1 - this.k * this.k * this.hump(s)) - this.bow * this.odd(s);
  }

  speedAt(seconds: number): number {
    const s = seconds - this.half;
    return this.meanSpeed + this.lean * this.odd(s) + this.bow * this.hump(s);
  }

  distanceAt(seconds: number): number {
    const { k, half } = this;
    const s = seconds - half;
    const underHump = k
      ? (seconds - this.odd(s) - this.reach) / (k * k)
      : (seconds * seconds * (3 * half - seconds)) / 6;
    return this.meanSpeed * seconds - this.lean * this.hump(s) + this.bow * underHump;
  }

  /** The first `seconds` of this arc, which are themselves optimal. */
  until(seconds: number): Arc {
    return new Arc(seconds, this.distanceAt(seconds), this.startSpeed, this.speedAt(seconds), this.k);
  }

  /** The speed where the acceleration changes sign, if it does. */
  get turningSpeed(): number | undefined {
    if (!(this.startAccel * this.endAccel < 0)) return undefined;
    const { k, lean, bow, half } = this;
    const s = k ? Math.atanh(clamp((k * lean) / bow, -1, 1)) / k : lean / bow;
    return this.speedAt(half + clamp(s, -half, half));
  }

  /**
   * How far in from the start (`side` 1) or from the end (`side` -1) the size of the acceleration has fallen to
   * that of `accel`. Negative if that lies outside the arc, and NaN if it lies nowhere.
   */
  secondsUntilAccel(accel: number, side: 1 | -1): number {
    const { k, lean, half } = this;
    const bow = side * this.bow;
    if (!k) return bow * accel > 0 ? half + (lean - accel) / bow : NaN;
    // With z = exp(-k t) the acceleration is fading * z + growing / z.
    const decay = Math.exp(-2 * k * half);
    const fading = (lean + bow / k) / (1 + decay);
    const growing = ((lean - bow / k) * decay) / (1 + decay);
    const z = (accel + Math.sign(accel) * Math.sqrt(accel * accel - 4 * fading * growing)) / (2 * fading);
    return -Math.log(z) / k;
  }

  /** The integral of squared acceleration. */
  get effort(): number {
    const { k, lean, bow, half, reach } = this;
    if (!k) return 2 * half * (lean * lean + (bow * bow * half * half) / 3);
    const flat = half / Math.cosh(k * half) ** 2;
    return lean * lean * (reach + flat) + (bow * bow * (reach - flat)) / (k * k);
  }

  /** The integral of squared speed. */
  get squaredSpeed(): number {
    const { k, lean, bow, half, meanSpeed, distance } = this;
    if (k) {
      const atEnds = this.endSpeed * this.endAccel - this.startSpeed * this.startAccel;
      return (atEnds + bow * distance - this.effort) / (k * k) + meanSpeed * distance;
    }
    const swings = half ** 3 * ((2 / 3) * lean * lean + (4 / 15) * bow * bow * half * half);
    return 2 * meanSpeed * (distance - meanSpeed * half) + swings;
  }
}
