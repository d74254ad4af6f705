// A sliced move that is written as it is but for its pace, from rest to rest.
import type { Ceiling } from '../compensation/limits/ceiling.js';
import type { PlannedMove } from '../motion/planned-move.js';
import { planFromRest } from '../motion/planner.js';
import { type Limits, type Move, copyOfMove, settingsWith } from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';
import type { MovePace } from '../travels/still-pace.js';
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
