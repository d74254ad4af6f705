// Turns command points into moves that Klipper will run on time, with the file's other lines in their places.
import type { Ceiling } from '../compensation/limits/ceiling.js';
import type { CommandChunk } from '../compensation/command-chunk.js';
import { CAPACITY } from '../compensation/target/stroke-target.js';
import { clamp } from '../math/clamp.js';
import { nearest } from '../math/nearest.js';
import { settingThatAllows } from '../motion/axis-limits.js';
import { withoutCruiseLimit } from '../motion/limits.js';
import { type Limits, type Move, type PassedLine, copyOfMove, laysFilament } from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';
import { evenOutFlow } from './even-flow.js';
import { FilamentMeter } from './filament-meter.js';
import { FILAMENT_STEPS, type GcodeWriter } from './gcode-writer.js';
import { MoveTiming, TimedSegment } from './move-timing.js';
import { cancelRampOffsets } from './ramp-offsets.js';
import { type Track, straightRunEnd } from './straight-runs.js';

/** Fast enough not to bind between short moves. Klipper's arc rule still holds turns to the acceleration limit. */
const CORNER_VELOCITY = 40;
/** Steps to the mm. Z needs finer ones, because a spiral rises by under 1 µm a move. */
const XY_STEPS = 1000;
const Z_STEPS = 10_000;
/** How far a merged move may stray, in mm: from the command, in Z, and in filament. */
const XY_TOLERANCE = 0.0015;
const Z_TOLERANCE = 0.0005;
const FILAMENT_TOLERANCE = 0.0003;
/** Moves held back, because their feeds depend on what follows. */
const HELD_BACK = 8;
/** Moves written at a time: few enough to stay in the processor's cache. */
const BATCH = 64;

class Position {
  x = 0;
  y = 0;
  z = 0;
}

export class StrokeEmitter {
  private readonly timing = new MoveTiming();
  private readonly meter: FilamentMeter;
  /** A pool, of which the first `waiting` are in use. */
  private readonly segments: TimedSegment[] = [];
  private waiting = 0;
  /** The chunk's points and filament, once adjusted for Klipper's ramps and flow steps. */
  private readonly x = new Float64Array(CAPACITY);
  private readonly y = new Float64Array(CAPACITY);
  private readonly laid = new Float64Array(CAPACITY);
  private readonly retracted = new Float64Array(CAPACITY);
  private ceiling: Ceiling | undefined;
  private limits!: Limits;
  /** Where the last move ends, and the time that has passed since without any motion. */
  private readonly at = new Position();
  private idleSeconds = 0;
  /** The first sliced move whose lines have yet to be placed. */
  private nextLinesIndex = 0;
  /** Whether an object has begun or ended since the last XY move. */
  private isPastBoundary = false;
  /**
   * After a cancelled object, Klipper runs the next XY move from wherever the head was left. While this is not 0,
   * that move is still to come, and must be dry and have at least this feed.
   */
  private rejoinFeed = 0;

  constructor(
    private readonly profile: Profile,
    private readonly writer: GcodeWriter,
    /** Told of each move as it is written. The move is reused afterwards. */
    private readonly onMove: (move: Move, limits: Limits) => void,
    warn: (message: string) => void,
  ) {
    this.meter = new FilamentMeter(profile.extruder, warn);
  }

  /** Writes lines that come between strokes. */
  linesAtRest(lines: readonly PassedLine[] | undefined): void {
    this.isPastBoundary ||= hasObjectBoundary(lines);
    this.writer.lines(lines);
  }

