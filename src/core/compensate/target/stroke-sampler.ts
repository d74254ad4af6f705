// Samples a stroke, a run of XY motion from rest to rest, at given times.
import { PlannedMove } from '../../plan/planned-move.js';
import type { Move, TimedMove } from '../../gcode/moves.js';

/** Where the sliced path is at each step. */
export class PathSamples {
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly z: Float64Array;
  /** Filament pushed out and drawn back since the stroke began. Kept apart so that neither cancels the other. */
  readonly extruded: Float64Array;
  readonly retracted: Float64Array;
  /** The time in the stroke as sliced, which runs slow wherever the stroke is slowed. */
  readonly slicedSeconds: Float64Array;
  /** The move under way, as an index into the sampler's `moves`. */
  readonly moveIndex: Int32Array;

  constructor(capacity: number) {
    [this.x, this.y, this.z, this.extruded, this.retracted, this.slicedSeconds] = Array.from(
      { length: 6 },
      () => new Float64Array(capacity),
    );
    this.moveIndex = new Int32Array(capacity);
  }

  /** Copies the samples from `first` to `last` so that they begin at `target`. */
  copy(target: number, first: number, last: number): void {
    for (const values of [
      this.x,
      this.y,
      this.z,
      this.extruded,
      this.retracted,
      this.slicedSeconds,
      this.moveIndex,
    ]) {
      values.copyWithin(target, first, last + 1);
    }
  }
}

interface QueuedMove {
  timed: TimedMove;
  startSeconds: number;
  extrudedBefore: number;
  retractedBefore: number;
}

export class StrokeSampler {
  /** The sliced duration of the moves added so far. */
  seconds = 0;
  /** Those that have not been forgotten. */
  moves: Move[] = [];
  private queue: QueuedMove[] = [];
  private extruded = 0;
  private retracted = 0;

  add(timed: TimedMove): void {
    this.moves.push(timed.move);
    this.queue.push({
      timed,
      startSeconds: this.seconds,
      extrudedBefore: this.extruded,
      retractedBefore: this.retracted,
    });
    this.seconds += timed.duration;
    const { extrusion } = timed.move;
    if (extrusion > 0) this.extruded += extrusion;
    else this.retracted -= extrusion;
  }

  /** Drops the first `count` moves, so that every index falls by as much. */
  forget(count: number): void {
    this.moves.splice(0, count);
    this.queue.splice(0, count);
  }

  clear(): void {
    this.moves = [];
    this.queue = [];
    this.seconds = this.extruded = this.retracted = 0;
  }

  /** Fills the samples from `first` to `last` at the rising times that they hold. The first also holds its move. */
  sample(samples: PathSamples, first: number, last: number): void {
    const { queue } = this;
    const { x, y, z, extruded, retracted, slicedSeconds, moveIndex } = samples;
    for (let k = first, index = moveIndex[first]; k <= last; index++) {
      const { timed, startSeconds, extrudedBefore, retractedBefore } = queue[index];
      const { move, duration } = timed;
      const nextSeconds = index + 1 < queue.length ? queue[index + 1].startSeconds : Infinity;
      const perMm = 1 / timed.length;
      const pushed = Math.max(move.extrusion, 0);
      const pulled = Math.max(-move.extrusion, 0);
      // Most moves are plain trapezoids, and a call of their own lets the engine inline it.
      const trapezoid = timed instanceof PlannedMove ? timed : undefined;
      for (; k <= last && slicedSeconds[k] < nextSeconds; k++) {
        const since = slicedSeconds[k] - startSeconds;
        let done = since > 0 ? 1 : 0;
        if (since > 0 && since < duration)
          done = perMm * (trapezoid ? trapezoid.distanceAt(since) : timed.distanceAt(since));
        x[k] = move.x + done * move.dx;
        y[k] = move.y + done * move.dy;
        z[k] = move.z + done * move.dz;
        extruded[k] = extrudedBefore + done * pushed;
        retracted[k] = retractedBefore + done * pulled;
        moveIndex[k] = index;
      }
    }
  }
}
