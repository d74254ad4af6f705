// Motion along a line as a chain of arcs.
import { findRoot } from '../../math/find-root.js';
import { ZERO_FRACTION } from '../../math/layouts.js';
import type { PlannedMove } from '../planned-move.js';
import { Arc } from './arc.js';

/** A phase shorter than this is rounding, and its acceleration would be noise. */
const SHORTEST_SECONDS = 1e-12;

export class SpeedProfile {
  readonly arcs: readonly Arc[];
  /** When and where each arc starts, and lastly the end. */
  private readonly times = [ZERO_FRACTION];
  private readonly distances = [ZERO_FRACTION];

  constructor(arcs: readonly Arc[]) {
    this.arcs = arcs.filter((arc) => arc.duration > SHORTEST_SECONDS);
    this.arcs.forEach((arc, i) => {
      this.times.push(this.times[i] + arc.duration);
      this.distances.push(this.distances[i] + arc.distance);
    });
  }

  /** The trapezoids that Klipper gives these moves. */
  static asPlanned(moves: readonly PlannedMove[]): SpeedProfile {
    const arcs: Arc[] = [];
    for (const move of moves) {
      arcs.push(
        Arc.ramp(move.accelSeconds, move.startSpeed, move.cruiseSpeed),
        Arc.ramp(move.cruiseSeconds, move.cruiseSpeed, move.cruiseSpeed),
        Arc.ramp(move.decelSeconds, move.cruiseSpeed, move.endSpeed),
      );
    }
    return new SpeedProfile(arcs);
  }

  get duration(): number {
    return this.times[this.arcs.length];
  }

  get distance(): number {
    return this.distances[this.arcs.length];
  }

  /** The integral of squared acceleration. */
  get effort(): number {
    return this.arcs.reduce((sum, arc) => sum + arc.effort, 0);
  }

  get peakSpeed(): number {
    return this.arcs.reduce(
      (most, arc) => Math.max(most, arc.startSpeed, arc.endSpeed, arc.turningSpeed ?? 0),
      0,
    );
  }

  private arcIndex(seconds: number): number {
    let index = 0;
    while (index + 1 < this.arcs.length && this.times[index + 1] <= seconds) index++;
    return index;
  }

  distanceAt(seconds: number): number {
    const i = this.arcIndex(seconds);
    return this.distances[i] + this.arcs[i].distanceAt(seconds - this.times[i]);
  }

  speedAt(seconds: number): number {
    const i = this.arcIndex(seconds);
    return this.arcs[i].speedAt(seconds - this.times[i]);
  }

  accelAt(seconds: number): number {
    const i = this.arcIndex(seconds);
    return this.arcs[i].accelAt(seconds - this.times[i]);
  }

  /** The arcs of the first `seconds`. */
  arcsUntil(seconds: number): Arc[] {
    const i = this.arcIndex(seconds);
    return [...this.arcs.slice(0, i), this.arcs[i].until(seconds - this.times[i])];
  }

  /** When `distance` is reached. */
  secondsAt(distance: number): number {
    return findRoot((seconds) => this.distanceAt(seconds) - distance, 0, this.duration, SHORTEST_SECONDS);
  }
}