  add(chunk: CommandChunk): void {
    const { path, first, last } = chunk;
    if (chunk.startsStroke) this.begin(chunk);
    const { x, y, laid, retracted } = this;
    const tracks: Track[] = [
      { values: x, tolerance: XY_TOLERANCE },
      { values: y, tolerance: XY_TOLERANCE },
      { values: laid, tolerance: FILAMENT_TOLERANCE },
      { values: retracted, tolerance: FILAMENT_TOLERANCE },
      { values: path.z, tolerance: Z_TOLERANCE },
    ];
    const flowStepLimit = this.profile.extruder.instantaneous_corner_velocity;
    evenOutFlow(chunk, chunk.laid, flowStepLimit, laid);
    evenOutFlow(chunk, path.retracted, flowStepLimit, retracted);
    cancelRampOffsets(chunk, x, y);
    [x[first], y[first]] = [this.at.x, this.at.y];
    for (let from = first, linesAt = first; from < last;) {
      if (linesAt <= from) linesAt = this.nextKnotWithLines(chunk, from);
      let to = this.rejoinFeed ? from + 1 : straightRunEnd(tracks, from, linesAt);
      const sliced = chunk.moveAt(path.moveIndex[to]);
      this.meter.inspect(sliced);
      const filament = (laid[to] - laid[from]) * sliced.settings.flowFactor;
      if (to > from + 1 && filament > this.meter.mostFor(Math.hypot(x[to] - x[from], y[to] - y[from])))
        to = from + 1;
      this.moveTo(chunk, to, (to - from) * chunk.knotSeconds, sliced);
      if (to === linesAt) this.placeLines(chunk, to);
      if (this.waiting >= BATCH + HELD_BACK) this.write(BATCH);
      from = to;
    }
    this.write(chunk.endsStroke ? this.waiting : this.waiting - HELD_BACK);
    if (chunk.endsStroke) this.end(chunk);
  }

  private begin(chunk: CommandChunk): void {
    const { ceiling } = chunk;
    const { x, y, z, linesBefore } = chunk.moveAt(0);
    if (ceiling !== this.ceiling) {
      this.ceiling = ceiling;
      this.limits = withoutCruiseLimit({
        ...settingThatAllows(this.profile.printer, ceiling),
        squareCornerVelocity: CORNER_VELOCITY,
      });
    }
    this.timing.suit(chunk.alternatingGain);
    Object.assign(this.at, { x, y, z });
    this.idleSeconds = 0;
    this.linesAtRest(linesBefore);
    if (this.isPastBoundary) this.prepareRejoin(chunk.moveAt(0));
    this.isPastBoundary = false;
    this.nextLinesIndex = 1;
  }

  /** A label in the middle of a line has no travel to stand in for, and a dry move there would leave a mark. */
  private prepareRejoin(sliced: Move): void {
    if (!laysFilament(sliced)) this.rejoinFeed = Math.min(sliced.speed, this.limits.velocity);
  }

  /** Filament that found no move to ride on is pushed at rest; a remainder below one step is carried on. */
  private end({ path, last, moveAt }: CommandChunk): void {
    const extrusion = this.meter.finish(path.laid[last], path.retracted[last]);
    if (Math.abs(extrusion) * FILAMENT_STEPS < 1) return this.writer.owe(extrusion);
    const speed = this.profile.extruder.max_extrude_only_velocity / 10;
    const move = Object.assign(copyOfMove(moveAt(path.moveIndex[last])), {
      dx: 0,
      dy: 0,
      dz: 0,
      extrusion,
      speed,
    });
    this.writer.restMove(move, Math.abs(extrusion) / speed);
  }

  /** The first knot after `from` that is past a line of the file, or else the chunk's last. */
  private nextKnotWithLines({ path, last, moveAt }: CommandChunk, from: number): number {
    const lastIndex = path.moveIndex[last];
    while (this.nextLinesIndex <= lastIndex && !moveAt(this.nextLinesIndex).linesBefore)
      this.nextLinesIndex++;
    if (this.nextLinesIndex > lastIndex) return last;
    let knot = from + 1;
    while (path.moveIndex[knot] < this.nextLinesIndex) knot++;
    return knot;
  }

