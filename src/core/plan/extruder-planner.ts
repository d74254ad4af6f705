// Decides where the extruder is inverted, and under which smooth time, advance and melt.
import { SlicedDemand } from './sliced-demand.js';
import { UsualFlow, advanceForMelt, shortestSmoothSeconds } from './smooth-time.js';
import { motorLimitsFor, knowsMotors } from './motor-limits.js';
import { AdvanceOverride, SmoothTimeOverride } from './smooth-time-override.js';
import { changesSmoothing } from '../gcode/state/extruder-settings.js';
import {
  type Advance,
  type Move,
  type PassedLine,
  type Settings,
  type TimedMove,
  knowsAdvance,
  laysFilament,
} from '../gcode/moves.js';
import { clamp } from '../math/numbers.js';
import type { ExtruderModel } from '../model/extruder.js';
import { type MeltChoice, type MeltOptions, chooseMelt } from '../model/melt-choice.js';
import type { SmoothTimeChange } from './timed-path.js';

/** Each change stops the head, so one is made only for a smooth time this much shorter, or longer. */
const WORTH_SHORTENING = 0.9;
const WORTH_LENGTHENING = 1.4;
/** The same for a melt's advance, as a part of it. */
const WORTH_ANOTHER_ADVANCE = 0.15;
/** A melt's flow differs more from move to move. Under a shorter smooth time, that would make us slow down for the motor. */
const SHORTEST_FOR_MELT = 0.022;
/** A corner swings the acceleration from one sign to the other, at the part of the motor limit that lines may use. */
const CORNER_JUMP = 1.6;

export interface ExtruderOptions extends MeltOptions {
  /** False leaves the filament and pressure advance's smooth time as sliced. */
  extruderInverse?: boolean;
}

export interface UsedMelt {
  /** Its key in the profile's `extruder.melts`, unless it is `extruder.melt`. */
  name?: string;
  advanceSeconds: number;
}

type Change = SmoothTimeChange | undefined;

export class ExtruderPlanner {
  /** The melt that has been inverted, if any, and the advance that this ran under. */
  usedMelt: UsedMelt | undefined;
  private readonly choice: MeltChoice;
  private readonly demand = new SlicedDemand();
  /** What the emitter's will be, once it has come as far as the file has been read. */
  private readonly smoothTime = new SmoothTimeOverride();
  private readonly ourAdvance = new AdvanceOverride();
  private readonly usualFlow: UsualFlow;
  private readonly isOn: boolean;
  private readonly accelJump: number;
  private advance: Advance = {};
  private mostAdvance = 0;
  private hasUnknownSmoothing = false;
  private hasPrinted = false;
  /** Whether the latest move stayed as sliced. */
  private isAsSliced = false;

  constructor(private readonly options: ExtruderOptions) {
    const { firmware } = options.profile;
    this.choice = chooseMelt(options);
    this.usualFlow = new UsualFlow(options.profile.extruder);
    this.isOn = options.extruderInverse !== false && firmware?.extruder_smoothing !== 'other';
    // A pause brakes at the motor limit. Without `motors` that is near the lines' own, whose corners then ask more.
    this.accelJump = motorLimitsFor(options.profile).accel * (knowsMotors(options.profile) ? 1 : CORNER_JUMP);
  }

  /** Takes each move as Klipper would time the sliced file. */
  sliced(timed: TimedMove, startSeconds: number): void {
    if (!this.isOn) return;
    this.demand.add(timed, startSeconds);
    if (!timed.move.settings.toolhead && laysFilament(timed.move)) {
      this.hasPrinted = true;
      this.usualFlow.add(timed);
    }
    const { seconds, smoothSeconds } = timed.move.settings.advance;
    this.hasUnknownSmoothing ||=
      !timed.move.settings.toolhead &&
      seconds !== 0 &&
      (seconds === undefined || smoothSeconds === undefined) &&
      laysFilament(timed.move);
  }

  /** Call it where the head and the filament have been still, and nothing is held. */
  whileStill(settings: Settings): Change {
    this.advance = settings.advance;
    return this.improveSmoothTime(settings, 0);
  }

  /** Where the file itself has changed the smoothing, the head has stopped for that already. */
  afterLine(line: PassedLine): Change {
    const { settings, haltsKlipper } = line;
    this.smoothTime.follow(line);
    this.ourAdvance.follow(line);
    const isChanged = changesSmoothing(this.advance, settings.advance);
    this.advance = settings.advance;
    return isChanged && haltsKlipper && !this.isAsSliced ? this.whileStill(settings) : undefined;
  }

