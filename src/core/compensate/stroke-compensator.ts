// Computes the command for each stroke, a chunk at a time: retime the target, invert, add friction, keep the
// limits, feed the plastic.
import { clamp } from '../math/numbers.js';
import { ZERO_FRACTION } from '../math/layouts.js';
import type { Move } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';
import type { Arrival, Stroke, StrokeMove } from '../plan/timed-path.js';
import { type CommandChunk, copyOfChunk } from './command-chunk.js';
import { type ExtruderSettings, ExtruderInverse } from './extruder/extruder-inverse.js';
import { FrictionOffsets } from './friction-offsets.js';
import { InverseByHeight } from './inverse/inverse-by-height.js';
import type { MachineInverse } from './inverse/inverse-design.js';
import type { Channels } from './inverse/window-cost.js';
import { Bed, type BedArea } from './limits/bed.js';
import type { MotorLimits } from '../plan/motor-limits.js';
import type { OpenStretch } from './limits/open-stretch.js';
import { knotLimits } from './limits/knot-limits.js';
import { CommandLimiter } from './limits/command-limiter.js';
import { CAPACITY, SETTLED, StrokeTarget } from './target/stroke-target.js';

// The arrays hold: the settled past, up to SETTLED | a chunk | its margin | the solver's preview.
/** Knots settled at a time. More would solve the margin less often, and redo more after a slowdown. */
const CHUNK = 768;
/** Solved and checked beyond a chunk, so that a slowdown never has to reach back into settled motion. */
const MARGIN = 96;
const CHUNK_END = SETTLED + CHUNK;
const MARGIN_END = CHUNK_END + MARGIN;
/** The end of the margin is left unchecked, since a correction there would lack room to spread. */
const LAST_CHECKED = MARGIN_END - MARGIN / 4;
/**
 * What ringing along the path costs against ringing across it, once the extruder keeps pace with the mean nozzle:
 * it bunches the plastic, which moves the line's edge by up to half as much.
 */
const ALONG_COST = 0.25;
/** The command's head start on a stroke that begins with a printed line, and its time to settle at a stroke's end. */
const LEAD_SECONDS = 0.006;
const TAIL_SECONDS = 0.0015;
/** A print that has grown by this part, as one of many short strokes does, gets half the lead and no tail after a line. */
const AFFORDABLE_GROWTH = 0.018;

type SolverChannels = Record<'coefficients' | 'targets', Channels>;

export class StrokeCompensator {
  /** The time added by slowing down. */
  slowedSeconds = ZERO_FRACTION;
  /** That, and the time added at the strokes' ends. */
  addedSeconds = ZERO_FRACTION;
  readonly limiter: CommandLimiter;

  private slicedSeconds = ZERO_FRACTION;
  private readonly inverses: InverseByHeight;
  private readonly bed: Bed;
  private readonly target: StrokeTarget;
  readonly extruder: ExtruderInverse;
  private readonly command = [new Float64Array(CAPACITY), new Float64Array(CAPACITY)];
  private readonly friction: FrictionOffsets | undefined;
  /** The command less what friction takes from it, which is what the inverse solves for. */
  private readonly felt: readonly Float64Array[];
  /** What each solver works on, where X and Y have one each, and where they share one. */
  private readonly separate: SolverChannels[];
  private readonly coupled: SolverChannels[];
  private inverse!: MachineInverse;
  private stroke!: Stroke;
  private extruderSettings: ExtruderSettings | undefined;
  /** Where the stroke ends, in its sliced time, once that is known. */
  private lastSeconds = Infinity;
  private startsStroke = true;
  private readonly slicedAt = (knot: number): Move =>
    this.target.sampler.moves[this.target.path.moveIndex[knot]];

