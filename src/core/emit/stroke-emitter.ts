// Turns command points into moves that Klipper will run on time, with the file's other lines in their places.
import type { Ceiling } from '../plan/motor-limits.js';
import { clamp } from '../math/clamp.js';
import { nearest } from '../math/nearest.js';
import { type Limits, type Move, copyOfMove } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';
import { FilamentMeter } from './filament-meter.js';
import type { GcodeWriter } from './text/gcode-writer.js';
import { FILAMENT_STEPS } from './text/move-lines.js';
import type { MovePoints } from './move-points.js';
import { MoveQueue } from './move-queue.js';
import { PlannerLimits } from './planner-limits.js';
import { type Series, straightRunEnd } from './straight-runs.js';
import type { WholeMove } from './whole-move.js';

/** Steps to the mm. Z needs finer ones, because a spiral rises by under 1 µm a move. */
const XY_STEPS = 1000;
const Z_STEPS = 10_000;
/** How far a merged move may stray, in mm: from the command, in Z, and in filament. */
const XY_TOLERANCE = 0.0015;
const Z_TOLERANCE = 0.0005;
const FILAMENT_TOLERANCE = 0.0003;

/** A chunk's points, with what holds for their whole stroke. The emitter may change the points. */
export interface StrokePoints extends MovePoints {
  ceiling: Ceiling;
  moveAt(index: number): Move;
}

class Position {
  x = 0;
  y = 0;
  z = 0;
}

export class StrokeEmitter {
  private readonly queue: MoveQueue;
  private readonly meter: FilamentMeter;
  private limits: PlannerLimits | undefined;
  /** Where the last move ends, and the time that has passed since without any motion. */
  private at = new Position();
  private idleSeconds = 0;
  /** Where the next move is to end. */
  private aim = new Position();
  /** The first sliced move whose lines have yet to be placed. */
  private nextLinesIndex = 0;

  constructor(
    private readonly profile: Profile,
    private readonly writer: GcodeWriter,
    /** Told of each move as it is written. The move is reused afterwards. */
    private readonly onMove: (move: Move, limits: Limits) => void,
    warn: (message: string) => void,
  ) {
    this.queue = new MoveQueue(profile, writer, onMove);
    this.meter = new FilamentMeter(profile.extruder, warn);
  }

  addWhole({ move, limits, timed }: WholeMove): void {
    this.meter.inspect(move);
    this.writer.compensatedMove(move, limits, timed.duration);
    this.onMove(move, limits);
  }

  add(chunk: StrokePoints): void {
    const { x, y, z, laid, retracted, moveIndex, first, last, end } = chunk;
    if (chunk.startsStroke) this.begin(chunk);
    const series: Series[] = [
      { values: x, tolerance: XY_TOLERANCE },
      { values: y, tolerance: XY_TOLERANCE },
      { values: laid, tolerance: FILAMENT_TOLERANCE },
      { values: retracted, tolerance: FILAMENT_TOLERANCE },
      { values: z, tolerance: Z_TOLERANCE },
    ];
    x[first] = this.at.x;
    y[first] = this.at.y;
    for (let from = first; from < last;) {
      const linesAt = this.nextKnotWithLines(chunk, from);
      const isLabelled =
        this.nextLinesIndex <= moveIndex[last] && hasLabel(chunk.moveAt(this.nextLinesIndex));
      if (isLabelled) from = this.passLabel(chunk, series, from);
      else {
        this.run(chunk, series, from, linesAt);
        this.placeLines(chunk, moveIndex[linesAt]);
        from = linesAt;
      }
    }
    // Only a label that is put off may wait for the next chunk.
    const lastPassed = moveIndex[last] - (end ? 0 : 1);
    while (this.nextLinesIndex <= lastPassed) this.placeLines(chunk, lastPassed);
    this.queue.flush(end !== undefined);
    if (end) this.end(chunk.moveAt(moveIndex[last]), this.meter.finish(end.laid, end.retracted));
  }

  private begin(chunk: StrokePoints): void {
    const { x, y, z, linesBefore } = chunk.moveAt(0);
    this.queue.timing.suit(chunk.alternatingGain);
    Object.assign(this.at, { x, y, z });
    this.idleSeconds = 0;
    this.writer.lines(linesBefore);
    this.nextLinesIndex = 1;
  }

  private limitsUnder(ceiling: Ceiling): PlannerLimits {
    if (this.limits?.ceiling !== ceiling) this.limits = new PlannerLimits(this.profile.printer, ceiling);
    return this.limits;
  }

  /** Covers the knots after `from` up to `last` with as few moves as stay close to them. */
  private run(chunk: StrokePoints, series: readonly Series[], from: number, last: number): void {
    const { x, y, laid } = chunk;
    while (from < last) {
      let to = straightRunEnd(series, from, last);
      const sliced = chunk.moveAt(chunk.moveIndex[to]);
      this.meter.inspect(sliced);
      const filament = (laid[to] - laid[from]) * sliced.settings.flowFactor;
      if (
        to > from + 1 &&
        filament > this.meter.mostFor(Math.sqrt((x[to] - x[from]) ** 2 + (y[to] - y[from]) ** 2))
      )
        to = from + 1;
      this.idleSeconds += (to - from) * chunk.knotSeconds;
      this.moveTo(chunk, to, sliced);
      from = to;
    }
  }