  /** Call it before a stroke's first move. A stop leaves no mark before a travel, once the last retraction is over. */
  beforeStroke(move: Move, duration: number): Change {
    this.isAsSliced = false;
    const halfSeconds = (move.settings.advance.smoothSeconds ?? 0) / 2;
    if (move.extrusion || duration < halfSeconds) return undefined;
    return this.improveSmoothTime(move.settings, halfSeconds);
  }

  /** Call it at rest, before a move that stays as sliced. It gets the file's own smooth time. */
  beforeSlicedMove({ advance }: Settings): Change {
    this.isAsSliced = true;
    return this.giveBack(advance.smoothSeconds);
  }

  /** Whether a macro leaves the advance in doubt here. Ours could then not be put back later, so `giveBack` must come first. */
  losesAdvanceAt({ settings }: PassedLine): boolean {
    return this.ourAdvance.seconds !== undefined && Boolean(settings.unknown.pressure_advance);
  }

  /** Call it at rest. It puts back the file's own smooth time and advance. */
  giveBack(own = this.advance.smoothSeconds): Change {
    const advanceSeconds = this.ourAdvance.ownSeconds;
    if (!own || (this.smoothTime.seconds ?? advanceSeconds) === undefined) return undefined;
    return this.use({ seconds: own, ownSeconds: own, stillSeconds: own / 2, advanceSeconds });
  }

  /** For a stroke that begins with these settings. */
  modelFor({ advance }: Settings): ExtruderModel {
    if (!this.isOn || !advance.seconds || !advance.smoothSeconds) return {};
    const smoothSeconds = this.smoothTime.seconds ?? advance.smoothSeconds;
    const advanceSeconds = this.ourAdvance.seconds;
    if (!advanceSeconds) return { smoothSeconds };
    this.usedMelt = { name: this.choice.name, advanceSeconds };
    return { smoothSeconds, advanceSeconds, melt: this.choice.melt };
  }

  /** The extruder's limit, or what the sliced file has asked so far if that is more. */
  get mostAccel(): number {
    return Math.max(this.options.profile.extruder.max_extrude_only_accel, this.demand.accel);
  }

  *warnings(): Generator<string> {
    if (this.isOn && this.choice.melt && !this.usedMelt && !this.hasUnknownSmoothing && this.hasPrinted)
      yield 'The melt was not compensated, since pressure advance is off or a macro sets it to an unknown value. Set it in printer.cfg or in the slicer.';
    if (this.hasUnknownSmoothing)
      yield 'The profile does not give pressure advance and its smooth time, so the extruder is left as sliced and most of the gain is lost. Add them with "unring tune --config printer.cfg -o PROFILE".';
  }

  private improveSmoothTime(settings: Settings, stillSeconds: number): Change {
    const { advance, unknown } = settings;
    const own = advance.smoothSeconds;
    if (!this.isOn || !advance.seconds || !own) return undefined;
    // By the highest advance so far, so that one which changes with each feature settles on one smooth time.
    this.mostAdvance = Math.max(this.mostAdvance, advance.seconds);
    const { extruder } = this.options.profile;
    const ours = knowsAdvance(settings) ? this.advanceForMelt(own) : undefined;
    const shortest = shortestSmoothSeconds(extruder, ours ?? this.mostAdvance, own, this.accelJump);
    const wanted = unknown.pressure_advance ? own : clamp(ours ? SHORTEST_FOR_MELT : 0, shortest, own);
    const ratio = wanted / (this.smoothTime.seconds ?? own);
    if (ratio > WORTH_SHORTENING && ratio < WORTH_LENGTHENING && ours === this.ourAdvance.seconds)
      return undefined;
    const change = { seconds: wanted, ownSeconds: own, stillSeconds };
    return this.use(ours ? { ...change, advanceSeconds: ours, ownAdvance: advance } : change);
  }

  private advanceForMelt(smoothSeconds: number): number | undefined {
    const { melt } = this.choice;
    if (!melt) return undefined;
    const own = { seconds: this.mostAdvance, smoothSeconds };
    const wanted = advanceForMelt(
      this.options.profile.extruder,
      melt,
      this.usualFlow.flow,
      own,
      this.accelJump,
    );
    const { seconds = 0 } = this.ourAdvance;
    return Math.abs(wanted - seconds) > WORTH_ANOTHER_ADVANCE * seconds ? wanted : seconds;
  }

  private use(fields: Omit<SmoothTimeChange, 'kind'>): Change {
    const change = { kind: 'smoothTime' as const, ...fields };
    this.smoothTime.use(change.seconds, change.ownSeconds);
    this.ourAdvance.use(change);
    return change;
  }
}
