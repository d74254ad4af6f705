// Gives every move its speed. The file's limits, the motors', --faster, belt ripple and the time budget all meet here.
import { type Move, type PassedLine, type TimedMove, copyOfMove, settingsWith } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';
import { Headroom, type RaisedLimits } from './headroom.js';
import { LookAhead, planFromRest } from './look-ahead.js';
import type { MotorLimits } from './motor-limits.js';
import { PassedMoves } from './passed-moves.js';
import { PlannedMove } from './planned-move.js';
import { PlannerLimits } from './planner-limits.js';
import { type PacedMove, type WholeMove, atItsSpeed, changedSpeedOf } from './timed-path.js';
import { RetractionMerger } from './travels/retraction-merger.js';
import { StillPace } from './travels/still-pace.js';
import { TravelShaper } from './travels/travel-shaper.js';
import type { TravelOptions, TravelTotals } from './travels/travel-totals.js';

/** A print whose plan has grown by this part, beyond its time budget, is behind. Compensation adds about as much again. */
const BEHIND = 0.005;

export class SpeedPlanner {
  /** The time of all that has been planned, before compensation. */
  plannedSeconds = 0;
  /** The part of that which keeps walls off the belts' ripple. */
  wallSeconds = 0;
  readonly headroom: Headroom;
  private readonly profile: Profile;
  private readonly budget: number;
  // In the order that a move takes.
  private readonly merger: RetractionMerger | undefined;
  private readonly lookAhead: LookAhead;
  private readonly shaper: TravelShaper;
  private readonly timed: TimedMove[] = [];
  private readonly passedMoves: PassedMoves;
  private stillPace: StillPace | undefined;
  /** The latest move's. A travel that the merger holds back takes that of the line which it leads to. */
  private raised: RaisedLimits | undefined;

  /** `sliced` gives the time that Klipper would take for the file so far. */
  constructor(
    options: TravelOptions & { profile: Profile },
    private readonly sliced: { readonly seconds: number },
  ) {
    const { profile } = options;
    this.profile = profile;
    this.budget = (options.timeBudgetPercent ?? 0) / 100;
    this.headroom = new Headroom(profile);
    if (options.retractDuringTravel) this.merger = new RetractionMerger(profile, (move) => this.plan(move));
    this.lookAhead = new LookAhead(profile, (move) => this.shaper.add(move));
    this.shaper = new TravelShaper(
      profile,
      options,
      (move) => this.headroom.nozzleLimits(move),
      (timed) => this.count(timed),
    );
    this.passedMoves = new PassedMoves(profile);
  }

  /** The planned time over the sliced file's, so far. */
  get timeRatio(): number {
    return this.plannedSeconds / this.sliced.seconds || 1;
  }

  get travelTotals(): TravelTotals {
    const { merger, shaper } = this;
    if (!merger) return shaper.totals;
    const { before, after } = shaper.totals.effort;
    const effort = { before: before + merger.effort.before, after: after + merger.effort.after };
    return { ...shaper.totals, effort, retraction: merger.totals };
  }

  /** Returns the moves whose speeds no later move can change. */
  add(paced: PacedMove): TimedMove[] {
    const move = this.take(paced);
    this.raised = paced.raised;
    if (this.merger) this.merger.add(move);
    else this.plan(move);
    return this.timed.splice(0);
  }

  /** Brings the head to rest, and returns every move that was held. */
  stop(): TimedMove[] {
    this.merger?.stop();
    this.lookAhead.stop();
    this.shaper.stop();
    return this.timed.splice(0);
  }

  /** Paces a move that Klipper's own ramps are to run, from rest to rest, so that it leaves the least ringing. */
  alone(paced: PacedMove): WholeMove & { timed: TimedMove } {
    const { headroom } = this;
    const sliced = this.take(paced);
    const model = sliced.settings.toolhead?.profile ?? this.profile;
    if (this.stillPace?.profile !== model) this.stillPace = new StillPace(model);
    const { speed, accel } = this.stillPace.choose(
      new PlannedMove(sliced, headroom.limitsFor(sliced, paced.raised), model),
    );
    const limits = new PlannerLimits(this.profile.printer, headroom.motorLimits).alone(accel);
    const move = Object.assign(copyOfMove(sliced), { speed });
    const [timed] = planFromRest([copyOfMove(move, settingsWith(move.settings, { limits }))], this.profile);
    this.plannedSeconds += timed.duration;
    return { kind: 'wholeMove', move, limits, seconds: timed.duration, timed };
  }

  /** Times a line that the head has come to rest for. Its moves run under `motorLimits`. */
  timeLine(line: PassedLine, motorLimits: MotorLimits): number {
    const seconds = (line.seconds ?? 0) + this.passedMoves.add(line, motorLimits);
    this.plannedSeconds += seconds;
    return seconds;
  }

  /** Ends a run of such lines' moves, and returns the time that no line has been given. */
  stopLines(): number {
    const seconds = this.passedMoves.stop();
    this.plannedSeconds += seconds;
    return seconds;
  }

  private take(paced: PacedMove): Move {
    this.wallSeconds += changedSpeedOf(paced)?.addedSeconds ?? 0;
    return atItsSpeed(paced);
  }

  private plan(move: Move): void {
    this.lookAhead.add(move, this.headroom.limitsFor(move, this.raised));
  }

  private count(timed: TimedMove): void {
    const { headroom } = this;
    this.timed.push(timed);
    this.plannedSeconds += timed.duration;
    const allowed = this.budget + (this.wallSeconds / this.sliced.seconds || 0);
    headroom.isCatchingUp = headroom.fileAsksTooMuch && this.timeRatio > 1 + BEHIND + allowed;
  }
}
