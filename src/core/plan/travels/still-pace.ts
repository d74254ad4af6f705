// Paces one plain move, from rest to rest, so that it leaves the axes nearly still.
// Its acceleration is two pairs of steps. A pair that is a whole number of periods apart cancels most of a mode's ringing.
import { scaleFrequencies } from '../../model/axis-model.js';
import type { PlannedMove } from '../planned-move.js';
import { machineModelAt } from '../../model/machine-model.js';
import type { Profile } from '../../../profile/schema.js';
import { MODEL_SPACING_MM, type RingingPole, ringingPoles } from './ringing-poles.js';

const STEP_SECONDS = 0.001;
/** The most that the ramps, and the time between their starts, are each lengthened: a period at 12 Hz. */
const MOST_STEPS = 80;
/** In mm² of ringing. At this rate 10 ms are spent on a ring of about 40 µm; less is left to the next stroke to cancel. */
const SECOND_COST = 2e-3;
/** Of the move's own. Slower than this it does not cruise, and keeps its feed: Klipper may run it from far away. */
const LEAST_SPEED = 0.5;

export interface MovePace {
  speed: number;
  accel: number;
}

/** What is left of a pole's ringing, squared, after a step and its opposite `seconds` later. */
function leftBy({ pole }: RingingPole, seconds: number): number {
  const decay = Math.exp(pole.re * seconds);
  return 1 + decay * (decay - 2 * Math.cos(pole.im * seconds));
}

export class StillPace {
  private level = NaN;
  /** For X and for Y, at both ends of the uncertainty and between them. */
  private poles: RingingPole[][] = [];

  constructor(readonly profile: Profile) {}

  /** Never faster than the move's own limits. */
  choose({ move, length, topSpeed, accel, rateX, rateY }: PlannedMove): MovePace {
    const poles = this.polesAt(move.z).flatMap((ofAxis, axis) =>
      ofAxis.map((ringing) => ({ ...ringing, loudness: (axis ? rateY : rateX) ** 2 * ringing.loudness })),
    );
    // The ramps last `ramp` each and start `span` apart, so the speed is length / span.
    const leastSpan = Math.max(length / topSpeed, Math.sqrt(length / accel));
    const leastRamp = length / leastSpan / accel;
    let best = { cost: Infinity, span: leastSpan, ramp: leastRamp };
    for (let i = 0; i <= MOST_STEPS && SECOND_COST * i * STEP_SECONDS < best.cost; i++) {
      const span = leastSpan + i * STEP_SECONDS;
      const shortest = length / span < LEAST_SPEED * topSpeed ? span : length / span / accel;
      const afterSpan = poles.map((ringing) => ringing.loudness * leftBy(ringing, span));
      for (let j = 0; j <= MOST_STEPS; j++) {
        const ramp = Math.min(shortest + j * STEP_SECONDS, span);
        const timeCost = SECOND_COST * (span + ramp - leastSpan - leastRamp);
        if (timeCost >= best.cost) break;
        const ringing = poles.reduce((sum, pole, k) => sum + afterSpan[k] * leftBy(pole, ramp), 0);
        const cost = timeCost + (length / span / ramp) ** 2 * ringing;
        if (cost < best.cost) best = { cost, span, ramp };
        if (ramp === span) break;
      }
    }
    return {
      speed: best.ramp === best.span ? topSpeed : length / best.span,
      accel: length / best.span / best.ramp,
    };
  }

  private polesAt(z: number): RingingPole[][] {
    const level = this.profile.heights ? Math.round(z / MODEL_SPACING_MM) : 0;
    if (level === this.level) return this.poles;
    this.level = level;
    const { uncertainty } = this.profile;
    const scales = [1 - uncertainty, 1, 1 + uncertainty];
    const { x, y } = machineModelAt(this.profile, level * MODEL_SPACING_MM);
    return (this.poles = [x, y].map((model) =>
      scales
        .flatMap((scale) => ringingPoles(scaleFrequencies(model, scale)))
        .map(({ pole, loudness }) => ({ pole, loudness: loudness / scales.length })),
    ));
  }
}
