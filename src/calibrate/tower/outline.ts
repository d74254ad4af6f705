// The test tower seen from above: closed loops, anticlockwise, in mm from its centre.
import type { Point } from '../checks/test-path.js';

export const HALF_WIDTH = 30;
const PIECE_MM = 0.5;

/** Three pixels by five, from the top row down. */
const GLYPHS: Record<string, string> = {
  S: '.## #.. .#. ..# ##.',
  U: '#.# #.# #.# #.# ###',
  '.': '... ... ... ... .#.',
  0: '### #.# #.# #.# ###',
  1: '.#. ##. .#. .#. ###',
  2: '### ..# ### #.. ###',
  3: '### ..# .## ..# ###',
  4: '#.# #.# ### ..# ..#',
  5: '### #.. ##. ..# ##.',
  6: '### #.. ### #.# ###',
  7: '### ..# ..# .#. .#.',
  8: '### #.# ### #.# ###',
  9: '### #.# ### ..# ###',
};
export const GLYPH_ROWS = 5;
const [PIXEL_MM, RAMP_MM, LABEL_MARGIN_MM] = [1.6, 0.2, 2];

/** Points from `at(0)` to `at(1)`, for a curve of about this length. */
function curve(lengthMm: number, at: (part: number) => Point): Point[] {
  const pieces = Math.ceil(lengthMm / PIECE_MM);
  return Array.from({ length: pieces + 1 }, (_, i) => at(i / pieces));
}

function quarterTurn([x, y]: Point, radius: number, fromQuarter: number): Point[] {
  return curve((radius * Math.PI) / 2, (part) => {
    const angle = ((fromQuarter + part) * Math.PI) / 2;
    return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
  });
}

const TIGHT_BEND = quarterTurn([-26, 26], 4, 1);
const WIDE_BEND = quarterTurn([15, 15], 15, 0);
const WAVES = curve(28, (part) => [-HALF_WIDTH + 1.5 * (1 - Math.cos(4 * Math.PI * part)), 20 - 28 * part]);
const [FRONT_LEFT, FRONT_RIGHT]: Point[] = [
  [-30, -30],
  [30, -30],
];
// Each notch comes early on its wall, which leaves a long flat to show the ringing that it sets off.
const SQUARE_NOTCH: Point[] = [
  [-22, -30],
  [-22, -26],
  [-14, -26],
  [-14, -30],
];
const V_NOTCH: Point[] = [
  [30, -23],
  [26, -20],
  [30, -17],
];

/** Both end where the back wall begins, which is where each loop starts. */
const WALL = [...TIGHT_BEND, ...WAVES, FRONT_LEFT, ...SQUARE_NOTCH, FRONT_RIGHT, ...V_NOTCH, ...WIDE_BEND];
const HULL = [...TIGHT_BEND, FRONT_LEFT, FRONT_RIGHT, ...WIDE_BEND];

function offset(loop: readonly Point[], outwardMm: number): Point[] {
  const normals = loop.map(([x, y], i): Point => {
    const [nextX, nextY] = loop[(i + 1) % loop.length];
    const length = Math.hypot(nextX - x, nextY - y);
    return [(nextY - y) / length, (x - nextX) / length];
  });
  return loop.map(([x, y], i) => {
    const [a, b] = [normals.at(i - 1) as Point, normals[i]];
    const scale = outwardMm / (1 + a[0] * b[0] + a[1] * b[1]);
    return [x + scale * (a[0] + b[0]), y + scale * (a[1] + b[1])];
  });
}

/** The points that a loop passes, ending where it starts. */
export const brimLoop = (outwardMm: number): Point[] => offset(HULL, outwardMm);

/** The same for a wall, with one row of `label` standing out of its back by `depthMm`. Other rows are blank. */
export function wallLoop(outwardMm: number, label: string, row: number, depthMm: number): Point[] {
  const loop = offset(WALL, outwardMm);
  const [startX, y] = loop[loop.length - 1];
  const pixels = [...label].map((glyph) => GLYPHS[glyph].split(' ')[row] ?? '').join('.');
  const relief = [...pixels.matchAll(/#+/g)].flatMap(({ index, 0: run }): Point[] => {
    const [from, to] = [index, index + run.length].map(
      (pixel) => startX - LABEL_MARGIN_MM - pixel * PIXEL_MM,
    );
    return [
      [from + RAMP_MM, y],
      [from - RAMP_MM, y + depthMm],
      [to + RAMP_MM, y + depthMm],
      [to - RAMP_MM, y],
    ];
  });
  return [...relief, ...loop];
}
