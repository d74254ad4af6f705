// The part of the bed that the command must stay on.
import { formatNumber } from '../../gcode/format-number.js';
import type { Profile } from '../../profile/schema.js';

type Range = [low: number, high: number];

/** The ranges of X and Y in the file's own coordinates. */
export type BedArea = [Range, Range];

export class Bed {
  private readonly ranges: Range[];
  private readonly isKnown: boolean[];
  private warned = false;

  constructor(
    profile: Profile,
    private readonly warn: (message: string) => void,
  ) {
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
    const low = range[0] - origin;
    const high = range[1] - origin;
    if (!this.warned && (least < low - 1e-6 || most > high + 1e-6)) {
      this.warned = true;
      const [reached, side, limit] = least < low - 1e-6 ? [least, 'min', range[0]] : [most, 'max', range[1]];
      this.warn(
        `The file itself goes to ${'XY'[axis]}${formatNumber(reached + origin, 3)}, beyond stepper_${'xy'[axis]}'s position_${side} of ${limit} in the profile. Check that both are for the same printer.`,
      );
    }
    return [Math.min(low, least), Math.max(high, most)];
  }
}
