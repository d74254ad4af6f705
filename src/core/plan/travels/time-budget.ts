// Shares out extra time among travels as they stream past, so that a second saves the same effort wherever it goes.
import { clamp } from '../../math/numbers.js';
import { findRoot } from '../../math/find-root.js';

/** A travel that could be given more time. */
interface Candidate {
  length: number;
  duration: number;
  startSpeed: number;
  endSpeed: number;
  /** The part of its squared acceleration that is in X and Y. */
  planarShare: number;
}

/** Later stages round to their own grid, so a little of the budget is left unspent. */
const SPENT_SHARE = 0.93;
/** A nozzle oozes while it travels, and at twice the time seven eighths of the effort are gone. */
const MOST_STRETCH = 2;
/** How many past travels stand in for those to come. */
const REMEMBERED = 48;
/** In mm/s², wide enough for any printer. */
const [GENTLEST, HARSHEST] = [1, 1e7];

/**
 * The time that a travel wants at a price. Effort falls with time at the rate of the squared acceleration at rest,
 * so the price is that acceleration. This is exact for an unlimited move with one end at rest. Between two moving
 * ends it errs short, and stops where more time would raise the effort again.
 */
function wantedSeconds(
  { length, duration, startSpeed, endSpeed, planarShare }: Candidate,
  price: number,
): number {
  const pace = startSpeed + endSpeed + Math.sqrt(startSpeed * endSpeed);
  const best = (6 * length) / (pace + Math.sqrt(pace * pace + (6 * length * price) / Math.sqrt(planarShare)));
  return clamp(best, duration, MOST_STRETCH * duration) - duration;
}

export class TimeBudget {
  private readonly rate: number;
  private earned = 0;
  private spent = 0;
  private readonly recent: { candidate: Candidate; earnedBefore: number }[] = [];
  private earnedAtLastOffer = 0;

  constructor(percent: number) {
    this.rate = (SPENT_SHARE * percent) / 100;
  }

  /** Only time that is already earned is offered, so the budget holds wherever the file ends. */
  earn(printSeconds: number): void {
    this.earned += this.rate * printSeconds;
  }

  spend(seconds: number): void {
    this.spent += seconds;
  }

  /** The extra time for this travel, at the price that would have made recent travels use up their income and the savings. */
  offer(candidate: Candidate): number {
    const saved = this.earned - this.spent;
    if (!(saved > 0)) return 0;
    const { recent } = this;
    if (recent.push({ candidate, earnedBefore: this.earnedAtLastOffer }) > REMEMBERED) recent.shift();
    this.earnedAtLastOffer = this.earned;
    const funds = this.earned - recent[0].earnedBefore + saved;
    const shortfall = (logPrice: number): number => {
      const price = Math.exp(logPrice);
      return recent.reduce((sum, past) => sum + wantedSeconds(past.candidate, price), -funds);
    };
    const price = Math.exp(findRoot(shortfall, Math.log(GENTLEST), Math.log(HARSHEST), 0.01));
    return Math.min(wantedSeconds(candidate, price), saved);
  }
}
