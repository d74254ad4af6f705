// Holds each layer until it is known to last long enough, and takes back as much of its hurry as it needs to cool.
import { Planner } from '../look-ahead.js';
import { laysFilament } from '../../gcode/moves.js';
import type { Profile } from '../../../profile/schema.js';
import { Headroom } from '../headroom.js';
import { MOST_HELD_WEIGHT, type Step, steadySeconds, weightOf } from './steps.js';

/** Each one times the layer again, and halves what may be left of its gain. */
const HALVINGS = 5;

export class LayerTimer {
  /** How many layers were hurried less for this. */
  heldLayers = 0;
  private readonly headroom: Headroom;
  private held: Step[] = [];
  private weight = 0;
  private layer = 0;
  /** At the feeds, which no pace can beat. */
  private seconds = 0;
  private isLongEnough = true;

  constructor(
    private readonly profile: Profile,
    private readonly leastSeconds: () => number,
    private readonly next: (step: Step) => void,
  ) {
    this.headroom = new Headroom(profile);
  }

  add(step: Step): void {
    if ('move' in step && step.layer !== this.layer) {
      this.release();
      [this.layer, this.seconds, this.isLongEnough] = [step.layer, 0, false];
    }
    if (this.isLongEnough) return this.next(step);
    this.held.push(step);
    this.weight += weightOf(step);
    if ('move' in step) this.seconds += steadySeconds(step.move);
    const hasLasted = 'move' in step && laysFilament(step.move) && this.seconds >= this.leastSeconds();
    if (hasLasted || this.weight > MOST_HELD_WEIGHT) this.release();
  }

  release(): void {
    const { held } = this;
    const share = held.some((step) => 'move' in step && step.hurry) ? this.shareOfHurry() : 1;
    [this.held, this.weight, this.isLongEnough] = [[], 0, true];
    if (share < 1) this.heldLayers++;
    for (const step of held) {
      if (share < 1 && 'move' in step) step.hurry &&= share ? { ...step.hurry, share } : undefined;
      this.next(step);
    }
  }

  /** A layer that is too short even as sliced stays as sliced. */
  private shareOfHurry(): number {
    const least = this.leastSeconds();
    if (this.secondsAt(1) >= least) return 1;
    let share = 0;
    for (let i = 1; i <= HALVINGS; i++) if (this.secondsAt(share + 2 ** -i) >= least) share += 2 ** -i;
    return share;
  }

  /** From the layer's first line to its last, so it holds wherever a layer is taken to begin. */
  private secondsAt(share: number): number {
    let [seconds, lastLineEnd] = [0, 0];
    const planner = new Planner(this.profile, ({ move, duration }) => {
      seconds += duration;
      if (laysFilament(move)) lastLineEnd = seconds;
    });
    for (const step of this.held) {
      if ('move' in step)
        planner.add(step.move, this.headroom.limitsFor(step.move, step.hurry && { ...step.hurry, share }));
    }
    planner.stop();
    return lastLineEnd;
  }
}