  private placeLines({ path, moveAt }: CommandChunk, knot: number): void {
    for (; this.nextLinesIndex <= path.moveIndex[knot]; this.nextLinesIndex++) {
      const sliced = moveAt(this.nextLinesIndex);
      const lines = sliced.linesBefore;
      if (!lines) continue;
      if (hasObjectBoundary(lines)) this.prepareRejoin(sliced);
      const segment = this.segments[this.waiting - 1];
      if (this.waiting) segment.linesAfter = segment.linesAfter?.concat(lines) ?? lines;
      else this.writer.lines(lines);
    }
  }

  private moveTo(chunk: CommandChunk, knot: number, seconds: number, sliced: Move): void {
    const { path, area } = chunk;
    const { at, meter } = this;
    const isEnd = chunk.endsStroke && knot === chunk.last;
    const x = isEnd ? path.x[knot] : onGrid(this.x[knot], area[0]);
    const y = isEnd ? path.y[knot] : onGrid(this.y[knot], area[1]);
    // Z is rounded only while it moves, so that a layer is at exactly its sliced height.
    const z =
      sliced.dz && !isEnd && path.z[knot] !== at.z ? nearest(path.z[knot] * Z_STEPS) / Z_STEPS : path.z[knot];
    const dx = significant(x - at.x);
    const dy = significant(y - at.y);
    const dz = significant(z - at.z);
    this.idleSeconds += seconds;
    // Filament alone would stop Klipper dead, so it waits for the next move.
    if (!dx && !dy && !(isEnd && dz)) return;

    const most = meter.mostFor(Math.sqrt(dx * dx + dy * dy)) / sliced.settings.flowFactor;
    const move = this.segments[this.waiting]?.move ?? copyOfMove(sliced);
    move.x = at.x;
    move.y = at.y;
    move.z = at.z;
    move.dx = dx;
    move.dy = dy;
    move.dz = dz;
    move.extrusion = this.rejoinFeed ? 0 : meter.take(this.laid[knot], this.retracted[knot], most);
    move.speed = this.limits.velocity;
    move.settings = sliced.settings;
    move.lineNumber = sliced.lineNumber;
    this.queue(move, this.rejoinFeed);
    at.x = x;
    at.y = y;
    at.z = z;
    this.rejoinFeed = 0;
  }

  private queue(move: Move, leastFeed: number): void {
    const { segments, waiting, limits, profile } = this;
    const segment = (segments[waiting] ??= new TimedSegment(move, limits, profile));
    segment.describe(move, limits, profile);
    const flowStepLimit = profile.extruder.instantaneous_corner_velocity;
    segment.cornerSpeed = waiting ? Math.sqrt(segment.cornerSpeed2(segments[waiting - 1], flowStepLimit)) : 0;
    segment.wantedSeconds = this.idleSeconds;
    segment.leastFeed = leastFeed;
    segment.linesAfter = undefined;
    this.idleSeconds = 0;
    this.waiting++;
  }

  private write(count: number): void {
    if (count <= 0) return;
    const { segments, writer, limits } = this;
    this.timing.solve(segments, this.waiting, count);
    for (let i = 0; i < count; i++) {
      const { move, duration, linesAfter } = segments[i];
      writer.compensatedMove(move, limits, duration, linesAfter);
      this.onMove(move, limits);
      writer.lines(linesAfter);
    }
    this.waiting -= count;
    for (let i = 0; i < this.waiting; i++)
      [segments[i], segments[count + i]] = [segments[count + i], segments[i]];
  }
}

const hasObjectBoundary = (lines: readonly PassedLine[] | undefined): boolean =>
  lines?.some((line) => line.effect === 'object') ?? false;

/** The hard check on the bed comes after rounding, so that rounding cannot cross an edge. */
const onGrid = (value: number, range: readonly number[]): number =>
  clamp(nearest(value * XY_STEPS) / XY_STEPS, range[0], range[1]);

/** Less than the last decimal that is written counts as no motion. */
const significant = (mm: number): number => (Math.abs(mm) < 5e-7 ? 0 : mm);
