// Works out which way the nozzle moved, in the axes of a sensor that may be mounted any way round.
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { complex } from '../../core/math/complex.js';
import { highest, sum } from '../../core/math/statistics.js';
import type { ResponsePoint } from '../captures/capture.js';
import { type Points, lowBand } from './response-points.js';

/** The size of the motion in all directions together. */
function totalMotion(channels: readonly Points[]): ResponsePoint[] {
  return channels[0].map(({ frequencyHz }, p) => ({
    frequencyHz,
    response: complex(
      Math.hypot(...channels.flatMap((points) => [points[p].response.re, points[p].response.im])),
    ),
  }));
}

/** The unit vector, of either sign, along which the vectors in `rows` are largest. */
export function principalDirection(rows: number[][]): number[] {
  const motion = new Matrix(rows);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    motion.transpose().mmul(motion),
    {
      assumeSymmetric: true,
    },
  );
  return eigenvectorMatrix.getColumn(highest([...realEigenvalues.keys()], (i) => realEigenvalues[i]));
}

/** The unit vector, of either sign, along which the sensor moved at low frequency, where nothing bends. */
export function motionDirection(channels: readonly Points[]): number[] {
  const low = [...lowBand(totalMotion(channels)).keys()];
  const rows = low.flatMap((p) => {
    const weight = 1 / Math.hypot(...channels.map((points) => points[p].noise ?? 1), 1e-9);
    return (['re', 'im'] as const).map((part) => channels.map((points) => points[p].response[part] * weight));
  });
  return principalDirection(rows);
}

/** The response that a sensor pointing along `direction` would have given. */
export function alongDirection(channels: readonly Points[], direction: readonly number[]): ResponsePoint[] {
  return channels[0].map(({ frequencyHz }, p) => {
    const parts = (of: (point: ResponsePoint) => number): number[] =>
      channels.map((points, c) => direction[c] * of(points[p]));
    return {
      frequencyHz,
      response: complex(sum(parts(({ response }) => response.re)), sum(parts(({ response }) => response.im))),
      noise: Math.hypot(...parts(({ noise = 0 }) => noise)),
    };
  });
}
