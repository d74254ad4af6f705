import { readFileSync } from 'node:fs';
import { predictError } from '../../../src/core/simulate/predict-error.js';
import { fixturePath } from '../../support/files.js';
import { planText } from '../../support/gcode.js';

export const startAt = (x, y, z = 1) =>
  `SET_KINEMATIC_POSITION X=${x} Y=${y} Z=${z}\nG90\nM83\nG1 X${x} Y${y} Z${z} F6000\n`;

/** A bead through the points, from rest at the first. */
export function bead(points, feed = 9000, z = 1) {
  const lines = points.slice(1).map(([x, y], i) => {
    const length = Math.hypot(x - points[i][0], y - points[i][1]);
    return `G1 X${x.toFixed(3)} Y${y.toFixed(3)} E${(0.033 * length).toFixed(5)} F${feed}\n`;
  });
  return startAt(...points[0], z) + lines.join('');
}

/** Square corners, diagonals and a reversal. */
export const CORNERS = [
  [100, 100],
  [130, 100],
  [130, 130],
  [100, 130],
  [115, 115],
  [100, 101],
  [128, 103],
  [100, 104],
];

export const firstLinesOf = (print, count) =>
  `${readFileSync(fixturePath('prints', `${print}.gcode`), 'latin1')
    .split('\n')
    .slice(0, count)
    .join('\n')}\n`;

/** The simulated contour error in µm on `printer`, of the whole sliced text and of the whole output. */
export function contourErrors(sliced, output, printer) {
  return predictError(printer, [
    { sliced: planText(sliced, printer).moves, sent: planText(output, printer).moves },
  ]);
}
