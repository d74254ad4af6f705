// The fourth stage: turns the command into moves that Klipper will run on time, with the other lines in their places.
import type { Profile } from '../../profile/schema.js';
import type { CommandItem } from '../compensate/command-chunk.js';
import { type Move, copyOfMove } from '../gcode/moves.js';
import { clamp, nearest } from '../math/numbers.js';
import type { MotorLimits } from '../plan/motor-limits.js';
import { PlannerLimits } from '../plan/planner-limits.js';
import { FilamentMeter } from './filament-meter.js';
import { type MovePoints, PointAdjuster } from './move-points.js';
import { MoveQueue } from './move-queue.js';
import { FILAMENT_UNITS, type OutputItem, OutputList } from './output-moves.js';

/** Units to the mm. Z needs finer ones, because a spiral rises by under 1 µm a move. */
const XY_UNITS = 1000;
const Z_UNITS = 10_000;
/** How far a merged move may stray, in mm: from the command, in Z, and in filament. */
const XY_TOLERANCE = 0.0015;
const Z_TOLERANCE = 0.0005;
const FILAMENT_TOLERANCE = 0.0003;

class Position {
  x = 0;
  y = 0;
  z = 0;
}

export class StrokeEmitter {
  private readonly output = new OutputList();
  private readonly adjuster: PointAdjuster;
  private readonly queue: MoveQueue;
  private readonly meter: FilamentMeter;
  private limits: PlannerLimits | undefined;
  /** Where the last move ends, and the time that has passed since without any motion. */
  private at = new Position();
  private idleSeconds = 0;
  /** Where the next move is to end. */
  private aim = new Position();
  /** The chunk's first sliced move whose lines have yet to be placed. */
  private nextLinesIndex = 0;

  constructor(private readonly profile: Profile) {
    this.adjuster = new PointAdjuster(profile.extruder);
    this.queue = new MoveQueue(profile, this.output);
    this.meter = new FilamentMeter(profile.extruder);
  }

  *emit(command: Iterable<CommandItem>): Generator<OutputItem> {
    const { items } = this.output;
    for (const item of command) {
      if (item.kind === 'chunk') this.add(this.adjuster.adjust(item));
      else this.output.add(item);
      for (let i = 0; i < items.length; i++) yield items[i];
      items.length = 0;
    }
  }

