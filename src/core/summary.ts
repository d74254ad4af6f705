// Watches the sliced moves and the output go by: it counts them, samples them for the simulator, and warns.
import type { CompensationTotals } from './compensate/compensator.js';
import type { PipelineOptions, PipelineTotals } from './contract.js';
import type { OutputItem } from './emit/output-moves.js';
import { NoteTaker } from './emit/print-notes.js';
import { timeWarning } from './emit/time-warning.js';
import { type Advance, type Limits, type Move, laysFilament, movesInPlane } from './gcode/moves.js';
import { chooseMelt } from './model/melt-choice.js';
import { BusiestSecond } from './plan/busiest-second.js';
import type { Faster } from './plan/faster/faster.js';
import type { PathPlanner } from './plan/path-planner.js';
import type { PacedItem } from './plan/timed-path.js';
import { avoidsRipple } from './plan/wall-speeds.js';
import { FileWarnings } from './plan/warnings/file-warnings.js';
import { meshWarning, profileWarnings } from './plan/warnings/printer-warnings.js';
import { PrintSampler } from './simulate/sampling/print-sampler.js';
import { WallMap } from './simulate/sampling/wall-map.js';

const NO_ROOM =
  "In places the motors' limits leave no room to compensate, so Klipper will lag there. Check the profile's axes and motors.";

/** Of one file, sliced or sent. */
export class MoveCounts {
  moves = 0;
  /** The planner's highest acceleration in mm/s²: on any XY move, and on one that lays filament. */
  maxAccel = 0;
  printAccel = 0;
  /** The largest pressure advance on a move that lays filament. */
  advance: Advance = {};
  /** As of the last XY move. */
  macroCap: Limits['macroCap'];

  add(move: Move, limits = move.settings.limits): void {
    this.moves++;
    if (!movesInPlane(move)) return;
    if (limits.accel > this.maxAccel) this.maxAccel = limits.accel;
    this.macroCap = limits.macroCap;
    if (!laysFilament(move)) return;
    const { advance } = move.settings;
    if (limits.accel > this.printAccel) this.printAccel = limits.accel;
    if ((advance.seconds ?? 0) > (this.advance.seconds ?? 0)) this.advance = advance;
  }
}

export class Summary {
  readonly sampler: PrintSampler;
  readonly walls: WallMap | undefined;
  readonly counts = { sliced: new MoveCounts(), sent: new MoveCounts() };
  private readonly warn: (message: string) => void;
  private readonly fileWarnings: FileWarnings;
  private readonly notes = new NoteTaker();
  private readonly busiestSecond = new BusiestSecond();
  private outputSeconds = 0;

  constructor(private readonly options: PipelineOptions) {
    const { profile, onWarning = () => {} } = options;
    this.warn = onWarning;
    this.sampler = new PrintSampler(options);
    this.walls = avoidsRipple(profile) ? new WallMap() : undefined;
    this.fileWarnings = new FileWarnings(profile, onWarning);
    for (const message of profileWarnings(profile)) onWarning(message);
    const { notice } = chooseMelt(options);
    if (notice) onWarning(notice);
  }

  *watchSliced(items: Iterable<PacedItem>): Generator<PacedItem> {
    const { fileWarnings, counts } = this;
    for (const item of items) {
      this.sampler.sliced(item);
      if (item.kind === 'move') {
        counts.sliced.add(item.move);
        fileWarnings.move(item.move);
        this.walls?.add(item);
      } else if (item.kind === 'line') {
        for (const move of item.line.presumedMoves ?? []) counts.sliced.add(move);
        fileWarnings.line(item.line);
      }
      yield item;
    }
  }

  *watchOutput(items: Iterable<OutputItem>): Generator<OutputItem> {
    const { counts, busiestSecond } = this;
    for (const item of items) {
      this.sampler.sent(item);
      if (item.kind === 'move') {
        counts.sent.add(item.move, item.limits);
        busiestSecond.count(this.outputSeconds);
      } else if (item.kind === 'line' && item.line.presumedMoves) {
        for (const move of item.line.presumedMoves) counts.sent.add(move, item.limits);
        busiestSecond.count(this.outputSeconds);
      }
      if (item.kind === 'move' || item.kind === 'line') this.notes.add(item);
      if (item.kind === 'smoothTime') this.outputSeconds += item.stillSeconds;
      else if (item.kind !== 'words' && item.kind !== 'end') this.outputSeconds += item.seconds;
      yield item;
    }
  }

  finish(planner: PathPlanner, compensation: CompensationTotals, faster: Faster | undefined): PipelineTotals {
    const { profile, timeBudgetPercent = 0 } = this.options;
    const { outputSeconds } = this;
    const { plannedSeconds, wallSeconds, headroom, travelTotals } = planner.speeds;
    const { slowedSeconds, addedSeconds, worstDeviationMm } = compensation;
    const slicedSeconds = planner.sliced.seconds;
    const notes = this.notes.finish();
    const times = { slicedSeconds, outputSeconds, plannedSeconds, addedSeconds, slowedSeconds };
    const account = {
      ...times,
      budget: timeBudgetPercent / 100 + (Math.max(wallSeconds, 0) / slicedSeconds || 0),
      stops: notes.stops,
      motorLimits: headroom.motorLimits,
    };
    const warnings = [
      ...(faster?.warnings() ?? []),
      ...planner.extruder.warnings(),
      ...(compensation.unresolvedPeaks ? [NO_ROOM] : []),
      ...meshWarning(profile, headroom.motorLimits),
      ...timeWarning(profile, account, this.counts.sliced),
    ];
    for (const message of warnings) this.warn(message);
    return {
      ...notes,
      slicedSeconds,
      busiestSecond: this.busiestSecond.moves,
      slowedSeconds,
      worstDeviationMm,
      excerpts: this.sampler.finish(),
      travels: travelTotals,
      melt: planner.extruder.usedMelt,
      ...(this.walls && { walls: this.walls.totals }),
      outputSeconds,
    };
  }
}
