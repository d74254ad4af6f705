// Holds each layer until it is known to last long enough, and takes back as much of its raised limits as it needs to cool.
import { LookAhead } from '../look-ahead.js';
import { laysFilament, steadySeconds } from '../../gcode/moves.js';
import type { Profile } from '../../../profile/schema.js';
import { Headroom } from '../headroom.js';
import { atItsSpeed } from '../timed-path.js';
import { MOST_HELD_BYTES, type HeldItem, bytesOf } from './held-items.js';

/** Each one times the layer again, and halves what may be left of its gain. */
const HALVINGS = 5;

export class LayerTimer {
  /** How many layers were sped up less for this. */
  heldLayers = 0;
  private readonly headroom: Headroom;
  private held: HeldItem[] = [];
  private bytes = 0;
  private layer = 0;
  /** At the feeds, which no pace can beat. */
  private seconds = 0;
  private isLongEnough = true;

  constructor(
    private readonly profile: Profile,
    private readonly leastSeconds: () => number,
    private readonly next: (item: HeldItem) => void,
  ) {
    this.headroom = new Headroom(profile);
  }

  add(item: HeldItem): void {
    if (item.kind === 'move' && item.layer !== this.layer) {
      this.release();
      [this.layer, this.seconds, this.isLongEnough] = [item.layer, 0, false];
    }
    if (this.isLongEnough) return this.next(item);
    this.held.push(item);
    this.bytes += bytesOf(item);
    if (item.kind === 'move') this.seconds += steadySeconds(atItsSpeed(item));
    const hasLasted = item.kind === 'move' && laysFilament(item.move) && this.seconds >= this.leastSeconds();
    if (hasLasted || this.bytes > MOST_HELD_BYTES) this.release();
  }

  release(): void {
    const { held } = this;
    const share = held.some((item) => item.kind === 'move' && item.raised) ? this.shareToKeep() : 1;
    [this.held, this.bytes, this.isLongEnough] = [[], 0, true];
    if (share < 1) this.heldLayers++;
    for (const item of held) {
      if (share < 1 && item.kind === 'move') item.raised &&= share ? { ...item.raised, share } : undefined;
      this.next(item);
    }
  }

  /** A layer that is too short even as sliced stays as sliced. */
  private shareToKeep(): number {
    const least = this.leastSeconds();
    if (this.secondsAt(1) >= least) return 1;
    let share = 0;
    for (let i = 1; i <= HALVINGS; i++) if (this.secondsAt(share + 2 ** -i) >= least) share += 2 ** -i;
    return share;
  }

  /** From the layer's first line to its last, so it holds wherever a layer is taken to begin. */
  private secondsAt(share: number): number {
    let [seconds, lastLineEnd] = [0, 0];
    const planner = new LookAhead(this.profile, ({ move, duration }) => {
      seconds += duration;
      if (laysFilament(move)) lastLineEnd = seconds;
    });
    for (const item of this.held) {
      if (item.kind === 'move')
        planner.add(
          atItsSpeed(item),
          this.headroom.limitsFor(item.move, item.raised && { ...item.raised, share }),
        );
    }
    planner.stop();
    return lastLineEnd;
  }
}
