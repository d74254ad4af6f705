// What --faster gained, or why there was nothing to gain.
import type { FasterTotals } from '../../core/plan/faster/faster.js';
import { IDEAL } from './wording.js';

interface Times {
  slicedSeconds: number;
  outputSeconds: number;
}

/** A smaller saving is within what the time estimate can tell. */
const LEAST_SAVED_SHARE = 0.02;

export const savesTime = ({ slicedSeconds, outputSeconds }: Times): boolean =>
  slicedSeconds - outputSeconds >= Math.max(LEAST_SAVED_SHARE * slicedSeconds, 0.5);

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
    return `${heldLayers} of ${layers} layers are held by the minimum layer time of ${minLayerSeconds} s (--min-layer-time changes it)`;
  if (!shown && !hidden)
    return 'any faster pace would leave more error than the sliced file does, or save no time';
  return "the print already runs at its sliced speeds, or near the motors' limits";
}

/** Without a full stop. `keepsQuality` is the simulation's word on the output. */
export function fasterSentence(times: Times, totals: FasterTotals, keepsQuality: boolean): string {
  if (!savesTime(times)) return `Nothing to gain in time: ${obstacle(totals)}`;
  const quality = keepsQuality ? `, at the same quality ${IDEAL.where}` : ', but with more edge error';
  return `${inWords(times.slicedSeconds - times.outputSeconds)} sooner${quality}`;
}
