// A verdict in words. A sentence that names a command says nothing else, so that the page can leave it out.
import type { FasterTotals } from '../core/plan/faster/faster.js';
import { SEEN_FROM } from '../core/simulate/meters.js';
import { simulatedOn, duration, microns, signedPercent, whole } from './report/wording.js';
import type { LossCause, PrintVerdict, Verdict } from './verdict.js';

const COMMAND = /["“`]unring [a-z]|(^|[\s("])--[a-z]/;

/** For the web page: any message, less the sentences and clauses that only a terminal's user could follow. */
export function withoutCommands(message: string): string {
  return message
    .split(/(?<=\.) (?=[A-Z"“])/)
    .map((sentence) => {
      const clauses = sentence.split('; ');
      const cut = clauses.findIndex((clause) => COMMAND.test(clause));
      return cut < 0 ? sentence : cut ? `${clauses.slice(0, cut).join('; ')}.` : '';
    })
    .filter(Boolean)
    .join(' ')
    .replaceAll('`', '"');
}

function sight({ before, after, mended }: Verdict): string {
  const seen = {
    peak: `crisper corners, whose edges go from ${whole(before.peak)} to ${whole(after.peak)} µm out of place`,
    ripple: `smoother flat walls in raking light, as their ripple falls from ${microns(before.ripple)} to ${microns(after.ripple)} µm`,
  };
  if (mended.length)
    return `At best, you could see up close ${mended.map((fault) => seen[fault]).join(', and ')}.`;
  return before.peak < SEEN_FROM.peak && before.ripple < SEEN_FROM.ripple
    ? `You would probably not see a difference: today's corners are already within ${whole(before.peak)} µm, and the ripple is too faint to catch the light.`
    : 'You would probably not see an improvement: the corners and the ripple that show today would still show.';
}

/** Why the verdict is what it is, whatever the change: a processed file, pulses or a setting. */
export function reasonFor(verdict: Verdict): string {
  const { kind, before, after, worstEdge, timeRatio } = verdict;
  return {
    sharper: sight(verdict),
    unseen: sight(verdict),
    sooner: 'At best, the print looks no worse than it does today.',
    slower: `The gain is not worth ${whole(100 * (timeRatio - 1))}% more print time.`,
    ripples: `Corners may be sharper, but flat walls may ripple more: ${microns(after.ripple)} µm against today's ${microns(before.ripple)}.`,
    slight: `There is little or nothing to gain: allowing for the profile's uncertainty, the edge error goes from ${microns(worstEdge.before)} to ${microns(worstEdge.after)} µm.`,
    worse: 'There is nothing to gain in quality: the print may look worse.',
  }[kind];
}

const counted = (count: number, unit: string): string => `${count} ${unit}${count === 1 ? '' : 's'}`;

function inWords(seconds: number): string {
  if (seconds < 90) return counted(Math.round(seconds), 'second');
  const minutes = Math.round(seconds / 60);
  return minutes < 120
    ? counted(minutes, 'minute')
    : `${Math.floor(minutes / 60)} hours ${counted(minutes % 60, 'minute')}`;
}

function obstacle({
  hasFreeLines,
  shown,
  hidden,
  minLayerSeconds,
  layers,
  heldLayers,
}: FasterTotals): string {
  if (!hasFreeLines) return 'the print is all first layer, bridges and the like, which keep their pace';
  if (2 * heldLayers >= layers)
    return `${heldLayers} of ${layers} layers are held by the minimum layer time of ${minLayerSeconds} s; --min-layer-time changes it`;
  if (!shown && !hidden)
    return 'any faster pace would leave more error than the sliced file does, or save no time';
  return "the print already runs at its sliced speeds, or near the motors' limits";
}

export interface VerdictWords {
  /** For a file that was to be faster: the time that it saves, or why it saves none. */
  time?: string;
  /** Which file to print, in a few words with no full stop. */
  answer: string;
  /** The answer with its figures. */
  headline: string;
  reason: string;
}

export function verdictWords(verdict: PrintVerdict): VerdictWords {
  const { kind, choice, before, after, timeRatio, slicedSeconds, outputSeconds, savesTime, faster } = verdict;
  const answer = {
    changed: 'Print the processed file',
    either: 'Either file will do',
    today: 'Print the sliced file',
  }[choice];
  const percent = 100 * (timeRatio - 1);
  const cost =
    Math.abs(percent) < 0.05 ? 'in the same print time' : `for ${signedPercent(percent)} of print time`;
  const quality =
    kind === 'sooner'
      ? `at the same quality ${simulatedOn(verdict.effects).where}`
      : 'but with more edge error';
  const time =
    faster &&
    (savesTime
      ? `${inWords(slicedSeconds - outputSeconds)} sooner, ${quality}: ${duration(outputSeconds)} in place of ${duration(slicedSeconds)}.`
      : `Nothing to gain in time: ${obstacle(faster)}.`);
  return {
    time,
    answer,
    headline: `${answer}: ${simulatedOn(verdict.effects).where}, processing takes the simulated edge error from ${microns(before.edge)} to ${microns(after.edge)} µm, ${cost}.`,
    reason: reasonFor(verdict),
  };
}

const causes = (uncertainty: number): Record<LossCause, string> => ({
  stillness:
    'At this pace the printer hardly rings, so there is less to remove than processing adds. Print the sliced file, or slice it faster.',
  pace: 'The pace was tried on parts of the print, and others suit it less. Leave out --faster for the sharpest print.',
  uncertainty: `That is with its frequencies ${Number((100 * uncertainty).toFixed(1))}% off, which the profile's uncertainty allows. Print the sliced file, or measure the printer again; "unring tune" does that.`,
  extruder:
    'The plastic does not keep pace with the sharp nozzle. Print the sliced file. If the extruder can do more, raise its max_extrude_only_accel and instantaneous_corner_velocity and tune again; and do not use --no-extruder-inverse.',
  advance:
    'Pressure advance blurs the plastic while the nozzle stays sharp. Print the sliced file, or give Unring the printer\'s config so that it can correct the extruder too; "unring tune --config" does that.',
  motors:
    'The motors have too little room to compensate. Print the sliced file, or test whether they can do more; "unring motors" does that.',
});

/** Undefined unless the verdict is "worse". `subject` is what was simulated. */
export function lossWarning(verdict: Verdict | undefined, subject = 'this print'): string | undefined {
  if (!verdict?.loss) return undefined;
  const { cause, before, after, uncertainty } = verdict.loss;
  const winner = verdict.hasShaper ? 'Your input shaper' : 'The sliced file';
  return `${winner} is predicted to do better on ${subject}: ${before.toFixed(1)} µm of edge error against our ${after.toFixed(1)}. ${causes(uncertainty)[cause]}`;
}
