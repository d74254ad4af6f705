// Keeps the inverse that suits the nozzle's height.
import { machineModelAt } from '../profile/machine-model.js';
import type { Profile } from '../profile/schema.js';
import { type MachineInverse, designInverse, knotSecondsFor } from './inverse-design.js';

/** Models between the lowest and highest measurement. A 15% drift then changes by under 0.5% at a time. */
const LEVELS = 32;
/** Enough for a Z-hop across a boundary between levels. */
const KEPT = 3;

export class InverseByHeight {
  readonly knotSeconds: number;
  private readonly heights: number[];
  private readonly recent = new Map<number, MachineInverse>();

  constructor(private readonly profile: Profile) {
    this.heights = profile.heights?.length ? profile.heights.map(({ z }) => z) : [0];
    this.knotSeconds = knotSecondsFor(this.heights.map((z) => machineModelAt(profile, z)));
  }

  at(z: number): MachineInverse {
    const [lowest, highest] = [this.heights[0], this.heights[this.heights.length - 1]];
    const step = (highest - lowest) / LEVELS;
    const level = step ? Math.min(Math.max(Math.round((z - lowest) / step), 0), LEVELS) : 0;
    let inverse = this.recent.get(level);
    if (!inverse) {
      const machine = machineModelAt(this.profile, lowest + level * step);
      inverse = designInverse(machine, this.profile, this.knotSeconds);
      if (this.recent.size === KEPT) this.recent.delete([...this.recent.keys()][0]);
      this.recent.set(level, inverse);
    }
    return inverse;
  }
}
