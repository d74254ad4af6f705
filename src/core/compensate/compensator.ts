// The third stage: turns the timed path into the command, each stroke with the model of the toolhead that prints it.
import type { Profile } from '../../profile/schema.js';
import { needsRest } from '../gcode/moves.js';
import { toolheadProfile } from '../model/machine-model.js';
import type { PathItem } from '../plan/timed-path.js';
import type { CommandItem } from './command-chunk.js';
import { StrokeCompensator } from './stroke-compensator.js';

export interface CompensationTotals {
  /** At the strokes' ends and by slowing down. */
  addedSeconds: number;
  slowedSeconds: number;
  unresolvedPeaks: number;
  worstDeviationMm: number;
}

export class Compensator {
  private readonly main: StrokeCompensator;
  private readonly others = new Map<Profile['axes'] | undefined, StrokeCompensator>();
  /** A change of toolhead is a foreign line, so it never falls within a stroke. */
  private active: StrokeCompensator | undefined;

  /** All are made now, so that a model with no stable inverse is refused before the print, not halfway up it. */
  constructor(profile: Profile) {
    this.main = new StrokeCompensator(profile);
    for (const toolhead of profile.other_toolheads ?? []) {
      const own = toolheadProfile(profile, toolhead);
      if (own) this.others.set(own.axes, new StrokeCompensator(own));
    }
  }

  *compensate(path: Iterable<PathItem>): Generator<CommandItem> {
    for (const item of path) {
      if (item.kind === 'strokeMove') {
        const active = (this.active ??=
          this.others.get(item.timed.move.settings.toolhead?.profile?.axes) ?? this.main);
        active.add(item);
        while (active.hasChunk) yield active.nextChunk();
      } else if (item.kind === 'strokeEnd') {
        this.active?.end();
        while (this.active?.hasChunk) yield this.active.nextChunk();
        this.active = undefined;
      } else {
        if (item.kind === 'wholeMove') this.main.extruder.wait(item.seconds);
        // A line that stops the head may take any time.
        else if (item.kind === 'line' && needsRest(item.line))
          this.main.extruder.wait(item.seconds || Infinity);
        yield item;
      }
    }
  }

  get totals(): CompensationTotals {
    const all = [this.main, ...this.others.values()];
    return {
      addedSeconds: all.reduce((sum, { addedSeconds }) => sum + addedSeconds, 0),
      slowedSeconds: all.reduce((sum, { slowedSeconds }) => sum + slowedSeconds, 0),
      unresolvedPeaks: all.reduce((sum, { limiter }) => sum + limiter.unresolvedPeaks, 0),
      worstDeviationMm: Math.max(...all.map(({ limiter }) => limiter.worstDeviationMm)),
    };
  }
}
