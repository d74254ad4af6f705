// The melt pattern as sliced G-code: one layer, with a row of lines for each change of speed.
// A row is one unbroken zigzag, so the pattern needs no retraction, and no line starts from an empty nozzle.
import { formatNumber } from '../../core/gcode/format-number.js';
import type { Profile } from '../../profile/schema.js';
import { type Point, placeWords } from '../checks/test-path.js';
import { setAdvance } from '../tower/write-tower.js';
import { LINES_PER_ROW, ROW_NAMES, advanceOfLine, rowSpeeds } from './scale.js';
import { lineSize } from '../tower/slice-tower.js';

/** In mm: the slow part at each end of a line, the fast part between, and the way from line to line. */
export const [SLOW_MM, FAST_MM] = [10, 18];
const PITCH_MM = 2;
const LINE_MM = 2 * SLOW_MM + FAST_MM;
const LABELLED_EVERY = 5;
const [GLYPH_WIDTH, GLYPH_HEIGHT, GLYPH_GAP] = [2.5, 5, 1.5];
/** The room of one row with its labels. The four stand two by two, and A is at the front left. */
const [CELL_WIDTH, CELL_DEPTH] = [LINE_MM + 14, LINES_PER_ROW * PITCH_MM + 9];
/** From the pattern's centre to its furthest edge. */
export const PATTERN_REACH_MM = Math.max(CELL_WIDTH, CELL_DEPTH);
const [LABEL_SPEED, TRAVEL_SPEED, Z_FEED] = [20, 100, 600];
const [HOP_MM, APPROACH_MM] = [0.4, 5];

/** Each is one stroke, through corners that are numbered as on a keypad: 1 is front left, and 9 back right. */
const GLYPHS: Record<string, string> = {
  0: '13971',
  1: '28',
  2: '796413',
  3: '7964631',
  4: '74693',
  5: '974631',
  6: '971364',
  7: '793',
  8: '4793146',
  9: '647931',
  A: '179364',
  B: '71364',
  C: '9713',
  D: '93146',
};

export interface PatternPlan {
  centre: Point;
  /** The number of each row's first line. */
  firstLines: readonly number[];
  /** The advance for the labels. */
  ownAdvance: number;
  /** Added to every Z, as the slicer's setting of that name is. */
  zOffset: number;
  /** Run once the nozzle is at the first line. */
  priming: readonly string[];
}

function strokesOf(text: string, [left, middle]: Point): Point[][] {
  return [...text].map((glyph, i) =>
    [...GLYPHS[glyph]].map((key): Point => {
      const [column, row] = [(Number(key) - 1) % 3, Math.floor((Number(key) - 1) / 3)];
      return [
        left + i * (GLYPH_WIDTH + GLYPH_GAP) + (column * GLYPH_WIDTH) / 2,
        middle + ((row - 1) * GLYPH_HEIGHT) / 2,
      ];
    }),
  );
}

/** Under G90 and M83, from wherever the head is. It leaves `ownAdvance` in force, and the nozzle just above the layer. */
export function patternLines(profile: Profile, plan: PatternPlan): string[] {
  const { layerMm, filamentPerMm } = lineSize(profile.extruder);
  const height = (above: number): string =>
    `G1 Z${formatNumber(layerMm + plan.zOffset + above, 3)} F${Z_FEED}`;
  const lines = [`G1 Z${APPROACH_MM} F${Z_FEED}`];
  let at: Point = [0, 0];
  let { priming } = plan;
  const draw = (to: Point, speed: number): void => {
    const filament = filamentPerMm * Math.hypot(to[0] - at[0], to[1] - at[1]);
    lines.push(
      `G1 ${placeWords(to, plan.centre)} E${formatNumber(filament, 5)} F${formatNumber(60 * speed, 0)}`,
    );
    at = to;
  };
  const startAt = (from: Point): void => {
    lines.push(`G1 ${placeWords((at = from), plan.centre)} F${60 * TRAVEL_SPEED}`, height(0), ...priming);
    priming = [];
  };

  rowSpeeds(profile).forEach(([slow, fast], row) => {
    const [left, front] = [(row % 2) * CELL_WIDTH - CELL_WIDTH + 1, (row >> 1) * CELL_DEPTH - CELL_DEPTH + 8];
    const numbers = Array.from({ length: LINES_PER_ROW }, (_, i) => plan.firstLines[row] + i);
    const labels = numbers.flatMap((number, i) => {
      const [x, y] = [left + LINE_MM, front + i * PITCH_MM];
      const tick: Point[] = [
        [x + 1, y],
        [x + 3, y],
      ];
      return number % LABELLED_EVERY ? [] : [tick, ...strokesOf(String(number), [x + 4.5, y])];
    });
    // The labels come first, so that the nozzle is flowing well by the first line.
    for (const [from, ...rest] of [...strokesOf(ROW_NAMES[row], [left, front - 4.5]), ...labels]) {
      startAt(from);
      for (const to of rest) draw(to, LABEL_SPEED);
      lines.push(height(HOP_MM));
    }
    startAt([left + SLOW_MM, front - PITCH_MM]);
    draw([left + LINE_MM, front - PITCH_MM], LABEL_SPEED);
    numbers.forEach((number, i) => {
      const [startX, way, y] = [at[0], i % 2 ? 1 : -1, front + i * PITCH_MM];
      lines.push(`; row ${ROW_NAMES[row]}, line ${number}`, ...setAdvance(advanceOfLine(number)));
      draw([startX, y], slow);
      draw([startX + way * SLOW_MM, y], slow);
      draw([startX + way * (SLOW_MM + FAST_MM), y], fast);
      draw([startX + way * LINE_MM, y], slow);
    });
    lines.push(height(HOP_MM), ...setAdvance(plan.ownAdvance));
  });
  return lines;
}