  /**
   * An object's label in the middle of a line. The next move must end where the sliced one does, so the label is put
   * off to the knot before that, and the knot nearest to that end is moved onto it. Returns the knot reached.
   */
  private passLabel(chunk: StrokePoints, series: readonly Series[], from: number): number {
    const { x, y, laid, moveIndex, last, knotSeconds } = chunk;
    const index = this.nextLinesIndex;
    const sliced = chunk.moveAt(index);
    let knot = from + 1;
    while (knot < last && moveIndex[knot] <= index) knot++;
    if (moveIndex[knot] <= index && !chunk.end) {
      this.run(chunk, series, from, last);
      return last;
    }
    const [endX, endY] = [sliced.x + sliced.dx, sliced.y + sliced.dy];
    const [stepX, stepY] = [x[knot] - x[knot - 1], y[knot] - y[knot - 1]];
    const along = ((endX - x[knot]) * stepX + (endY - y[knot]) * stepY) / (stepX * stepX + stepY * stepY);
    // In knots, and 0 on a chunk's last, which the next chunk starts from.
    let late = knot < last ? clamp(along || 0, -1, 0) : 0;
    const flow = laid[knot] - laid[knot - 1];
    if (late < -0.5 && knot - 1 > from) [knot, late] = [knot - 1, late + 1];
    this.run(chunk, series, from, knot - 1);
    this.placeLines(chunk, index);
    [x[knot], y[knot]] = [endX, endY];
    laid[knot] += late * flow;
    this.idleSeconds += (1 + late) * knotSeconds;
    this.moveTo(chunk, knot, sliced);
    this.idleSeconds -= late * knotSeconds;
    return knot;
  }

  /** Filament that found no move to ride on is pushed at rest; a remainder below one step is carried on. */
  private end(lastMove: Move, extrusion: number): void {
    if (Math.abs(extrusion) * FILAMENT_STEPS < 1) return this.writer.owe(extrusion);
    const speed = this.profile.extruder.max_extrude_only_velocity / 10;
    const move = Object.assign(copyOfMove(lastMove), {
      dx: 0,
      dy: 0,
      dz: 0,
      extrusion,
      speed,
    });
    this.writer.restMove(move, Math.abs(extrusion) / speed);
  }

  /** The first knot after `from` that is past a line of the file, or else the chunk's last. */
  private nextKnotWithLines({ moveIndex, last, moveAt }: StrokePoints, from: number): number {
    const lastIndex = moveIndex[last];
    while (this.nextLinesIndex <= lastIndex && !moveAt(this.nextLinesIndex).linesBefore)
      this.nextLinesIndex++;
    if (this.nextLinesIndex > lastIndex) return last;
    let knot = from + 1;
    while (moveIndex[knot] < this.nextLinesIndex) knot++;
    return knot;
  }

  /** Places the lines that come before the sliced moves up to `lastIndex`, or up to a label that is put off. */
  private placeLines({ moveAt }: StrokePoints, lastIndex: number): void {
    for (const first = this.nextLinesIndex; this.nextLinesIndex <= lastIndex; this.nextLinesIndex++) {
      const sliced = moveAt(this.nextLinesIndex);
      const lines = sliced.linesBefore;
      if (!lines) continue;
      if (this.nextLinesIndex > first && hasLabel(sliced)) return;
      this.queue.addLines(lines);
    }
  }

  /** Gives the move all of `idleSeconds`. Its parts share objects, since the engine boxes fractions that are passed. */
  private moveTo(chunk: StrokePoints, knot: number, sliced: Move): void {
    const end = knot === chunk.last ? chunk.end : undefined;
    if (end) Object.assign(this.aim, { x: end.x, y: end.y, z: chunk.z[knot] });
    else this.aimAt(chunk, knot, sliced);
    const move = this.queue.spareMove(sliced);
    setPath(move, this.at, this.aim);
    // Filament alone would stop Klipper dead, so it waits for the next move.
    if (!move.dx && !move.dy && !(end && move.dz)) return;

    move.settings = sliced.settings;
    move.lineNumber = sliced.lineNumber;
    this.meter.load(move, chunk, knot);
    const limits = this.limitsUnder(chunk.ceiling).along(sliced, move);
    move.speed = limits.velocity;
    this.queue.add(move, limits, this.idleSeconds);
    this.idleSeconds = 0;
    const { at, aim } = this;
    this.at = aim;
    this.aim = at;
  }

  private aimAt({ x, y, z, area }: StrokePoints, knot: number, sliced: Move): void {
    const { aim } = this;
    aim.x = onGrid(x[knot], area[0]);
    aim.y = onGrid(y[knot], area[1]);
    // Z is rounded only while it moves, so that a layer is at exactly its sliced height.
    aim.z = sliced.dz && z[knot] !== this.at.z ? nearest(z[knot] * Z_STEPS) / Z_STEPS : z[knot];
  }
}

function setPath(move: Move, from: Position, to: Position): void {
  move.x = from.x;
  move.y = from.y;
  move.z = from.z;
  move.dx = significant(to.x - from.x);
  move.dy = significant(to.y - from.y);
  move.dz = significant(to.z - from.z);
}

const hasLabel = ({ linesBefore }: Move): boolean =>
  linesBefore?.some((line) => line.effect === 'object') ?? false;

/** The hard check on the bed comes after rounding, so that rounding cannot cross an edge. */
const onGrid = (value: number, range: readonly number[]): number =>
  clamp(nearest(value * XY_STEPS) / XY_STEPS, range[0], range[1]);

/** Less than the last decimal that is written counts as no motion. */
const significant = (mm: number): number => (Math.abs(mm) < 5e-7 ? 0 : mm);
