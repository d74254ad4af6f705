// Replans the end of a travel on the axis models, so that the nozzle meets the next move settled and at its speed.
import { type Complex, magnitude, subtract } from '../../math/complex.js';
import { machineModelAt } from '../../model/machine-model.js';
import type { Profile } from '../../../profile/schema.js';
import { Arc } from './arc.js';
import { BoundedTransfer } from './bounded-transfer.js';
import type { Leg } from './leg.js';
import { MODEL_SPACING_MM, ringingPoles } from './ringing-poles.js';
import { SpeedProfile } from './speed-profile.js';
import type { DrivenSystem, Vector } from './transfer.js';

const STEP_SECONDS = 0.001;
/** In periods of the slowest mode: the part of a travel that is replanned, and the most that it is lengthened. */
const [REPLANNED_PERIODS, ADDED_PERIODS] = [4, 1.5];
/** Ringing from longer ago than this has died away. */
const REMEMBERED_STEPS = 400;
/** An axis with less of the motion than this is not worth the time that its mode would take. */
const LEAST_RATE = 0.2;
/** Poles closer than this fraction are stilled as one; telling them apart would take a violent input. */
const SAME_POLE = 0.05;

/** Position and speed along the path, then two states for each mode, all driven by the acceleration. */
function pathDynamics(poles: readonly Complex[]): DrivenSystem {
  const size = 2 + 2 * poles.length;
  const row = (first: number, ...entries: number[]): Vector =>
    Array.from({ length: size }, (_, i) => entries[i - first] ?? 0);
  return {
    a: [
      row(1, 1),
      row(0),
      ...poles.flatMap(({ re, im }, i) => [row(2 + 2 * i, re, im), row(2 + 2 * i, -im, re)]),
    ],
    b: Array.from({ length: size }, (_, i) => i % 2),
  };
}

interface Plant {
  transfer: BoundedTransfer;
  /** The modes' states when they are still. */
  still: Vector;
  periodSteps: number;
}

function plantFor(poles: readonly Complex[]): Plant {
  return {
    transfer: new BoundedTransfer(pathDynamics(poles), STEP_SECONDS),
    still: poles.flatMap(() => [0, 0]),
    periodSteps: (2 * Math.PI) / Math.min(...poles.map(({ im }) => im)) / STEP_SECONDS,
  };
}

/** The state that `motion` has left at a given time. */
function stateAt(seconds: number, motion: SpeedProfile, { transfer, still }: Plant): Vector {
  const speedBefore = (steps: number): number => motion.speedAt(Math.max(seconds - steps * STEP_SECONDS, 0));
  let state = [0, 0, ...still];
  for (let steps = Math.min(Math.ceil(seconds / STEP_SECONDS), REMEMBERED_STEPS); steps > 0; steps--)
    state = transfer.step(state, (speedBefore(steps - 1) - speedBefore(steps)) / STEP_SECONDS);
  return [motion.distanceAt(seconds), motion.speedAt(seconds), ...state.slice(2)];
}

/** One ramp for each held acceleration, or undefined if they would back up or go too fast. */
function ramps(accels: Float64Array, startSpeed: number, maxSpeed: number): Arc[] | undefined {
  let speed = startSpeed;
  const arcs = Array.from(accels, (accel) => Arc.ramp(STEP_SECONDS, speed, (speed += accel * STEP_SECONDS)));
  return arcs.every(({ endSpeed }) => endSpeed > -1e-4 && endSpeed <= maxSpeed + 1e-4) ? arcs : undefined;
}

export class RingFreeArrival {
  private plants: { x?: Plant; y?: Plant; both?: Plant } = {};
  private modelHeight = NaN;

  constructor(private readonly profile: Profile) {}

  /**
   * `motion` with a new ending, the shortest that stills the loudest mode of each moving axis within the leg's
   * limits and `mostEffort`. Undefined if there is none.
   */
  settle(leg: Leg, motion: SpeedProfile, mostEffort: number): SpeedProfile | undefined {
    const plant = this.plantAlong(leg);
    if (!plant) return undefined;
    const steps = Math.min(
      Math.ceil(motion.duration / STEP_SECONDS),
      Math.ceil(REPLANNED_PERIODS * plant.periodSteps),
    );
    const keptSeconds = Math.max(motion.duration - steps * STEP_SECONDS, 0);
    const start = stateAt(keptSeconds, motion, plant);
    const end = [leg.length, leg.endSpeed, ...plant.still];
    for (let added = 0; added <= ADDED_PERIODS * plant.periodSteps; added += 1 + (added >> 2)) {
      const accels = plant.transfer.inputs(start, end, steps + added, leg.maxAccel);
      const ending = accels && ramps(accels, start[1], leg.maxSpeed);
      const settled = ending && new SpeedProfile([...motion.arcsUntil(keptSeconds), ...ending]);
      if (settled && settled.effort <= mostEffort) return settled;
    }
    return undefined;
  }

  private plantAlong(leg: Leg): Plant | undefined {
    const height = this.profile.heights
      ? MODEL_SPACING_MM * Math.round(leg.moves[0].move.z / MODEL_SPACING_MM)
      : 0;
    if (height !== this.modelHeight) {
      const model = machineModelAt(this.profile, (this.modelHeight = height));
      const [onX, onY] = [ringingPoles(model.x).at(0)?.pole, ringingPoles(model.y).at(0)?.pole];
      const [x, y] = [onX && plantFor([onX]), onY && plantFor([onY])];
      const distinct = onX && onY && magnitude(subtract(onX, onY)) > SAME_POLE * magnitude(onX);
      this.plants = { x, y, both: distinct ? plantFor([onX, onY]) : (x ?? y) };
    }
    if (leg.rate('x') < LEAST_RATE) return this.plants.y;
    return leg.rate('y') < LEAST_RATE ? this.plants.x : this.plants.both;
  }
}
