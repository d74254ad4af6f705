// The nozzle's motion against the bed, which is what marks a print, from a fit of each.
import { subtract } from '../../core/math/complex.js';
import { highest, sum } from '../../core/math/statistics.js';
import { type Mode, frequencyResponse, modalModel } from '../../core/model/axis-model.js';
import { type Points, modelResidual } from '../sweeps/response-points.js';
import { fitModes } from './fit-modes.js';
import type { Identification } from './identification.js';
import { ALIGNED } from './mode-problem.js';
import { isSameResonance } from './rocking.js';

/** Rocking varies by about this part of itself from sweep to sweep, so a smaller difference is no evidence. */
const SWEEP_TO_SWEEP = 0.35;
/** Only feet or a table are softer than this, and a fit can miss a mode within this ratio of the sweep's start. */
const [SOFTEST_BED_HZ, NEAR_START] = [15, 1.5];

/** `shared` are the faint low modes in which the bed went along with the nozzle, and which are gone. */
export function againstBed(
  axis: Identification,
  bedModes: readonly Mode[],
): { found: Identification; shared: Mode[] } {
  const { rocking } = axis;
  // Rocking also shifts between sweeps, so the bed's part in it is taken out at the nozzle's own frequency.
  const ownerOf = (mode: Mode): Mode | undefined => {
    const near = rocking.filter((own) => isSameResonance(own, mode));
    return near.length ? highest(near, (own) => -Math.abs(own.frequency - mode.frequency)) : undefined;
  };
  const parts = rocking.map((own) => {
    const ofBed = sum(bedModes.filter((mode) => ownerOf(mode) === own).map(({ share }) => share));
    const isShared = Math.abs(own.share - ofBed) < SWEEP_TO_SWEEP * Math.abs(own.share);
    return { own, isShared, ofBed: isShared ? own.share : ofBed };
  });
  const lowestHz = Math.max(SOFTEST_BED_HZ, NEAR_START * axis.points[0].frequencyHz);
  const bedsOwn = bedModes.filter((mode) => !ownerOf(mode) && mode.frequency > lowestHz);
  const bed = modalModel([...bedsOwn, ...parts.map(({ own, ofBed }) => ({ ...own, share: ofBed }))], 0);
  const relative = (measured: Points): Points =>
    measured.map((point) => ({
      ...point,
      response: subtract(point.response, frequencyResponse(bed, point.frequencyHz)),
    }));
  const [points, harmonicPoints] = [relative(axis.points), relative(axis.harmonicPoints)];

  const real = parts.flatMap(({ own, isShared, ofBed }) =>
    isShared ? [] : { ...own, share: own.share - ofBed },
  );
  const { modes } = fitModes(
    { points: [...points, ...harmonicPoints], hasPhase: true, unknown: [] },
    { modes: [...real, ...axis.modes], alignment: ALIGNED },
  );
  const residual = Math.max(axis.residual, modelResidual(points, modes, true));
  return {
    found: { ...axis, modes, rocking: [], points, harmonicPoints, residual },
    shared: parts.filter(({ isShared }) => isShared).map(({ own }) => own),
  };
}
