// How the printer's firmware differs from current Klipper, as far as the profile tells.
import type { Profile } from '../../profile/schema.js';

/** Whether short moves obey max_accel_to_decel, an absolute figure, in place of minimum_cruise_ratio. */
export const obeysAccelToDecel = ({ firmware, printer }: Profile): boolean =>
  firmware?.cruise ? firmware.cruise === 'accel_to_decel' : printer.max_accel_to_decel !== undefined;

/** Whether every SET_PRESSURE_ADVANCE stops the head. Undefined if the profile does not tell. */
export function advanceStopsHead(profile: Profile): boolean | undefined {
  const { advance_stops_head: stated, name } = profile.firmware ?? {};
  // Klipper dropped max_accel_to_decel four months before it learned to change the advance on the move.
  return stated ?? (name === 'kalico' || obeysAccelToDecel(profile) ? true : undefined);
}
