// The stages, in the order that a move takes. Each takes plain values and gives plain values, only as they are asked
// for, and none knows of another. docs/design/source.md follows a line through them.
//
//   lines -> moves -> timed path -> command -> output moves -> text
import { Compensator } from './compensate/compensator.js';
import type { OutputBlock, PipelineOptions, PipelineTotals } from './contract.js';
import type { OutputItem } from './emit/output-moves.js';
import { StrokeEmitter } from './emit/stroke-emitter.js';
import { GcodeWriter } from './emit/text/gcode-writer.js';
import { ProgressMarks } from './emit/text/progress-marks.js';
import { CalibrationWatch } from './gcode/calibration.js';
import type { SlicedItem } from './gcode/moves.js';
import { GcodeReader } from './gcode/reader.js';
import { Faster } from './plan/faster/faster.js';
import { PathPlanner } from './plan/path-planner.js';
import type { PacedItem } from './plan/timed-path.js';
import { WallSpeeds, avoidsRipple } from './plan/wall-speeds.js';
import { SimulatedPaces } from './simulate/pace-errors.js';
import type { SampledRun } from './simulate/sampling/print-sampler.js';
import { Summary } from './summary.js';

export class Pipeline {
  readonly reader: GcodeReader;
  private readonly walls: WallSpeeds | undefined;
  private readonly faster: Faster | undefined;
  readonly planner: PathPlanner;
  private readonly compensator: Compensator;
  private readonly emitter: StrokeEmitter;
  private readonly writer: GcodeWriter;
  private readonly progress = new ProgressMarks();
  /** It watches what goes in and what comes out, and changes neither. */
  readonly summary: Summary;

  constructor(options: PipelineOptions) {
    const { profile, start, extruderInverse, timeBudgetPercent, ringFree } = options;
    const { filament, slicedFilaments, compensateTests } = options;
    const tried = {
      profile,
      extruderInverse,
      timeBudgetPercent,
      ringFree,
      filament,
      slicedFilaments,
      compensateTests,
    };
    const calibration = compensateTests
      ? undefined
      : new CalibrationWatch(options.testedSubject, options.onWarning);
    this.reader = new GcodeReader(profile, start, calibration);
    this.walls = avoidsRipple(profile) ? new WallSpeeds(options) : undefined;
    this.faster = options.faster
      ? new Faster(
          options,
          (stretch) => new SimulatedPaces(profile, stretch, (paced) => dryRun(paced, tried)),
        )
      : undefined;
    this.planner = new PathPlanner(options);
    this.compensator = new Compensator(profile);
    this.emitter = new StrokeEmitter(profile);
    this.writer = new GcodeWriter(profile, start);
    this.summary = new Summary(options);
  }

  /** Takes the next lines, and gives as much of the output as they settle, in numbers. `watch` sees the input. */
  moves(
    lines: Iterable<string>,
    isLast = false,
    watch = (items: Iterable<SlicedItem>) => items,
  ): Iterable<OutputItem> {
    const sliced = watch(this.reader.read(lines, isLast));
    const quiet = this.walls?.choose(sliced) ?? sliced;
    return this.rewrite(this.faster?.raiseLimits(quiet) ?? quiet);
  }

  rewrite(moves: Iterable<PacedItem>): Iterable<OutputItem> {
    const path = this.planner.plan(this.summary.watchSliced(moves));
    const command = this.compensator.compensate(path);
    const output = this.emitter.emit(command);
    return this.summary.watchOutput(output);
  }

  /** The same as `moves`, in G-code. */
  *text(lines: Iterable<string>, isLast = false): Generator<OutputBlock> {
    for (const block of this.writer.write(this.moves(lines, isLast), isLast))
      yield this.faster ? this.progress.rescale(block, this.planner.speeds.timeRatio) : block;
  }

  /** Gives the closing warnings too. Call it once all the output has been taken. */
  finish(): PipelineTotals {
    const { faster } = this;
    const totals = this.summary.finish(this.planner, this.compensator.totals, faster);
    return faster ? { ...totals, faster: faster.totals, progressMarks: this.progress.marks } : totals;
  }
}

/** Compensates some moves from rest to rest, and keeps only what the simulator needs. */
export function dryRun(items: readonly PacedItem[], options: PipelineOptions): SampledRun {
  const pipeline = new Pipeline({ ...options, faster: false, onWarning: undefined });
  const last = items.findLast((item) => item.kind === 'move');
  const state = last && { settings: last.move.settings, feed: undefined, filament: undefined };
  if (state) for (const item of pipeline.rewrite([...items, { kind: 'end', state }])) void item;
  const { excerpts, slicedSeconds, outputSeconds } = pipeline.finish();
  return { pieces: excerpts, seconds: { sliced: slicedSeconds, sent: outputSeconds } };
}
