// The part of the bed that the command must stay on.
import type { Profile } from '../../../profile/schema.js';

type Range = [low: number, high: number];

/** The ranges of X and Y in the file's own coordinates. */
export type BedArea = [Range, Range];

export class Bed {
  private readonly ranges: Range[];
  private readonly isKnown: boolean[];

  constructor(profile: Profile) {
    const steppers = [profile.stepper_x, profile.stepper_y];
    this.isKnown = steppers.map(Boolean);
    // Without limits in the profile, Klipper's default minimum is the one edge that can be guessed.
    this.ranges = steppers.map((stepper) => [stepper?.position_min ?? 0, stepper?.position_max ?? Infinity]);
  }

  /** The range for one axis around a stretch of the sliced path. Where that leaves the bed, the command may follow. */
  rangeAround(axis: 0 | 1, origin: number, path: Float64Array): Range {
    let least = Infinity;
    let most = -Infinity;
    for (let k = 0; k < path.length; k++) {
      if (path[k] < least) least = path[k];
      if (path[k] > most) most = path[k];
    }
    const range = this.ranges[axis];
    if (!this.isKnown[axis] && least + origin < -1e-9) range[0] = -Infinity;
    return [Math.min(range[0] - origin, least), Math.max(range[1] - origin, most)];
  }
}
