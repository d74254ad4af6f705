// Keeps the inverse that suits the nozzle's height.
import { UnringError } from '../../errors.js';
import { clamp } from '../../math/numbers.js';
import { machineModelAt, measuredHeights } from '../../model/machine-model.js';
import { perProfile } from '../../model/per-profile.js';
import type { Profile } from '../../../profile/schema.js';
import { type MachineInverse, designInverse, knotSecondsFor } from './inverse-design.js';

/** Models between the lowest and highest measurement. A 15% drift then changes by under 0.5% at a time. */
const LEVELS = 32;
/** Enough for a Z-hop across a boundary between levels. */
const KEPT = 3;

export class InverseByHeight {
  readonly knotSeconds: number;
  private readonly heights: number[];
  private readonly recent = new Map<number, MachineInverse>();
  private latest: MachineInverse;

  /** Designing takes as long as compensating minutes of print, so runs on one profile share it. */
  static readonly of = perProfile((profile) => new InverseByHeight(profile));

  private constructor(private readonly profile: Profile) {
    this.heights = measuredHeights(profile);
    this.knotSeconds = knotSecondsFor(this.heights.map((z) => machineModelAt(profile, z)));
    // A model with no stable inverse is refused now, not halfway up a print.
    for (const z of this.heights.slice(1)) this.design(z);
    this.latest = this.design(this.heights[0]);
    this.recent.set(0, this.latest);
  }

  at(z: number): MachineInverse {
    const [lowest, highest] = [this.heights[0], this.heights[this.heights.length - 1]];
    const step = (highest - lowest) / LEVELS;
    const level = step ? clamp(Math.round((z - lowest) / step), 0, LEVELS) : 0;
    const known = this.recent.get(level);
    if (known) return (this.latest = known);
    try {
      this.latest = this.design(lowest + level * step);
    } catch (error) {
      // Between two stable heights, the inverse from just before is close enough.
      if (!(error instanceof UnringError)) throw error;
    }
    if (this.recent.size === KEPT) this.recent.delete([...this.recent.keys()][0]);
    this.recent.set(level, this.latest);
    return this.latest;
  }

  private design(z: number): MachineInverse {
    return designInverse(machineModelAt(this.profile, z), this.profile, this.knotSeconds);
  }
}
