// The end of the pipeline: emits and writes, and samples both files for the summary.
import type { Ceiling } from './plan/motor-limits.js';
import { GcodeWriter } from './emit/text/gcode-writer.js';
import type { OutputBuffer } from './emit/text/output-buffer.js';
import { StrokeEmitter } from './emit/stroke-emitter.js';
import type { Limits, ModalState, Move, PassedLine, TimedMove } from './gcode/moves.js';
import type { Excerpt } from './simulate/sampling/piece.js';
import { PrintSampler } from './simulate/sampling/print-sampler.js';
import type { ProcessOptions } from './contract.js';
import { NoteTaker, type PrintNotes } from './emit/print-notes.js';

/** It may run later, so it must not read what may have changed by then. */
export type OutputStep = (output: OutputStage) => void;

/** The way to the output. */
export type InTurn = (step: OutputStep) => void;

export interface OutputTotals extends PrintNotes {
  busiestSecond: number;
  excerpts: Excerpt[];
}

export class OutputStage {
  readonly writer: GcodeWriter;
  readonly emitter: StrokeEmitter;
  private readonly sampler: PrintSampler;
  private readonly notes: NoteTaker;

  constructor(
    options: ProcessOptions,
    readonly buffer: OutputBuffer,
  ) {
    const { profile, onWarning = () => {} } = options;
    this.writer = new GcodeWriter(profile, buffer);
    this.emitter = new StrokeEmitter(
      profile,
      this.writer,
      (move, limits) => this.sent(move, limits),
      onWarning,
    );
    this.sampler = new PrintSampler(options);
    this.notes = new NoteTaker(() => this.writer.handoverSeconds);
  }

  /** Takes each move of the sliced file, to compare the output with. */
  sliced(move: Move): void {
    this.sampler.sliced(move);
    this.notes.move(move);
  }

  /** Writes a move of Z or filament alone. */
  restMove({ move, duration }: TimedMove): void {
    this.writer.lines(move.linesBefore);
    this.writer.restMove(move, duration);
    this.sent(move, move.settings.limits);
  }

  /** Writes a line that the head has come to rest for. Its moves run under `ceiling`. */
  lineAtRest(line: PassedLine, seconds: number, ceiling: Ceiling): void {
    this.sampler.passed(line);
    if (line.effect === 'foreign') this.notes.handover(line);
    this.writer.line(line, seconds, ceiling);
  }

  /** Puts the printer back before the closing comments, which slicers and Moonraker expect to find last. */
  end(state: ModalState, closing: readonly PassedLine[]): OutputTotals {
    const { writer } = this;
    writer.end(state);
    writer.lines(closing);
    return {
      ...this.notes.finish(),
      busiestSecond: writer.busiestSecond.moves,
      excerpts: this.sampler.finish(),
    };
  }

  private sent(move: Move, limits: Limits): void {
    this.sampler.sent(move, limits, this.writer.smoothTime.seconds);
  }
}
