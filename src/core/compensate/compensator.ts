// Compensates each stroke with the model of the toolhead that prints it.
import { type CompensatorHost, StrokeCompensator } from './stroke-compensator.js';
import { PointAdjuster } from '../emit/move-points.js';
import type { TimedMove } from '../gcode/moves.js';
import type { Profile } from '../../profile/schema.js';
import { toolheadProfile } from '../model/toolhead-profile.js';
import type { Compensation, CompensationTotals, PipelineHost } from '../compensation.js';
import type { OutputStep } from '../output-stage.js';

/** A change of toolhead is a handover, so it never falls within a stroke. */
export class ToolCompensators implements Compensation {
  private readonly main: StrokeCompensator;
  private readonly others = new Map<Profile['axes'] | undefined, StrokeCompensator>();
  private active: StrokeCompensator;

  /** All are made now, so that a model with no stable inverse is refused before the print, not halfway up it. */
  constructor(
    profile: Profile,
    private readonly pipeline: PipelineHost,
  ) {
    const adjuster = new PointAdjuster(profile.extruder);
    const host: CompensatorHost = {
      ...pipeline,
      emit: (chunk) =>
        pipeline.emit(
          Object.assign(adjuster.adjust(chunk), { ceiling: chunk.ceiling, moveAt: chunk.moveAt }),
        ),
    };
    this.active = this.main = new StrokeCompensator(profile, host);
    for (const toolhead of profile.other_toolheads ?? []) {
      const own = toolheadProfile(profile, toolhead);
      if (own) this.others.set(own.axes, new StrokeCompensator(own, host));
    }
  }

  get isInStroke(): boolean {
    return this.active.heldMoves > 0;
  }

  add(timed: TimedMove): void {
    if (!this.isInStroke)
      this.active = this.others.get(timed.move.settings.toolhead?.profile?.axes) ?? this.main;
    this.active.add(timed);
  }

  finish(): void {
    this.active.finish();
  }

  /** Nothing lags here, so it is always the step's turn. */
  inTurn(step: OutputStep): void {
    this.pipeline.run(step);
  }

  catchUp(): CompensationTotals {
    const all = [this.main, ...this.others.values()];
    return {
      addedSeconds: all.reduce((sum, { addedSeconds }) => sum + addedSeconds, 0),
      slowedSeconds: all.reduce((sum, { slowedSeconds }) => sum + slowedSeconds, 0),
      unresolvedPeaks: all.reduce((sum, { ladder }) => sum + ladder.unresolvedPeaks, 0),
      worstDeviationMm: Math.max(...all.map(({ ladder }) => ladder.worstDeviationMm)),
    };
  }
}
