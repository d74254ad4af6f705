// Corrects a profile's models by the drift that was measured.
import type { AxisDescription } from '../../core/model/axis-model.js';
import type { Profile } from '../../profile/schema.js';
import { roundedModes } from '../build-profile.js';
import { AXIS_NAMES, type AxisName } from '../captures/capture.js';
import { shiftedModes } from '../fit/compare-fits.js';
import type { AxisDrift } from './axis-drift.js';

/**
 * - shift: the model's frequencies move together.
 * - refit: the curve has changed its shape, and the new fit takes the model's place.
 * - none: neither explains the sweep, so only tuning again will do.
 */
export type Correction = 'shift' | 'refit' | 'none';

export type AxesUpdate = Pick<Profile, 'axes' | 'heights' | 'coupling'>;

/** The profile came from a longer sweep, so a quick one replaces its shape only if that is this much further off. */
const [CLEARLY_CLOSER, NOTABLE_RESIDUAL] = [0.6, 0.15];
const WORST_RESIDUAL = 0.4;

export function correctionFor(
  { heights }: Profile,
  axis: AxisName,
  { residual, fresh }: AxisDrift,
): Correction {
  const isCloser = residual > NOTABLE_RESIDUAL && fresh.residual < CLEARLY_CLOSER * residual;
  // A sweep at one height says nothing of the shape at another.
  const hasHeights = heights?.some((entry) => entry[axis]);
  if (isCloser && fresh.residual < WORST_RESIDUAL && !hasHeights) return 'refit';
  return residual < WORST_RESIDUAL ? 'shift' : 'none';
}

function shifted(axis: AxisDescription, shift: number): AxisDescription {
  if ('modes' in axis) return { modes: roundedModes(shiftedModes(axis.modes, shift)) };
  const scaled = (polynomial: readonly number[]): number[] =>
    polynomial.map((value, i) => value / shift ** (polynomial.length - 1 - i));
  return { numerator: scaled(axis.numerator), denominator: scaled(axis.denominator) };
}

/** The axis's models at every height, and the way that it shakes the other axis, move by the same factor. */
export function withCorrection(
  { axes, heights, coupling }: AxesUpdate,
  axis: AxisName,
  { shift, fresh }: AxisDrift,
  correction: Correction,
): AxesUpdate {
  if (correction === 'none') return { axes, heights, coupling };
  const caused = axis === 'x' ? 'y_from_x' : 'x_from_y';
  const { lost_motion } = axes[axis];
  const model = correction === 'refit' ? { modes: roundedModes(fresh.modes) } : shifted(axes[axis], shift);
  const modes = coupling?.[caused]?.modes;
  return {
    axes: {
      ...axes,
      [axis]: { ...model, ...(lost_motion && { lost_motion }) },
    },
    heights: heights?.map((entry) =>
      entry[axis] ? { ...entry, [axis]: shifted(entry[axis], shift) } : entry,
    ),
    coupling: modes
      ? { ...coupling, [caused]: { modes: roundedModes(shiftedModes(modes, shift)) } }
      : coupling,
  };
}

/** An axis that `figures` names as undefined loses its lost motion, and one that it does not name keeps it. */
export function withLostMotion(
  axes: Profile['axes'],
  figures: Partial<Record<AxisName, number>>,
): Profile['axes'] {
  const [x, y] = AXIS_NAMES.map((axis) => {
    const { lost_motion: earlier, ...model } = axes[axis];
    const lost_motion = axis in figures ? figures[axis] : earlier;
    return lost_motion ? { ...model, lost_motion } : model;
  });
  return { x, y };
}
