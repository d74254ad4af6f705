// Runs the simulator over some pieces of a print, for several ways of printing and several conditions.
import type { Piece } from './sampling/piece.js';
import type { Profile } from '../../profile/schema.js';
import { type EdgeErrors, EdgeMeter, type Meter } from './meters.js';
import { usualFlow } from './probes.js';
import { withScratch } from './scratch.js';
import { type Condition, type Treatment, Simulation } from './simulation.js';

export interface EdgeScore {
  /** With the model as given. */
  nominal: EdgeErrors;
  /** Each figure at its worst, of that and all frequencies off by the profile's uncertainty, with friction off too. */
  worst: EdgeErrors;
}

export const AS_MEASURED: Condition = { frequency: 1 };

/** The part by which lost motion may be misjudged. A softer belt both rings lower and stretches further. */
const FRICTION_UNCERTAINTY = 0.25;

/** The conditions over which "worst" is taken. The first is the nominal one. */
export const uncertainConditions = ({ uncertainty }: Profile): Condition[] =>
  uncertainty
    ? [
        AS_MEASURED,
        { frequency: 1 - uncertainty, friction: 1 + FRICTION_UNCERTAINTY },
        { frequency: 1 + uncertainty, friction: 1 - FRICTION_UNCERTAINTY },
      ]
    : [AS_MEASURED];

/** One reading for each treatment, and within it for each condition. */
export function score<Reading>(
  profile: Profile,
  pieces: Iterable<Piece>,
  treatments: readonly Treatment[],
  conditions: readonly Condition[],
  makeMeter: (condition: Condition) => Meter<Reading>,
  flow = usualFlow(pieces),
): Reading[][] {
  const meters = treatments.map(() => conditions.map(makeMeter));
  const runPiece = (piece: Piece): void => {
    const simulation = new Simulation(profile, piece, flow);
    treatments.forEach((treatment, i) => {
      const run = simulation.prepare(treatment);
      conditions.forEach((condition, j) => withScratch(() => meters[i][j].add(run(condition))));
    });
  };
  for (const piece of pieces) withScratch(() => runPiece(piece));
  return meters.map((row) => row.map((meter) => meter.read()));
}

/** Each figure at its own worst. */
export function worstOf<Reading extends object>(readings: readonly Reading[]): Reading {
  const worst = (key: string): number =>
    Math.max(...readings.map((each) => each[key as keyof Reading] as number));
  return Object.fromEntries(Object.keys(readings[0]).map((key) => [key, worst(key)])) as Reading;
}

/** The printed line's errors, for each treatment. */
export function scoreEdges(
  profile: Profile,
  pieces: Iterable<Piece>,
  treatments: readonly Treatment[],
  conditions = uncertainConditions(profile),
  flow?: number,
): EdgeScore[] {
  return score(profile, pieces, treatments, conditions, () => new EdgeMeter(), flow).map((readings) => ({
    nominal: readings[0],
    worst: worstOf(readings),
  }));
}
