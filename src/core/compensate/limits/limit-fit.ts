// Refits the command where it passes a limit, with the change that costs the nozzle least.
import { clamp } from '../../math/numbers.js';
import type { PinnedSolver } from '../inverse/pinned-solver.js';
import { type KnotLimits, mostAccelAt } from './knot-limits.js';
import type { OpenStretch } from './open-stretch.js';

/** Bounds the work on a stretch that does not fit. */
const MOST_SWEEPS = 40;
/**
 * Parts of the acceleration limit. Klipper keeps time only if its own ramps have some to spare, and from or to a
 * standstill it has only half a knot in which to change speed. Where the target itself needs more, it gets it.
 */
const EASY = 0.7;
const AT_REST = 0.5;
const UTMOST = 0.98;
const OVER_TARGET = 1.12;
const UTMOST_SPEED = 0.999;

/** A limited quantity, as weights on a knot and its two neighbours. */
interface Difference {
  weights: readonly number[];
  /** A fix goes this far under the limit, since its neighbours' fixes will push it back a little. */
  aim: number;
}
const VELOCITY: Difference = { weights: [-1, 1, 0], aim: 0.998 };
const ACCEL: Difference = { weights: [1, -2, 1], aim: 0.95 };

interface Correction {
  shape: Float64Array;
  /** How much one unit of `shape` changes the limited quantity. */
  effect: number;
}

function allowedAccel({ path: { x, y } }: OpenStretch, k: number, limit: number): number {
  const wanted = Math.sqrt((x[k + 1] - 2 * x[k] + x[k - 1]) ** 2 + (y[k + 1] - 2 * y[k] + y[k - 1]) ** 2);
  return clamp(OVER_TARGET * wanted, EASY * limit, UTMOST * limit);
}

export class LimitFit {
  private readonly corrections = new Map<number, Correction[]>();

  /** A correction spreads `spreadKnots` to either side, which lets it cancel its own ringing. */
  constructor(
    private readonly solvers: readonly PinnedSolver[],
    private readonly spreadKnots: number,
  ) {}

  /** Fixes the knots up to `lastChecked` one by one, again and again (Hildreth's method, never releasing a knot). */
  refit(stretch: OpenStretch, limits: KnotLimits): void {
    const { x, y, from, lastChecked: last } = stretch;
    const velocity2 = (UTMOST_SPEED * limits.velocity) ** 2;
    const easy = EASY * limits.accel;
    let start = from - 1;
    let end = last;
    for (let sweep = 0; sweep < MOST_SWEEPS && start <= end; sweep++) {
      let firstFixed = Infinity;
      let lastFixed = -Infinity;
      for (let k = start; k <= end; k++) {
        const velocityX = x[k] - x[k - 1];
        const velocityY = y[k] - y[k - 1];
        const accelX = x[k + 1] - x[k] - velocityX;
        const accelY = y[k + 1] - y[k] - velocityY;
        const isAtRest = (k === from - 1 && stretch.startsAtRest) || (k === stretch.to && stretch.endsAtRest);
        const accel2 = accelX * accelX + accelY * accelY;
        let accel = easy;
        if (isAtRest) accel = AT_REST * mostAccelAt(stretch, k, limits);
        else if (accel2 > easy * easy) accel = allowedAccel(stretch, k, mostAccelAt(stretch, k, limits));
        if (accel2 > accel * accel) this.shorten(stretch, ACCEL, k, accelX, accelY, accel);
        else if (velocityX * velocityX + velocityY * velocityY > velocity2)
          this.shorten(stretch, VELOCITY, k, velocityX, velocityY, UTMOST_SPEED * limits.velocity);
        else continue;
        firstFixed = Math.min(firstFixed, k);
        lastFixed = k;
      }
      start = Math.max(from - 1, firstFixed - this.spreadKnots - 1);
      end = Math.min(last, lastFixed + this.spreadKnots + 1);
    }
  }

  /** Brings the vector (`dx`, `dy`), which is that difference at knot `at`, under `limit`. */
  private shorten(
    { x, y, from, to }: OpenStretch,
    kind: Difference,
    at: number,
    dx: number,
    dy: number,
    limit: number,
  ): void {
    const start = Math.max(at - this.spreadKnots, from);
    const count = Math.min(at + this.spreadKnots + 1, to) - start;
    if (count <= 0) return;
    const { 0: forX, 1: forY } = this.correctionsFor(kind, at - start, count);
    const length = Math.sqrt(dx * dx + dy * dy);
    const effect = (dx * dx * forX.effect + dy * dy * forY.effect) / length;
    if (!(effect > 0)) return;
    const amount = (kind.aim * limit - length) / effect;
    for (let i = 0; i < count; i++) {
      x[start + i] += amount * dx * forX.shape[i];
      y[start + i] += amount * dy * forY.shape[i];
    }
  }

  /** For X and for Y, over `count` knots of which the one at fault is number `centre`. */
  private correctionsFor(kind: Difference, centre: number, count: number): Correction[] {
    const key = ((centre + 1) * 256 + count) * 2 + Number(kind === ACCEL);
    let corrections = this.corrections.get(key);
    if (!corrections) {
      const direction = new Float64Array(count).map((_, i) => kind.weights[i - centre + 1] ?? 0);
      corrections = this.solvers.flatMap((solver) =>
        Array.from({ length: solver.cost.channels }, (_, channel) => {
          const shape = solver.cheapestChange(channel, direction);
          return { shape, effect: shape.reduce((sum, value, i) => sum + value * direction[i], 0) };
        }),
      );
      this.corrections.set(key, corrections);
    }
    return corrections;
  }
}
