// The steps of a file while they wait for their pace.
import type { KeptWords, Move, PassedLine } from '../../gcode/moves.js';
import type { Hurry } from '../headroom.js';
import type { Feature } from './features.js';

export interface MoveStep {
  move: Move;
  feature: Feature;
  layer: number;
  /** Nothing leaves it at its sliced pace. */
  hurry?: Hurry;
}

export type Step = MoveStep | { line: PassedLine } | { words: KeptWords };

/** Bounds memory. A stage that holds this much decides with what it has. */
export const MOST_HELD_WEIGHT = 1 << 23;

export const weightOf = (step: Step): number => 256 + ('line' in step ? step.line.text.length : 0);

/** At its feed, so never more than its real time. */
export const steadySeconds = ({ dx, dy, dz, speed }: Move): number =>
  Math.sqrt(dx * dx + dy * dy + dz * dz) / speed;

export interface HurriedSink {
  move(move: Move, hurry?: Hurry): void;
  line(line: PassedLine): void;
  keepWords(words: KeptWords): void;
}

export function send(step: Step, sink: HurriedSink): void {
  if ('move' in step) sink.move(step.move, step.hurry);
  else if ('line' in step) sink.line(step.line);
  else sink.keepWords(step.words);
}