  constructor(profile: Profile) {
    this.inverses = InverseByHeight.of(profile);
    const { knotSeconds } = this.inverses;
    this.target = new StrokeTarget(knotSeconds);
    const { x, y } = this.target.path;
    this.friction = FrictionOffsets.of(profile);
    this.felt = this.friction?.felt ?? this.command;
    // A coefficient's shape begins one knot before its own.
    const [forX, forY] = this.felt.map((values) => values.subarray(1));
    this.separate = [
      { coefficients: [forX], targets: [x] },
      { coefficients: [forY], targets: [y] },
    ];
    this.coupled = [{ coefficients: [forX, forY], targets: [x, y] }];
    this.limiter = new CommandLimiter(knotSeconds, (knots) => this.target.slowAround(knots));
    this.extruder = new ExtruderInverse(profile.extruder, knotSeconds);
    this.bed = new Bed(profile);
  }

  /** Takes a move that has X or Y in it. */
  add({ timed, stroke, extruderAccel }: StrokeMove): void {
    const { sampler } = this.target;
    sampler.add(timed);
    const { smoothSeconds, advanceSeconds, melt } = stroke.extruder;
    this.extruderSettings = smoothSeconds
      ? { smoothSeconds, advanceSeconds, melt, mostAccel: extruderAccel }
      : undefined;
    if (sampler.moves.length === 1) this.begin(timed.move, stroke);
  }

  /** Ends the stroke, with the command at rest on the sliced position. */
  end(): void {
    const { seconds, moves } = this.target.sampler;
    this.lastSeconds = seconds + (this.isLate && moves[moves.length - 1].extrusion > 0 ? 0 : TAIL_SECONDS);
  }

  /** Whether enough of the stroke is known to settle some. */
  get hasChunk(): boolean {
    const { target } = this;
    return (
      this.lastSeconds < Infinity || target.sampler.seconds > target.secondsAt(SETTLED) + this.heldSeconds
    );
  }

  /** Settles one chunk, or all that is left of the stroke. */
  nextChunk(): CommandChunk {
    let chunk: CommandChunk | undefined;
    while (!chunk) chunk = this.attempt();
    const copy = copyOfChunk(chunk);
    this.settle(chunk);
    return copy;
  }

  private get isLate(): boolean {
    return this.addedSeconds > AFFORDABLE_GROWTH * this.slicedSeconds;
  }

  /** The motion that must be known before a chunk can be settled. */
  private get heldSeconds(): number {
    return (CHUNK + MARGIN + this.inverse.previewKnots) * this.inverses.knotSeconds;
  }

  private begin(first: Move, stroke: Stroke): void {
    this.stroke = stroke;
    this.felt[0].fill(first.x, 0, SETTLED + 1);
    this.felt[1].fill(first.y, 0, SETTLED + 1);
    if (stroke.arrival) this.remember(stroke.arrival);
    const lead = this.isLate ? LEAD_SECONDS / 2 : LEAD_SECONDS;
    this.target.begin(first.extrusion > 0 ? lead : 0, this.extruderSettings ? ALONG_COST : 0);
    this.startsStroke = true;
    this.inverse = this.inverses.at(first.z);
  }

  /** Makes a move the command's past, whose ringing the inverse then cancels like any other. */
  private remember({ timed, secondsSince }: Arrival): void {
    const { move, length, duration } = timed;
    for (let k = 0; k < SETTLED; k++) {
      const seconds = duration + secondsSince - (SETTLED - k) * this.inverses.knotSeconds;
      const left = 1 - timed.distanceAt(clamp(seconds, 0, duration)) / length;
      this.felt[0][k] -= left * move.dx;
      this.felt[1][k] -= left * move.dy;
    }
  }

  /** Returns nothing if a limit made it slow the target down, after which it must be tried again. */
  private attempt(): CommandChunk | undefined {
    const { limitFit: fit, response } = this.inverse;
    const { motorLimits } = this.stroke;
    const stretch = this.retime(this.lastSeconds);
    this.invert(stretch);
    this.friction?.add(stretch, response, knotLimits(motorLimits, this.inverses.knotSeconds).accel);
    const area = this.areaAround(stretch);
    if (!this.limiter.limit(stretch, { motorLimits, area, fit })) return undefined;
    this.friction?.follow(stretch);
    const chunk = this.chunkOf(stretch, motorLimits, area);
    const overdriven = this.extruderSettings
      ? this.extruder.solve(chunk, stretch.to, response, this.extruderSettings, this.felt)
      : [];
    return this.target.slowAround(overdriven) ? undefined : chunk;
  }

