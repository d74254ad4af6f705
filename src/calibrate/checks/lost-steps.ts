// Tells lost steps from the scatter of homing, given each motor's step count at one place after each homing.
import { UnringError } from '../../core/errors.js';
import { mean, sum } from '../../core/math/statistics.js';

/** In full steps, by stepper. */
export type StepCounts = Readonly<Record<string, number>>;

/** A motor that slips falls back a whole electrical cycle, which is four full steps. Half of that is suspect. */
const SUSPECT_STEPS = 2;
export const SLIP_STEPS = 4;
/** Beyond this tolerance a count says too little. */
const USELESS_STEPS = 12;
const STANDARD_ERRORS = 3.5;
/** Homing that scatters more than this is always repeated. */
const STEADY_STEPS = 0.4;
const [BASELINE_HOMINGS, SCATTERED_BASELINE_HOMINGS, MOST_HOMINGS] = [3, 8, 3];

export class StepAudit {
  /** Between the homings of one group no step can have been lost. The first group is the baseline. */
  private readonly groups: StepCounts[][] = [[]];

  private constructor(private readonly homeAndCount: () => Promise<StepCounts>) {}

  /** Homes several times, to learn where home is and how much it scatters. */
  static async start(homeAndCount: () => Promise<StepCounts>, isSensorless: boolean): Promise<StepAudit> {
    const audit = new StepAudit(homeAndCount);
    const [baseline] = audit.groups;
    await audit.fill(baseline, BASELINE_HOMINGS);
    if (isSensorless || audit.scatters) await audit.fill(baseline, SCATTERED_BASELINE_HOMINGS);
    if (audit.toleranceSteps < USELESS_STEPS) return audit;
    throw new UnringError(
      `Homing scatters so much that ${Math.round(audit.toleranceSteps)} lost full steps would go unseen. ` +
        'Check the endstops, or the sensitivity of sensorless homing.',
    );
  }

  /** The largest loss that may pass for scatter. */
  get toleranceSteps(): number {
    return Math.max(...this.steppers.map((stepper) => this.tolerance(stepper)));
  }

  /** Homes, and gives the full steps lost since the start by each of `watched` that has lost any. */
  async findLosses(watched: (stepper: string) => boolean): Promise<StepCounts> {
    const group: StepCounts[] = [];
    this.groups.push(group);
    const steppers = this.steppers.filter(watched);
    const shift = (stepper: string): number => Math.abs(home(group, stepper) - home(this.groups[0], stepper));
    await this.fill(group, 1);
    // A loss stays when homing is repeated, and scatter does not.
    if (this.scatters || steppers.some((stepper) => shift(stepper) > SUSPECT_STEPS))
      await this.fill(group, MOST_HOMINGS);
    const slipped = steppers.filter((stepper) => shift(stepper) > this.tolerance(stepper));
    return Object.fromEntries(slipped.map((stepper) => [stepper, shift(stepper)]));
  }

  private get steppers(): string[] {
    return Object.keys(this.groups[0][0]);
  }

  private get scatters(): boolean {
    return this.steppers.some((stepper) => this.scatter(stepper) > STEADY_STEPS);
  }

  private async fill(group: StepCounts[], homings: number): Promise<void> {
    while (group.length < homings) group.push(await this.homeAndCount());
  }

  /** The standard deviation of one homing, pooled over the groups. */
  private scatter(stepper: string): number {
    const squares = this.groups.flatMap((group) =>
      group.map((counts) => (counts[stepper] - home(group, stepper)) ** 2),
    );
    return Math.sqrt(sum(squares) / (squares.length - this.groups.length));
  }

  private tolerance(stepper: string): number {
    const standardError = this.scatter(stepper) * Math.sqrt(1 / MOST_HOMINGS + 1 / this.groups[0].length);
    return Math.max(SUSPECT_STEPS, STANDARD_ERRORS * standardError);
  }
}

const home = (group: readonly StepCounts[], stepper: string): number =>
  mean(group.map((counts) => counts[stepper]));
