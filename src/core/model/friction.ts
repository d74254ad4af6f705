// Friction holds the carriage back, so the belt stretches and the nozzle trails the command. docs/design/method.md has the model.
import { divide, magnitude } from '../math/complex.js';
import { evaluate, roots } from '../math/polynomial.js';
import type { AxisModel, Mode } from './axis-model.js';

/** In mm. More than this is play in a loose part, which no command can take up, so it is not compensated. */
export const MOST_LOST_MOTION = 0.1;
/** In mm: the sliding over which friction builds up, in Dahl's model. */
export const PRESLIDING = 0.003;
/** The most of a stuck carriage's swing, in radians, that one step of the simulation may cover. */
const MOST_PHASE_STEP = 0.4;

/** Dahl's state after sliding by `mm`. It is the friction as a part of its full value, from -1 to 1. */
export function frictionAfter(state: number, mm: number): number {
  const slid = Math.abs(mm) / PRESLIDING;
  const full = mm < 0 ? -1 : 1;
  // The divisor stands for exp(slid), which would take most of the simulator's time.
  return full + (state - full) / (1 + slid * (1 + slid * (0.5 + slid / 6)));
}

const knownCarriages = new WeakMap<AxisModel, Mode | undefined>();

/** The mode with the largest share, taken to be the carriage on its belt. Undefined for an axis that cannot ring. */
export function carriageMode(model: AxisModel): Mode | undefined {
  if (knownCarriages.has(model)) return knownCarriages.get(model);
  const modes = model.terms.flatMap(({ numerator, denominator }) => {
    const slope = denominator.slice(0, -1).map((value, i) => value * (denominator.length - 1 - i));
    return roots(denominator)
      .filter((pole) => pole.im > 1e-3 * magnitude(pole))
      .map((pole) => {
        const residue = divide(evaluate(numerator, pole), evaluate(slope, pole));
        const size = magnitude(pole);
        return {
          frequency: size / (2 * Math.PI),
          damping: -pole.re / size,
          share: -2 * divide(residue, pole).re,
        };
      });
  });
  const [carriage] = modes.sort((a, b) => b.share - a.share);
  knownCarriages.set(model, carriage);
  return carriage;
}

/**
 * The command less the belt's stretch, which is what the axis's linear model then answers. The carriage starts at rest
 * with no friction on it. `felt` is where the result goes.
 */
export function withFriction(
  model: AxisModel,
  lostMotion: number,
  command: Float64Array,
  stepSeconds: number,
  felt: Float64Array = new Float64Array(command.length),
): Float64Array {
  const lag = lostMotion / 2;
  const carriage = carriageMode(model);
  felt.set(command);
  if (!lag) return felt;
  if (!carriage) {
    // With no mass to swing, the carriage stands until the belt has taken up the friction.
    for (let k = 1; k < felt.length; k++)
      felt[k] = Math.min(Math.max(felt[k - 1], command[k] - lag), command[k] + lag);
    return felt;
  }
  const phase = 2 * Math.PI * carriage.frequency * stepSeconds;
  const parts = Math.ceil((phase * Math.sqrt(1 + lostMotion / PRESLIDING)) / MOST_PHASE_STEP);
  const spring = (phase / parts) ** 2;
  const damper = (2 * carriage.damping * phase) / parts;
  // Both in mm: how far the carriage is behind the command, and how far it slides in one part of a step.
  for (let k = 1, stretch = 0, slide = 0, state = 0; k < felt.length; k++) {
    const pull = (command[k] - command[k - 1]) / parts;
    for (let part = 0; part < parts; part++) {
      stretch += pull - slide;
      state = frictionAfter(state, slide);
      slide += spring * (stretch - lag * state) + damper * (pull - slide);
    }
    felt[k] -= lag * state;
  }
  return felt;
}