  private add(chunk: MovePoints): void {
    const { x, y, z, extruded, retracted, moveIndex, first, last, end } = chunk;
    if (chunk.startsStroke) this.begin(chunk);
    const series: Series[] = [
      { values: x, tolerance: XY_TOLERANCE },
      { values: y, tolerance: XY_TOLERANCE },
      { values: extruded, tolerance: FILAMENT_TOLERANCE },
      { values: retracted, tolerance: FILAMENT_TOLERANCE },
      { values: z, tolerance: Z_TOLERANCE },
    ];
    x[first] = this.at.x;
    y[first] = this.at.y;
    for (let from = first; from < last;) {
      const linesAt = this.nextKnotWithLines(chunk, from);
      const isLabelled = this.nextLinesIndex <= moveIndex[last] && hasLabel(chunk.moves[this.nextLinesIndex]);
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
    this.nextLinesIndex -= moveIndex[last];
    this.queue.flush(end !== undefined);
    if (end) this.end(chunk.moves[moveIndex[last]], this.meter.finish(end.extruded, end.retracted));
  }

  private begin(chunk: MovePoints): void {
    const { x, y, z, linesBefore } = chunk.moves[0];
    this.queue.timing.suit(chunk.alternatingGain);
    Object.assign(this.at, { x, y, z });
    this.idleSeconds = 0;
    this.output.lines(linesBefore);
    this.nextLinesIndex = 1;
  }

  private limitsUnder(motorLimits: MotorLimits): PlannerLimits {
    if (this.limits?.motorLimits !== motorLimits)
      this.limits = new PlannerLimits(this.profile.printer, motorLimits);
    return this.limits;
  }

  /** Covers the knots after `from` up to `last` with as few moves as stay close to them. */
  private run(chunk: MovePoints, series: readonly Series[], from: number, last: number): void {
    const { x, y, extruded } = chunk;
    while (from < last) {
      let to = straightRunEnd(series, from, last);
      const sliced = chunk.moves[chunk.moveIndex[to]];
      this.meter.inspect(sliced);
      const filament = (extruded[to] - extruded[from]) * sliced.settings.flowFactor;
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
  private passLabel(chunk: MovePoints, series: readonly Series[], from: number): number {
    const { x, y, extruded, moveIndex, last, knotSeconds } = chunk;
    const index = this.nextLinesIndex;
    const sliced = chunk.moves[index];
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
    const flow = extruded[knot] - extruded[knot - 1];
    if (late < -0.5 && knot - 1 > from) [knot, late] = [knot - 1, late + 1];
    this.run(chunk, series, from, knot - 1);
    this.placeLines(chunk, index);
    [x[knot], y[knot]] = [endX, endY];
    extruded[knot] += late * flow;
    this.idleSeconds += (1 + late) * knotSeconds;
    this.moveTo(chunk, knot, sliced);
    this.idleSeconds -= late * knotSeconds;
    return knot;
  }

  /** Filament that found no move to ride on is pushed at rest; a remainder below one unit is carried on. */
  private end(lastMove: Move, extrusion: number): void {
    if (Math.abs(extrusion) * FILAMENT_UNITS < 1) return this.output.owe(extrusion);
    const speed = this.profile.extruder.max_extrude_only_velocity / 10;
    const move = Object.assign(copyOfMove(lastMove), {
      dx: 0,
      dy: 0,
      dz: 0,
      extrusion,
      speed,
    });
    this.output.move(move, lastMove, move.settings.limits, Math.abs(extrusion) / speed);
  }

  /** The first knot after `from` that is past a line of the file, or else the chunk's last. */
  private nextKnotWithLines({ moveIndex, last, moves }: MovePoints, from: number): number {
    const lastIndex = moveIndex[last];
    while (this.nextLinesIndex <= lastIndex && !moves[this.nextLinesIndex].linesBefore) this.nextLinesIndex++;
    if (this.nextLinesIndex > lastIndex) return last;
    let knot = from + 1;
    while (moveIndex[knot] < this.nextLinesIndex) knot++;
    return knot;
  }

  /** Places the lines that come before the sliced moves up to `lastIndex`, or up to a label that is put off. */
  private placeLines({ moves }: MovePoints, lastIndex: number): void {
    for (const first = this.nextLinesIndex; this.nextLinesIndex <= lastIndex; this.nextLinesIndex++) {
      const sliced = moves[this.nextLinesIndex];
      const lines = sliced.linesBefore;
      if (!lines) continue;
      if (this.nextLinesIndex > first && hasLabel(sliced)) return;
      this.queue.addLines(lines);
    }
  }

  /** Gives the move all of `idleSeconds`. Its parts share objects, since the engine boxes fractions that are passed. */
  private moveTo(chunk: MovePoints, knot: number, sliced: Move): void {
    const end = knot === chunk.last ? chunk.end : undefined;
    if (end) Object.assign(this.aim, { x: end.x, y: end.y, z: chunk.z[knot] });
    else this.aimAt(chunk, knot, sliced);
    const move = this.queue.spareMove(sliced);
    setPath(move, this.at, this.aim);
    // Filament alone would stop Klipper dead, so it waits for the next move.
    if (!move.dx && !move.dy && !(end && move.dz)) return;

    move.settings = sliced.settings;
    move.lineNumber = sliced.lineNumber;
    move.inputStart = sliced.inputStart;
    move.inputEnd = sliced.inputEnd;
    this.meter.load(move, chunk, knot);
    const limits = this.limitsUnder(chunk.motorLimits).along(sliced, move);
    move.speed = limits.velocity;
    this.queue.add(move, sliced, limits, this.idleSeconds);
    this.idleSeconds = 0;
    const { at, aim } = this;
    this.at = aim;
    this.aim = at;
  }

  private aimAt({ x, y, z, area }: MovePoints, knot: number, sliced: Move): void {
    const { aim } = this;
    aim.x = onGrid(x[knot], area[0]);
    aim.y = onGrid(y[knot], area[1]);
    // Z is rounded only while it moves, so that a layer is at exactly its sliced height.
    aim.z = sliced.dz && z[knot] !== this.at.z ? nearest(z[knot] * Z_UNITS) / Z_UNITS : z[knot];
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
  clamp(nearest(value * XY_UNITS) / XY_UNITS, range[0], range[1]);

/** Less than the last decimal that is written counts as no motion. */
const significant = (mm: number): number => (Math.abs(mm) < 5e-7 ? 0 : mm);

// Finds how many knots one move can cover, where nothing changes.

/** One sampled quantity, and how far a move may stray from it. */
export interface Series {
  values: Float64Array;
  tolerance: number;
}

/** The last knot, up to `last`, that a steady move from knot `from` can end on and stay close to every series. */
function straightRunEnd(series: readonly Series[], from: number, last: number): number {
  // Most moves span one knot, which one acceleration is enough to show.
  for (let i = 0; i < series.length; i++) {
    const { values, tolerance } = series[i];
    if (Math.abs(values[from] - 2 * values[from + 1] + values[from + 2]) > 2 * tolerance) return from + 1;
  }
  let end = from + 1;
  for (let reach = 4; end < last; reach *= 4) {
    const tried = Math.min(from + reach, last);
    end = tried;
    for (let i = 0; i < series.length && end > from + 1; i++) end = runEndOf(series[i], from, end);
    if (end < tried) break;
  }
  return end;
}

/** Narrows the range of slopes that pass close to every knot so far, until the next knot falls outside it. */
function runEndOf({ values, tolerance }: Series, from: number, last: number): number {
  let low = -Infinity;
  let high = Infinity;
  for (let k = from + 1; k <= last; k++) {
    const perKnot = 1 / (k - from);
    const slope = (values[k] - values[from]) * perKnot;
    if (slope < low || slope > high) return k - 1;
    low = Math.max(low, slope - tolerance * perKnot);
    high = Math.min(high, slope + tolerance * perKnot);
  }
  return last;
}
