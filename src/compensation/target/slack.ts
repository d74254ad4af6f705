// The moments that the command gets before the nozzle sets off and after it arrives, at each end of a stroke.
import type { Move } from '../../motion/steps.js';

/** Seconds of lead and tail for a printed line and for a travel. The start of a line gains most. */
const AMPLE = { lineLead: 0.006, travelLead: 0, lineTail: 0.0015, travelTail: 0.0015 };
const SPARING = { lineLead: 0.003, travelLead: 0, lineTail: 0, travelTail: 0.0015 };
/** A print of many short strokes gets the sparing times once it has grown by this part. */
const AFFORDABLE_GROWTH = 0.018;

export class Slack {
  addedSeconds = 0;
  private slicedSeconds = 0;

  get isAmple(): boolean {
    return this.addedSeconds <= AFFORDABLE_GROWTH * this.slicedSeconds;
  }

  private get times(): typeof AMPLE {
    return this.isAmple ? AMPLE : SPARING;
  }

  leadSeconds(first: Move): number {
    return first.extrusion > 0 ? this.times.lineLead : this.times.travelLead;
  }

  tailSeconds(last: Move): number {
    return last.extrusion > 0 ? this.times.lineTail : this.times.travelTail;
  }

  /** Counts some settled motion. */
  record(slicedSeconds: number, commandSeconds: number): void {
    this.slicedSeconds += slicedSeconds;
    this.addedSeconds += commandSeconds - slicedSeconds;
  }
}
