// What the compensating thread is asked, as numbers. Each record starts with its kind.
// Of a move's settings it gets only those that compensation reads: the origin, the flow, the advance and the toolhead.
import type { Ceiling } from '../../compensation/limits/ceiling.js';
import type { Arrival } from '../../compensation/stroke-compensator.js';
import { PlannedMove } from '../../motion/planned-move.js';
import { PrinterState } from '../../motion/printer-state.js';
import { type Move, type Settings, type TimedMove, settingsWith } from '../../motion/steps.js';
import type { Profile } from '../../profile/schema.js';
import { toolheadProfile } from '../../profile/toolheads.js';
import { Arc } from '../../travels/arc.js';
import { ShapedMove } from '../../travels/shaped-move.js';
import { SpeedProfile } from '../../travels/speed-profile.js';
import type { PagePipe } from './page-pipe.js';

const [MARK, PLANNED, SHAPED, ARC, SETTINGS, MOST_ACCEL, BEGIN, FINISH, TOTALS, CLOSE] = Array(10).keys();
/** The numbers in each kind of record. */
const SIZES = [2, 13, 13, 6, 6, 2, 7, 1, 1, 1];

/** What holds throughout a stroke. */
export interface StrokeTerms {
  ceiling: Ceiling;
  /** Missing where the extruder is left as sliced. */
  smoothSeconds: number | undefined;
  arrival: Arrival | undefined;
}

/** A `RequestWriter`'s calls come out of the `RequestReader` as the same calls. */
export interface Requests {
  begin(terms: StrokeTerms): void;
  /** The most that the extruder's motor may be asked from now on. */
  mostAccel(accel: number): void;
  add(timed: TimedMove): void;
  finish(): void;
  /** Stands for so many output steps, and is sent back in its place among the chunks. */
  mark(steps: number): void;
  totals(): void;
  close(): void;
}

export class RequestWriter implements Requests {
  private settings: Settings | undefined;
  private motion: SpeedProfile | undefined;
  private accel = NaN;

  constructor(
    private readonly pipe: PagePipe,
    private readonly profile: Profile,
  ) {}

  begin({ ceiling, smoothSeconds = NaN, arrival }: StrokeTerms): void {
    const { velocity, accel, axes } = ceiling;
    const since = arrival?.secondsSince ?? NaN;
    this.write(BEGIN, [velocity, accel, axes?.x ?? NaN, axes?.y ?? NaN, smoothSeconds, since]);
    // It comes as the next move.
    if (arrival) this.add(arrival.timed);
  }

  mostAccel(accel: number): void {
    if (accel !== this.accel) this.write(MOST_ACCEL, [(this.accel = accel)]);
  }

  add(timed: TimedMove): void {
    const { move } = timed;
    if (move.settings !== this.settings) this.useSettings(move.settings);
    if (timed instanceof ShapedMove && timed.motion !== this.motion) this.useMotion(timed.motion);
    const { values } = this.pipe;
    const at = this.start(timed instanceof ShapedMove ? SHAPED : PLANNED);
    values[at + 1] = move.x;
    values[at + 2] = move.y;
    values[at + 3] = move.z;
    values[at + 4] = move.dx;
    values[at + 5] = move.dy;
    values[at + 6] = move.dz;
    values[at + 7] = move.extrusion;
    values[at + 8] = move.speed;
    if (timed instanceof PlannedMove) {
      values[at + 9] = timed.accel;
      values[at + 10] = timed.startSpeed;
      values[at + 11] = timed.cruiseSpeed;
      values[at + 12] = timed.endSpeed;
    } else if (timed instanceof ShapedMove) {
      values[at + 9] = timed.length;
      values[at + 10] = timed.duration;
      values[at + 11] = timed.fromMm;
      values[at + 12] = timed.fromSeconds;
    } else throw new TypeError('This kind of timed move has no record');
  }

  finish(): void {
    this.start(FINISH);
  }

  mark(steps: number): void {
    this.pipe.values[this.start(MARK) + 1] = steps;
  }

  totals(): void {
    this.start(TOTALS);
  }

  close(): void {
    this.start(CLOSE);
  }

  private useSettings(settings: Settings): void {
    const { originX, originY, flowFactor, advance, toolhead } = settings;
    const before = this.settings;
    this.settings = settings;
    const isSamePlace =
      before?.originX === originX && before.originY === originY && before.toolhead === toolhead;
    if (isSamePlace && before.flowFactor === flowFactor && before.advance === advance) return;
    const axes = toolhead?.profile?.axes;
    const index = this.profile.other_toolheads?.findIndex((other) => axes && other.axes === axes) ?? -1;
    this.write(SETTINGS, [originX, originY, flowFactor, advance.seconds ?? 0, index]);
  }

