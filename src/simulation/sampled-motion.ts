// A stretch of moves as positions at even steps of time.
import type { Settings } from '../motion/steps.js';
import { LOOK_AHEAD_SECONDS, type Stretch } from './recording.js';

export interface Track {
  readonly x: Float64Array;
  readonly y: Float64Array;
}

/** Where the file's coordinates jump, as after homing, the track carries on without a jump. */
export interface SampledMotion extends Track {
  readonly stepSeconds: number;
  readonly startSeconds: number;
  /** The samples from `first` up to `end` are the stretch itself; the others lead into it and out of it. */
  readonly first: number;
  readonly end: number;
  /** For each sample: the index of its move, and the fraction of that move which is done. */
  readonly moveIndex: Int32Array;
  readonly progress: Float64Array;
  /** The printer's own shaper, from each sample at which it changes. */
  readonly shapers: readonly { from: number; frequencies: Settings['shaper'] }[];
}

export function sampleMotion(stretch: Stretch, stepSeconds: number, runInSeconds: number): SampledMotion {
  const { moves, fromSeconds, toSeconds } = stretch;
  const earliest = Math.min(fromSeconds, moves[0].startSeconds) - LOOK_AHEAD_SECONDS;
  const skipped = Math.floor(Math.max(earliest, fromSeconds - runInSeconds) / stepSeconds);
  const startSeconds = skipped * stepSeconds;
  const sampleAt = (seconds: number): number => Math.ceil(seconds / stepSeconds) - skipped;
  const count = sampleAt(toSeconds + LOOK_AHEAD_SECONDS);
  const [x, y, progress] = [0, 1, 2].map(() => new Float64Array(count));
  const moveIndex = new Int32Array(count);
  const shapers = [{ from: 0, frequencies: moves[0].timed.move.settings.shaper }];
  let [k, fromX, fromY] = [0, 0, 0];
  for (let i = 0; i < moves.length; i++) {
    const { timed } = moves[i];
    const { dx, dy, settings } = timed.move;
    if (settings.shaper !== shapers[shapers.length - 1].frequencies)
      shapers.push({ from: k, frequencies: settings.shaper });
    const until = i + 1 < moves.length ? Math.min(sampleAt(moves[i + 1].startSeconds), count) : count;
    for (; k < until; k++) {
      const seconds = startSeconds + k * stepSeconds - moves[i].startSeconds;
      const done =
        seconds <= 0 ? 0 : seconds >= timed.duration ? 1 : timed.distanceAt(seconds) / timed.length;
      x[k] = fromX + done * dx;
      y[k] = fromY + done * dy;
      progress[k] = done;
      moveIndex[k] = i;
    }
    fromX += dx;
    fromY += dy;
  }
  const [first, end] = [sampleAt(fromSeconds), sampleAt(toSeconds)];
  return { x, y, stepSeconds, startSeconds, first, end, moveIndex, progress, shapers };
}
