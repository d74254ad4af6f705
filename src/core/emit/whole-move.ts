// A sliced move that is written as it is but for its pace, from rest to rest.
import type { Ceiling } from '../plan/motor-limits.js';
import type { PlannedMove } from '../plan/planned-move.js';
import { planFromRest } from '../plan/look-ahead.js';
import { type Limits, type Move, copyOfMove, settingsWith } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';
import type { MovePace } from '../plan/travels/still-pace.js';
import { PlannerLimits } from './planner-limits.js';

export interface WholeMove {
  move: Move;
  limits: Limits;
  /** As Klipper will time it. */
  timed: PlannedMove;
}

export function planWhole(
  sliced: Move,
  { speed, accel }: MovePace,
  ceiling: Ceiling,
  profile: Profile,
): WholeMove {
  const limits = new PlannerLimits(profile.printer, ceiling).alone(accel);
  const move = Object.assign(copyOfMove(sliced), { speed });
  const [timed] = planFromRest([copyOfMove(move, settingsWith(move.settings, { limits }))], profile);
  return { move, limits, timed };
}