  private useMotion(motion: SpeedProfile): void {
    this.motion = motion;
    for (const { duration, distance, startSpeed, endSpeed, frictionRate } of motion.arcs)
      this.write(ARC, [duration, distance, startSpeed, endSpeed, frictionRate]);
  }

  private start(kind: number): number {
    const at = this.pipe.reserve(SIZES[kind]);
    this.pipe.values[at] = kind;
    return at;
  }

  private write(kind: number, fields: readonly number[]): void {
    const at = this.start(kind) + 1;
    for (let i = 0; i < fields.length; i++) this.pipe.values[at + i] = fields[i];
  }
}

export class RequestReader {
  private settings: Settings;
  /** Those of the next travel, and the latest travel. */
  private readonly arcs: Arc[] = [];
  private motion: SpeedProfile | undefined;
  private awaitingArrival: { terms: StrokeTerms; secondsSince: number } | undefined;

  constructor(
    private readonly profile: Profile,
    private readonly requests: Requests,
  ) {
    this.settings = new PrinterState(profile).settings;
  }

  readonly read = (values: Float64Array, at: number): number => {
    const kind = values[at] | 0;
    if (kind === MARK) this.requests.mark(values[at + 1]);
    else if (kind === PLANNED || kind === SHAPED) this.readMove(values, at);
    else if (kind === ARC)
      this.arcs.push(new Arc(values[at + 1], values[at + 2], values[at + 3], values[at + 4], values[at + 5]));
    else if (kind === FINISH) this.requests.finish();
    else this.readRare(kind, [...values.subarray(at + 1, at + SIZES[kind])]);
    return at + SIZES[kind];
  };

  private readMove(values: Float64Array, at: number): void {
    const move: Move = {
      x: values[at + 1],
      y: values[at + 2],
      z: values[at + 3],
      dx: values[at + 4],
      dy: values[at + 5],
      dz: values[at + 6],
      extrusion: values[at + 7],
      speed: values[at + 8],
      settings: this.settings,
      lineNumber: 0,
      linesBefore: undefined,
    };
    const timed = values[at] === PLANNED ? this.planned(move, values, at) : this.shaped(move, values, at);
    const awaiting = this.awaitingArrival;
    if (!awaiting) return this.requests.add(timed);
    this.awaitingArrival = undefined;
    this.requests.begin({ ...awaiting.terms, arrival: { timed, secondsSince: awaiting.secondsSince } });
  }

  private planned(move: Move, values: Float64Array, at: number): TimedMove {
    const planned = new PlannedMove(move, move.settings.limits, this.profile);
    planned.accel = values[at + 9];
    planned.setSpeeds(values[at + 10], values[at + 11], values[at + 12]);
    return planned;
  }

  private shaped(move: Move, values: Float64Array, at: number): TimedMove {
    if (this.arcs.length || !this.motion) this.motion = new SpeedProfile(this.arcs.splice(0));
    return new ShapedMove(
      move,
      values[at + 9],
      values[at + 10],
      this.motion,
      values[at + 11],
      values[at + 12],
    );
  }

  private readRare(kind: number, fields: number[]): void {
    if (kind === BEGIN) this.readBegin(fields);
    else if (kind === SETTINGS) this.readSettings(fields);
    else if (kind === MOST_ACCEL) this.requests.mostAccel(fields[0]);
    else if (kind === TOTALS) this.requests.totals();
    else this.requests.close();
  }

  private readBegin([velocity, accel, x, y, smoothSeconds, secondsSince]: number[]): void {
    const ceiling = Number.isNaN(x) ? { velocity, accel } : { velocity, accel, axes: { x, y } };
    const terms = { ceiling, smoothSeconds: smoothSeconds || undefined, arrival: undefined };
    if (Number.isNaN(secondsSince)) this.requests.begin(terms);
    else this.awaitingArrival = { terms, secondsSince };
  }

  private readSettings([originX, originY, flowFactor, seconds, index]: number[]): void {
    const other = this.profile.other_toolheads?.[index];
    const toolhead = other && { name: '', profile: toolheadProfile(this.profile, other) };
    this.settings = settingsWith(this.settings, {
      originX,
      originY,
      flowFactor,
      advance: { seconds },
      toolhead,
    });
  }
}