  /** Samples the target to the end of the margin or of the stroke, and holds it still for the preview beyond. */
  private retime(lastSeconds: number): OpenStretch {
    const { path } = this.target;
    const { previewKnots, errorFilters } = this.inverse;
    const reach = { lastRetimed: MARGIN_END, lastPreviewed: MARGIN_END + previewKnots, lastSeconds };
    const sampled = this.target.fill(reach, errorFilters);
    const endsAtRest = sampled <= MARGIN_END;
    const to = endsAtRest ? sampled : MARGIN_END;
    path.x.fill(path.x[sampled], sampled, to + previewKnots);
    path.y.fill(path.y[sampled], sampled, to + previewKnots);
    return {
      x: this.command[0],
      y: this.command[1],
      path,
      slicedAt: this.slicedAt,
      from: SETTLED + 1,
      lastKept: endsAtRest ? to : CHUNK_END,
      lastChecked: endsAtRest ? to : LAST_CHECKED,
      to,
      startsAtRest: this.startsStroke,
      endsAtRest,
    };
  }

  /** Fills the stretch's command, which comes to rest at its end if the stroke does. */
  private invert({ to, endsAtRest }: OpenStretch): void {
    const { windows, endings } = this.inverse;
    const channels = windows.length === 1 ? this.coupled : this.separate;
    for (let i = 0; i < windows.length; i++) {
      const { coefficients, targets } = channels[i];
      const slideUntil = endsAtRest ? to - 1 - endings[i].mostKnots : to;
      let at = SETTLED;
      for (; at < slideUntil; at += windows[i].keptKnots) windows[i].slide(coefficients, targets, at);
      if (endsAtRest) endings[i].finish(coefficients, targets, at, to - 1);
    }
  }

  private areaAround({ to }: OpenStretch): BedArea {
    const { path, sampler } = this.target;
    const { originX, originY } = sampler.moves[path.moveIndex[SETTLED]].settings;
    return [
      this.bed.rangeAround(0, originX, path.x.subarray(SETTLED, to + 1)),
      this.bed.rangeAround(1, originY, path.y.subarray(SETTLED, to + 1)),
    ];
  }

  private chunkOf(
    { x, y, lastKept, startsAtRest, endsAtRest }: OpenStretch,
    motorLimits: MotorLimits,
    area: BedArea,
  ): CommandChunk {
    const { path, sampler } = this.target;
    return {
      kind: 'chunk',
      x,
      y,
      fittedExtruded: this.extruderSettings && this.extruder.extruded,
      path,
      moves: sampler.moves,
      first: SETTLED,
      last: lastKept,
      startsStroke: startsAtRest,
      endsStroke: endsAtRest,
      knotSeconds: this.inverses.knotSeconds,
      alternatingGain: this.inverse.alternatingGain,
      motorLimits,
      area,
    };
  }

  private settle(chunk: CommandChunk): void {
    const { target } = this;
    const { last } = chunk;
    const commandSeconds = (last - SETTLED) * this.inverses.knotSeconds;
    const from = target.secondsAt(SETTLED);
    const to = target.secondsAt(last);
    this.slowedSeconds += target.isSlowed ? commandSeconds - (to - from) : 0;
    const slicedSeconds = Math.min(to, target.sampler.seconds) - Math.max(from, 0);
    this.slicedSeconds += slicedSeconds;
    this.addedSeconds += commandSeconds - slicedSeconds;
    this.startsStroke = false;
    if (this.extruderSettings) this.extruder.settle(chunk);
    if (chunk.endsStroke) {
      this.lastSeconds = Infinity;
      return target.clear();
    }
    for (const values of this.command) values.copyWithin(0, last - SETTLED, last + 1);
    this.friction?.settle(last);
    target.settle(last, MARGIN_END);
    // The new inverse takes the settled command as its past, so a change of model causes no jump.
    this.inverse = this.inverses.at(target.path.z[SETTLED]);
  }
}
