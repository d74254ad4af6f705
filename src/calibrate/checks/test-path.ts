// Paths above the bed as G-code for a cold nozzle: as a slicer would write them, and as the pipeline does.
import { Readable } from 'node:stream';
import { formatNumber } from '../../core/gcode/format-number.js';
import { sum } from '../../core/math/statistics.js';
import type { ProcessOptions } from '../../core/contract.js';
import { processStream } from '../../files/process-into.js';
import type { Profile } from '../../profile/schema.js';

export type Point = readonly [x: number, y: number];

export interface Leg {
  to: Point;
  speed: number;
  accel: number;
}

/** In mm from a centre. It starts and ends at rest. */
export interface TestPath {
  from: Point;
  legs: readonly Leg[];
}

export interface PathCode {
  /** The X and Y words of the place that it must start from. */
  start: string;
  /** Absolute moves in X and Y, and the limits for them. */
  script: string;
  lengthMm: number;
}

/** A usual line's cross-section, over the square of the nozzle's diameter. */
const LINE_SECTION = 0.5;
/** Filament, and the tags by which a print speaks to our macros and plugin. */
const OTHER_WORDS = / (E-?[\d.]+|(UNRING|SHAPER|SMOOTHER)\S*)/g;

export const placeWords = ([x, y]: Point, centre: readonly number[]): string =>
  `X${formatNumber(centre[0] + x, 3)} Y${formatNumber(centre[1] + y, 3)}`;

export const setAccel = (accel: number): string => `SET_VELOCITY_LIMIT ACCEL=${formatNumber(accel, 3)}`;

export const cornersOf = ({ from, legs }: TestPath): Point[] => [from, ...legs.map(({ to }) => to)];

function lengthsBetween(points: readonly Point[]): number[] {
  return points.slice(1).map(([x, y], i) => Math.hypot(x - points[i][0], y - points[i][1]));
}

function slicedLines(path: TestPath, centre: readonly number[], filamentPerMm = 0): string[] {
  const lengths = lengthsBetween(cornersOf(path));
  return path.legs.flatMap(({ to, speed, accel }, i) => [
    setAccel(accel),
    `G1 ${placeWords(to, centre)}${filamentPerMm ? ` E${formatNumber(filamentPerMm * lengths[i], 5)}` : ''} F${formatNumber(60 * speed, 0)}`,
  ]);
}

function codeOf(path: TestPath, centre: readonly number[], lines: readonly string[]): PathCode {
  const start = placeWords(path.from, centre);
  const at = { X: NaN, Y: NaN };
  const points = [`G1 ${start}`, ...lines].map((line): Point => {
    for (const [, axis, value] of line.matchAll(/ ([XY])(-?[\d.]+)/g)) at[axis as 'X' | 'Y'] = Number(value);
    return [at.X, at.Y];
  });
  return { start, script: lines.join('\n'), lengthMm: sum(lengthsBetween(points)) };
}

/** Lines in and out are one character per byte. */
export async function processLines(lines: readonly string[], options: ProcessOptions): Promise<string[]> {
  const input = Readable.from([Buffer.from(`${lines.join('\n')}\n`, 'latin1')]);
  let text = '';
  for await (const block of processStream(input, { compensateTests: true, ...options })) text += block.text;
  return text.split('\n').slice(0, -1);
}

export const asSliced = (path: TestPath, centre: readonly number[]): PathCode =>
  codeOf(path, centre, slicedLines(path, centre));

/**
 * Takes the path through the whole pipeline as printed lines, and keeps the moves and their limits, without
 * filament. Whoever runs it sees to the shaper, and nothing else on the printer is touched.
 */
export async function asCompensated(
  path: TestPath,
  centre: readonly number[],
  profile: Profile,
): Promise<PathCode> {
  const { nozzle_diameter: nozzle, filament_diameter: filament } = profile.extruder;
  const lines = [
    'G90',
    'M83',
    `SET_KINEMATIC_POSITION ${placeWords(path.from, centre).replace(/[XY]/g, '$&=')} Z=${formatNumber(centre[2], 3)}`,
    `SET_VELOCITY_LIMIT VELOCITY=${formatNumber(Math.max(...path.legs.map(({ speed }) => speed)), 3)}`,
    ...slicedLines(path, centre, (LINE_SECTION * nozzle ** 2) / (Math.PI * (filament / 2) ** 2)),
  ];
  // The bed's edges are known in the machine's coordinates, not in these. The test area keeps well inside them.
  // A profile that failed a test must be able to take it again.
  const unbounded = { ...profile, stepper_x: undefined, stepper_y: undefined, do_not_print: undefined };
  const kept = (await processLines(lines, { profile: unbounded }))
    .filter((line) => /^(G1 |SET_VELOCITY_LIMIT )/.test(line))
    .map((line) => line.replace(OTHER_WORDS, ''))
    .filter((line) => line.includes(' '));
  return codeOf(path, centre, kept.slice(0, kept.findLastIndex((line) => /^G1 .*[XY]/.test(line)) + 1));
}
