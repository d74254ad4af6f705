// The per-axis limits of Kalico's limited_* kinematics, which SET_VELOCITY_LIMIT's ACCEL and VELOCITY do not lift.
import type { Profile } from '../../profile/schema.js';
import type { Limits } from '../gcode/moves.js';

type Printer = Profile['printer'];
type SpeedAndAccel = Pick<Limits, 'velocity' | 'accel'>;

export const hasAxisLimits = ({ kinematics }: Printer): boolean =>
  kinematics === 'limited_cartesian' || kinematics === 'limited_corexy' || kinematics === 'limited_corexz';

export const configuredAxisAccels = (printer: Printer): { mostX: number; mostY: number } => ({
  mostX: printer.max_x_accel ?? printer.max_accel,
  mostY: printer.max_y_accel ?? printer.max_accel,
});

/** The most speed along a direction, given as each axis's travel per mm, while `velocity` is the limit set. */
export function axisSpeedCap(printer: Printer, velocity: number, rateX: number, rateY: number): number {
  const [x, y] = [Math.abs(rateX), Math.abs(rateY)];
  if (printer.kinematics === 'limited_corexy') return velocity / (x + y);
  const otherwise = printer.max_velocity * (printer.kinematics === 'limited_cartesian' ? Math.SQRT2 : 1);
  return Math.min((printer.max_x_velocity ?? otherwise) / x, (printer.max_y_velocity ?? otherwise) / y);
}

/** The same for acceleration. With scale_xy_accel the caps rise and fall with `accel`. */
export function axisAccelCap(printer: Printer, accel: number, rateX: number, rateY: number): number {
  const { mostX, mostY } = configuredAxisAccels(printer);
  const [loadX, loadY] = [Math.abs(rateX) / mostX, Math.abs(rateY) / mostY];
  // On a CoreXY, one motor carries both axes' loads.
  const isCoreXy = printer.kinematics === 'limited_corexy';
  const cap = 1 / (isCoreXy ? loadX + loadY : Math.max(loadX, loadY));
  if (!printer.scale_xy_accel) return cap;
  return (cap * accel) / (isCoreXy ? Math.max(mostX, mostY) : Math.hypot(mostX, mostY));
}

/** What the printer allows in every direction while `set` is in force. */
export function allowedEverywhere(printer: Printer, set: SpeedAndAccel): SpeedAndAccel {
  if (!hasAxisLimits(printer)) return set;
  const { mostX, mostY } = configuredAxisAccels(printer);
  const worstDirections = [0, Math.PI / 2, Math.PI / 4, Math.atan2(mostX, mostY)];
  const least = (cap: typeof axisAccelCap, limit: number): number =>
    Math.min(limit, ...worstDirections.map((angle) => cap(printer, limit, Math.cos(angle), Math.sin(angle))));
  return { velocity: least(axisSpeedCap, set.velocity), accel: least(axisAccelCap, set.accel) };
}

/** The reverse: what to set for `wanted` to be allowed everywhere, where the caps follow the setting. */
export function settingThatAllows(printer: Printer, wanted: SpeedAndAccel): SpeedAndAccel {
  const allowed = allowedEverywhere(printer, wanted);
  return {
    velocity: wanted.velocity * (printer.kinematics === 'limited_corexy' ? Math.SQRT2 : 1),
    accel: wanted.accel * (printer.scale_xy_accel ? wanted.accel / allowed.accel : 1),
  };
}
