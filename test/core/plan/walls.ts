import { printerProfile } from '../../support/files.js';
import { startAt } from '../pipeline/prints.js';

/** X's belt shakes Y, which rings at 33 Hz. */
export const TOOTHED = printerProfile('bedslinger', {
  belt_ripple: [{ along: 'x', pitch: 2, x: 0, y: 0.002 }],
});
export const START = startAt(20, 20, 2);

export function wall(points, { speed = 66, z = 2, label = ';TYPE:External perimeter' } = {}) {
  const to = ([x, y]) => `G1 X${x.toFixed(3)} Y${y.toFixed(3)}`;
  const lines = points.slice(1).map((point, i) => {
    const length = Math.hypot(point[0] - points[i][0], point[1] - points[i][1]);
    return `${to(point)} E${(0.033 * length).toFixed(5)} F${60 * speed}\n`;
  });
  return `G1 Z${z} F900\n${to(points[0])} F12000\n${label}\n${lines.join('')}`;
}

export const polygon = (sides, radius) =>
  Array.from({ length: sides + 1 }, (_, i) =>
    [Math.cos, Math.sin].map((f) => 100 + radius * f((2 * Math.PI * i) / sides)),
  );

/** It begins along X. */
export const square = (options) =>
  wall(
    [
      [50, 50],
      [110, 50],
      [110, 110],
      [50, 110],
      [50, 50],
    ],
    options,
  );
