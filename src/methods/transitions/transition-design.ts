// Chooses the shapes and durations of a job's transitions under a limit on the command. After Liu (2017), chapter 2.
import { UnringError } from '../../core/errors.js';
import { clamp } from '../../core/math/numbers.js';
import { minimise } from '../../core/math/conjugate-gradient.js';
import { type CommandSegment, type TrackingJob, transitionCommand } from './transition-command.js';
import type { Vector } from '../../core/plan/travels/transfer.js';

const PENALTY_STEEPNESS = 100;
/** Keeps the penalty finite far beyond the limit. */
const MOST_EXPONENT = 600;
const BISECTIONS = 12;
const MOST_ROUNDS = 10;

export function commandPeak(segments: readonly CommandSegment[]): number {
  return segments.reduce(
    (peak, { command }) => command.reduce((most, u) => Math.max(most, Math.abs(u)), peak),
    0,
  );
}

/** The integral of the squared command, plus a penalty that rises steeply near `limit` if one is given. */
export function commandEnergy(segments: readonly CommandSegment[], limit?: number): number {
  const running = (u: number): number =>
    u * u +
    (limit ? limit ** 2 * Math.exp(Math.min(PENALTY_STEEPNESS * ((u / limit) ** 2 - 1), MOST_EXPONENT)) : 0);
  return segments.reduce((total, { step, command }) => {
    const ends = (running(command[0]) + running(command[command.length - 1])) / 2;
    return total + step * command.reduce((sum, u) => sum + running(u), -ends);
  }, 0);
}

/** A local minimum of the penalised energy, over rates from `fastestRate`, which is negative, to 0. */
export function tuneTransitions(job: TrackingJob, limit: number, fastestRate: number): TrackingJob {
  // A sine keeps each rate in its range.
  const withAngles = (angles: Vector): TrackingJob => {
    const rates = angles.map((angle) => fastestRate * Math.sin(angle) ** 2);
    return {
      ...job,
      transitions: job.transitions.map((old) => ({ ...old, rates: rates.splice(0, old.rates.length) })),
    };
  };
  const shares = job.transitions.flatMap(({ rates }) => rates.map((rate) => rate / fastestRate));
  const start = shares.map((share) => Math.asin(Math.sqrt(clamp(share, 0.01, 0.99))));
  const cost = (angles: Vector): number =>
    Math.log(commandEnergy(transitionCommand(withAngles(angles)), limit));
  return withAngles(minimise(cost, start, 1e-5));
}

/** Shortens each transition in turn for as long as the command stays within `limit`. */
export function shortenTransitions(job: TrackingJob, limit: number): TrackingJob {
  return job.transitions.reduce((current, transition, i) => {
    const lasting = (duration: number): TrackingJob => ({
      ...current,
      transitions: current.transitions.map((other, j) => (j === i ? { ...transition, duration } : other)),
    });
    let [tooShort, enough] = [0, transition.duration];
    for (let bisection = 0; bisection < BISECTIONS; bisection++) {
      const middle = (tooShort + enough) / 2;
      if (commandPeak(transitionCommand(lasting(middle))) <= limit) enough = middle;
      else tooShort = middle;
    }
    return lasting(enough);
  }, job);
}

/** Tunes and shortens by turns until the time stops falling. The result is short and within the limit, not proven shortest. */
export function designTransitions(job: TrackingJob, limit: number, fastestRate: number): TrackingJob {
  const totalTime = ({ transitions }: TrackingJob): number =>
    transitions.reduce((sum, t) => sum + t.duration, 0);
  const isAllowed = (candidate: TrackingJob): boolean => commandPeak(transitionCommand(candidate)) <= limit;
  let best = job;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const tuned = tuneTransitions(best, limit, fastestRate);
    const [before, next] = [totalTime(best), shortenTransitions(isAllowed(tuned) ? tuned : best, limit)];
    best = next;
    if (totalTime(best) > 0.99 * before) break;
  }
  if (!isAllowed(best)) throw new UnringError('The command exceeds the limit: start from longer transitions');
  return best;
}
