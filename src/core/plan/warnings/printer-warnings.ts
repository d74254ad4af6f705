// What about the printer itself will keep compensation from working, each with its remedy.
import type { MotorLimits } from '../motor-limits.js';
import { magnitude } from '../../math/complex.js';
import { type AxisDescription, axisModel, frequencyResponse } from '../../model/axis-model.js';
import { MOST_LOST_MOTION } from '../../model/friction.js';
import type { Profile } from '../../../profile/schema.js';

export const MODELLED_KINEMATICS = /^((limited_|generic_)?cartesian|(limited_|hybrid_)?core(xy|xz))$/;
const [LOWEST_HZ, HIGHEST_HZ] = [10, 150];
/** A mode's part in the error is its share over its frequency squared. Fits often have faint ones out of the band. */
const NOTABLE_PART = 0.1;
const SEARCHED_HZ = Array.from({ length: 350 }, (_, i) => 1.02 ** i);
/** A rise of 0.2 mm in 50 mm, for a mesh that is probed afresh for each print. */
const TYPICAL_SLOPE = 0.004;
/** Klipper curves the mesh between its points, so in places it is this much steeper. */
const CURVE_STEEPNESS = 1.5;
/** In mm/s of filament. */
const LEAST_FLOW_STEP = 0.1;

/** Those that follow from the profile alone. */
export function* profileWarnings(profile: Profile): Generator<string> {
  const { printer, extruder } = profile;
  if (!MODELLED_KINEMATICS.test(printer.kinematics)) {
    yield `Unring does not model ${printer.kinematics} kinematics: it takes X and Y to ring the same way all over the bed, and Klipper to limit them as on a cartesian printer. Compare a test print with the input shaper's before you rely on it.`;
  }
  const stray = modesOutOfBand(profile);
  if (stray.length) {
    yield `Compensation is made for modes from ${LOWEST_HZ} to ${HIGHEST_HZ} Hz, and the profile has ${stray.join(' and ')}. Below the band, look for a loose belt or a soft table and tune again; above it, the input shaper does as well.`;
  }
  for (const axes of [profile, ...(profile.other_toolheads ?? [])].flatMap((each) => each.axes ?? [])) {
    for (const [name, { lost_motion: mm = 0 }] of Object.entries(axes)) {
      if (mm > MOST_LOST_MOTION)
        yield `${name.toUpperCase()} has ${mm} mm of lost motion. More than ${MOST_LOST_MOTION} mm means a loose part, so it is not compensated. Check the belt, the pulleys' set screws and the toolhead, and measure again.`;
    }
  }
  if (extruder.instantaneous_corner_velocity < LEAST_FLOW_STEP) {
    yield `With instantaneous_corner_velocity under ${LEAST_FLOW_STEP}, Klipper brakes between short moves and their timing is lost. Raise it in printer.cfg and the profile.`;
  }
}

function modesOutOfBand({ axes, heights = [], other_toolheads: toolheads = [] }: Profile): string[] {
  const models = [axes, ...heights, ...toolheads.flatMap((toolhead) => toolhead.axes ?? [])];
  return (['x', 'y'] as const).flatMap((name) => {
    const frequencies = models.flatMap((model) => (model[name] ? notableFrequencies(model[name]) : []));
    const stray = frequencies.find((hertz) => hertz < LOWEST_HZ || hertz > HIGHEST_HZ);
    return stray ? `one at ${Number(stray.toPrecision(3))} Hz on ${name.toUpperCase()}` : [];
  });
}

function notableFrequencies(axis: AxisDescription): number[] {
  if ('modes' in axis) {
    const parts = axis.modes.map(({ share, frequency }) => Math.abs(share) / frequency ** 2);
    const least = NOTABLE_PART * parts.reduce((sum, part) => sum + part, 0);
    return axis.modes.filter((_, i) => parts[i] > least).map(({ frequency }) => frequency);
  }
  // A transfer function has no shares, so only its highest peak counts.
  const model = axisModel(axis);
  const gains = SEARCHED_HZ.map((hertz) => magnitude(frequencyResponse(model, hertz)));
  const peak = gains.indexOf(Math.max(...gains));
  return peak > 0 ? [SEARCHED_HZ[peak]] : [];
}

/** A mesh gives each move some Z, so Klipper holds the move to max_z_accel over the mesh's slope. */
export function* meshWarning(
  { bed_mesh: mesh, config_macros, printer }: Profile,
  { accel }: MotorLimits,
): Generator<string> {
  // A profile that lists the config's macros would list its mesh too.
  if (!mesh && config_macros) return;
  const slope = mesh?.max_slope ?? TYPICAL_SLOPE;
  if (printer.max_z_accel >= slope * accel) return;
  const cause = mesh ? "On the bed mesh's slopes" : 'If you print with a bed mesh, then on its slopes';
  const where = mesh?.fade_end ? ` up to Z ${mesh.fade_end}` : '';
  const enough = mesh?.max_slope ? ` to ${Math.ceil(CURVE_STEEPNESS * slope * accel)}` : '';
  yield `${cause}${where}, max_z_accel of ${printer.max_z_accel} holds X and Y to about ${Math.round(printer.max_z_accel / slope)} mm/s², where compensation needs ${Math.round(accel)}, so its timing is lost. Raise max_z_accel${enough} if Z allows, or let the mesh fade out low.`;
}
