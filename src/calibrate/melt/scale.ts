// What the melt pattern's rows and line numbers stand for. A number always means the same advance, whichever lines a
// pattern shows, so readings need nothing else to be understood.
import type { Profile } from '../../profile/schema.js';
import { lineSize } from '../tower/slice-tower.js';

export const ROW_NAMES = ['A', 'B', 'C', 'D'] as const;
export const LINES_PER_ROW = 24;
export const HIGHEST_LINE = 90;

/** Each line has 6% more advance than the one before, and a little on top, so that low ones differ too. */
const LINE_RATIO = 1.06;
const FLOOR_SECONDS = 0.01;
/** Row A changes from the first flow to the second, and so on. In mm³/s, up to what an ordinary hot end can melt. */
const FLOWS = [0.4, 1.6, 4, 7.5, 12];
/** In mm²: the line that those flows are for, from a 0.4 mm nozzle. */
const USUAL_SECTION = 0.08;
/** Where each row begins, against the owner's own advance. A melt needs more than that when slow, and less when fast. */
const ROW_STARTS = [0.85, 0.65, 0.42, 0.34];

export const advanceOfLine = (line: number): number => FLOOR_SECONDS * (LINE_RATIO ** line - 1);
export const lineOfAdvance = (seconds: number): number =>
  Math.log(seconds / FLOOR_SECONDS + 1) / Math.log(LINE_RATIO);

/** The number of each row's first line. */
export function firstLines(ownAdvance: number): number[] {
  return ROW_STARTS.map((part) => {
    const first = Math.round(lineOfAdvance(ownAdvance) + Math.log(part) / Math.log(LINE_RATIO));
    return Math.min(Math.max(first, 1), HIGHEST_LINE + 1 - LINES_PER_ROW);
  });
}

/** Each row's slow and fast speed, in mm/s. A narrow nozzle or a slow printer gets lower flows. */
export function rowSpeeds({ extruder, printer }: Profile): [slow: number, fast: number][] {
  const { layerMm, spacingMm } = lineSize(extruder);
  const perFlow = Math.min(
    1 / Math.max(layerMm * spacingMm, USUAL_SECTION),
    printer.max_velocity / FLOWS[FLOWS.length - 1],
  );
  return ROW_NAMES.map((_, row) => [perFlow * FLOWS[row], perFlow * FLOWS[row + 1]]);
}
