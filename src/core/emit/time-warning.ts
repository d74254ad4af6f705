// Names the main reason why a print has grown longer, or gained seams, and the remedy.
import type { MotorLimits } from '../plan/motor-limits.js';
import { hasAxisLimits } from '../plan/axis-limits.js';
import type { Limits } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';
import type { Stops } from './print-notes.js';

const NOTABLE_GROWTH = 0.05;
/** Below this, a part of a print of seconds is not worth a warning. */
const NOTABLE_SECONDS = 0.25;
/** Fewer are more likely pauses that the owner asked for. */
const NOTABLE_SEAMS = 3;

export interface TimeAccount {
  slicedSeconds: number;
  outputSeconds: number;
  /** The growth that the user has allowed, for travels and against belt ripple, as a part of the sliced time. */
  budget: number;
  /** The path's time under the limits that leave room for compensation. */
  plannedSeconds: number;
  /** What compensation added to that: in all, and by slowing down. */
  addedSeconds: number;
  slowedSeconds: number;
  stops: readonly Stops[];
  motorLimits: MotorLimits;
}

/** The most that the file asks of X and Y. */
interface AskedLimits {
  maxAccel: number;
  macroCap: Limits['macroCap'];
}

export function* timeWarning(profile: Profile, account: TimeAccount, asked: AskedLimits): Generator<string> {
  const { slicedSeconds, outputSeconds, budget, plannedSeconds, addedSeconds, slowedSeconds, stops } =
    account;
  const growth = outputSeconds - slicedSeconds;
  const causes = [
    { seconds: stops.reduce((sum, { seconds }) => sum + seconds, 0), stop: stops[0] },
    {
      seconds: plannedSeconds - (1 + budget) * slicedSeconds + slowedSeconds,
      text: tightLimits(profile, account.motorLimits, asked),
    },
    { seconds: addedSeconds - slowedSeconds, text: SHORT_STROKES },
  ];
  const isLonger = growth > Math.max((NOTABLE_GROWTH + budget) * slicedSeconds, NOTABLE_SECONDS);
  const main = isLonger ? causes.reduce((a, b) => (b.seconds > a.seconds ? b : a)) : undefined;
  if (main) {
    const text = main.stop ? stoppedFor(main.stop) : (main.text ?? SHORT_STROKES);
    yield `The print takes ${((100 * growth) / slicedSeconds).toFixed(1)}% longer. ${text}`;
  }
  const seams = stops.find((stop) => stop.inLines >= NOTABLE_SEAMS);
  if (seams && seams !== main?.stop) yield stoppedFor(seams);
}

const SHORT_STROKES =
  'It has many short strokes, and each needs a moment to start and end at rest. Fewer retractions and Z-hops would help.';

function stoppedFor({ command, count, inLines }: Stops): string {
  const seams = inLines ? `, ${inLines} of them in mid-line, which leaves a seam` : '';
  const remedy = /^(T\d+|G\d+|SET_.*)$/.test(command)
    ? 'Have the slicer use it less often.'
    : 'If it never moves the head and changes no mode or limit, add it to "harmless_macros" in the profile.';
  return `The head stops ${count === 1 ? 'once' : `${count} times`} for ${command}${seams}. ${remedy}`;
}

function tightLimits({ motors, printer }: Profile, motorLimits: MotorLimits, asked: AskedLimits): string {
  if (asked.macroCap)
    return `${asked.macroCap.macro} lowers the limits, and compensation needs room within them. Set them in the slicer instead, if the motors may pass them briefly.`;
  if (hasAxisLimits(printer))
    return `Compensation must stay within the per-axis limits of ${printer.kinematics}, and needs room there. Raise max_x_accel and max_y_accel in printer.cfg if the motors allow, and tune again.`;
  if (!motors?.max_accel)
    return 'It was slowed to leave room for compensation. If the motors can do more than the file asks, say so under "motors" in the profile; `unring motors` checks that.';
  const remedy = 'If they can do more, raise "motors" in the profile; `unring motors` checks that.';
  return asked.maxAccel > motorLimits.accel
    ? `The file asks for an acceleration of ${asked.maxAccel} mm/s², and the motors allow ${Math.round(motorLimits.accel)}. ${remedy}`
    : `It was slowed to leave room for compensation within the motors' ${Math.round(motorLimits.velocity)} mm/s and ${Math.round(motorLimits.accel)} mm/s². ${remedy}`;
}
