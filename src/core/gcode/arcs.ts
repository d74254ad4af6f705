// Cuts a G2 or G3 arc into the straight pieces that Klipper runs in its place.
import { LineFault } from './line-fault.js';
import type { Words } from './words.js';

/** By the command that selects the plane: its two axes, then the axis of a helix. */
const ARC_PLANES = { G17: [0, 1, 2], G18: [0, 2, 1], G19: [1, 2, 0] } as const;
export type ArcPlane = keyof typeof ARC_PLANES;

const MOST_PIECES = 100_000;

export interface Arc {
  readonly plane: ArcPlane;
  readonly clockwise: boolean;
  /** From the start to the centre, along the plane's two axes. */
  readonly toCentre: readonly number[];
}

export function unsupportedArc(kind: string): LineFault {
  return new LineFault(
    `Klipper cannot run an arc ${kind}. Turn off arc fitting in the slicer, or correct the line.`,
  );
}

export function readArc(words: Words, plane: ArcPlane, clockwise: boolean): Arc {
  if (words.has('R')) throw unsupportedArc('given by its radius');
  const toCentre = ARC_PLANES[plane].slice(0, 2).map((axis) => words.number('IJK'[axis]) ?? 0);
  if (!toCentre[0] && !toCentre[1]) throw unsupportedArc('with no centre');
  return { plane, clockwise, toCentre };
}

/** Where each piece ends, as X, Y and Z. */
export function arcPoints(arc: Arc, from: readonly number[], to: number[], resolution: number): number[][] {
  const [first, second, along] = ARC_PLANES[arc.plane];
  const [i, j] = arc.toCentre;
  const [centre1, centre2] = [from[first] + i, from[second] + j];
  // Rounding decides whether an arc that ends on its start is a circle or nothing, so the order of operations matters.
  const [end1, end2] = [to[first] - centre1, to[second] - centre2];
  let turn = Math.atan2(-i * end2 + j * end1, -i * end1 - j * end2);
  if (turn < 0) turn += 2 * Math.PI;
  if (arc.clockwise) turn -= 2 * Math.PI;
  if (!turn && from[first] === to[first] && from[second] === to[second]) turn = 2 * Math.PI;

  const rise = to[along] - from[along];
  const count = Math.floor(Math.hypot(Math.hypot(i, j) * turn, rise) / resolution);
  if (count > MOST_PIECES) {
    throw new LineFault(
      `the arc has more than ${MOST_PIECES} pieces. Correct the line, or raise gcode_arcs.resolution.`,
    );
  }
  const points: number[][] = [];
  for (let piece = 1; piece < count; piece++) {
    const angle = piece * (turn / count);
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const point = [0, 0, 0];
    point[first] = centre1 + (j * sin - i * cos);
    point[second] = centre2 - (i * sin + j * cos);
    point[along] = from[along] + piece * (rise / count);
    points.push(point);
  }
  points.push(to);
  return points;
}
