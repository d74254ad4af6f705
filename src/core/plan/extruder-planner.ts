// Decides where the extruder is inverted, and under which smooth time.
import { SlicedDemand } from './sliced-demand.js';
import { shortestSmoothSeconds } from './smooth-time.js';
import { motorLimitsFor, knowsMotors } from './motor-limits.js';
import { SmoothTimeOverride } from './smooth-time-override.js';
import { changesSmoothing } from '../gcode/state/extruder-settings.js';
import {
  type Advance,
  type Move,
  type PassedLine,
  type Settings,
  type TimedMove,
  laysFilament,
} from '../gcode/moves.js';
import type { MeltOptions } from '../model/melt-choice.js';
import type { SmoothTimeChange } from './timed-path.js';

/** Each change stops the head, so one is made only for a smooth time this much shorter, or longer. */
const WORTH_SHORTENING = 0.9;
const WORTH_LENGTHENING = 1.4;
/** A corner swings the acceleration from one sign to the other, at the part of the motor limit that lines may use. */
const CORNER_JUMP = 1.6;

export interface ExtruderOptions extends MeltOptions {
  /** False leaves the filament and pressure advance's smooth time as sliced. */
  extruderInverse?: boolean;
}

type Change = SmoothTimeChange | undefined;

export class ExtruderPlanner {
  private readonly demand = new SlicedDemand();
  /** What the emitter's will be, once it has come as far as the file has been read. */
  private readonly smoothTime = new SmoothTimeOverride();
  private readonly isOn: boolean;
  private readonly accelJump: number;
  private advance: Advance = {};
  private mostAdvance = 0;
  private hasUnknownSmoothing = false;
  /** Whether the latest move stayed as sliced. */
  private isAsSliced = false;

  constructor(private readonly options: ExtruderOptions) {
    const { firmware } = options.profile;
    this.isOn = options.extruderInverse !== false && firmware?.extruder_smoothing !== 'other';
    // A pause brakes at the motor limit. Without `motors` that is near the lines' own, whose corners then ask more.
    this.accelJump = motorLimitsFor(options.profile).accel * (knowsMotors(options.profile) ? 1 : CORNER_JUMP);
  }

  /** Takes each move as Klipper would time the sliced file. */
  sliced(timed: TimedMove, startSeconds: number): void {
    if (!this.isOn) return;
    this.demand.add(timed, startSeconds);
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
  beforeSlicedMove({ advance: { smoothSeconds: own } }: Settings): Change {
    this.isAsSliced = true;
    return own && this.smoothTime.seconds !== undefined ? this.useSmoothTime(own, own, own / 2) : undefined;
  }

  /** The smooth time in force, or nothing if the extruder is to be left as sliced. */
  smoothSecondsFor({ advance }: Settings): number | undefined {
    if (!this.isOn || !advance.seconds || !advance.smoothSeconds) return undefined;
    return this.smoothTime.seconds ?? advance.smoothSeconds;
  }

  /** The extruder's limit, or what the sliced file has asked so far if that is more. */
  get mostAccel(): number {
    return Math.max(this.options.profile.extruder.max_extrude_only_accel, this.demand.accel);
  }

  *warnings(): Generator<string> {
    if (this.hasUnknownSmoothing)
      yield 'The profile does not give pressure advance and its smooth time, so the extruder is left as sliced and most of the gain is lost. Add them with "unring tune --config printer.cfg -o PROFILE".';
  }

  private improveSmoothTime({ advance, unknown }: Settings, stillSeconds: number): Change {
    const own = advance.smoothSeconds;
    if (!this.isOn || !advance.seconds || !own) return undefined;
    // By the highest advance so far, so that one which changes with each feature settles on one smooth time.
    this.mostAdvance = Math.max(this.mostAdvance, advance.seconds);
    const { extruder } = this.options.profile;
    const wanted = unknown.pressure_advance
      ? own
      : shortestSmoothSeconds(extruder, this.mostAdvance, own, this.accelJump);
    const ratio = wanted / (this.smoothTime.seconds ?? own);
    if (ratio > WORTH_SHORTENING && ratio < WORTH_LENGTHENING) return undefined;
    return this.useSmoothTime(wanted, own, stillSeconds);
  }

  private useSmoothTime(seconds: number, ownSeconds: number, stillSeconds: number): Change {
    this.smoothTime.use(seconds, ownSeconds);
    return { kind: 'smoothTime', seconds, ownSeconds, stillSeconds };
  }
}
