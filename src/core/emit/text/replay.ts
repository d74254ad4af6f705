// Passes an already processed file through unchanged, in timed blocks.
import { BusiestSecond } from '../../plan/busiest-second.js';
import { mayDrainQueue } from './gcode-writer.js';
import type { OutputBuffer } from './output-buffer.js';
import { KlipperTiming } from '../../plan/klipper-timing.js';
import type { Move, PassedLine, StepSink } from '../../gcode/moves.js';
import type { Profile } from '../../../profile/schema.js';
import type { RewriteTotals } from '../../accounts.js';

const MOST_WAITING_LINES = 100_000;

export class Replay implements StepSink {
  private readonly timing: KlipperTiming;
  private readonly busiestSecond = new BusiestSecond();
  /** Lines wait until the moves in them have been timed. */
  private waiting: string[] = [];
  private next = 0;

  constructor(
    profile: Profile,
    private readonly output: OutputBuffer,
  ) {
    this.timing = new KlipperTiming(profile, ({ move, duration }, startSeconds) => {
      this.busiestSecond.count(startSeconds);
      this.writeUpTo(move.lineNumber, startSeconds + duration);
    });
  }

  /** Takes each line before the machine reads it. */
  hold(text: string): void {
    if (this.waiting.push(text) - this.next > MOST_WAITING_LINES) this.writeUpTo(this.output.inputLine + 1);
  }

  move(move: Move): void {
    this.timing.move(move);
  }

  line(line: PassedLine): void {
    const drainsQueue = mayDrainQueue(line);
    if (drainsQueue) this.timing.end();
    this.timing.line(line);
    if (drainsQueue) this.writeUpTo(line.lineNumber, this.timing.seconds, true);
  }

  end(): RewriteTotals {
    this.timing.end();
    this.writeUpTo(this.output.inputLine + this.waiting.length - this.next, this.timing.seconds);
    return { slicedSeconds: this.timing.seconds, busiestSecond: this.busiestSecond.moves };
  }

  private writeUpTo(lineNumber: number, endSeconds = this.output.totalSeconds, drainsQueue = false): void {
    const { output } = this;
    while (output.inputLine < lineNumber) {
      const text = this.waiting[this.next++];
      if (++output.inputLine < lineNumber) output.line(text);
      else output.line(text, endSeconds - output.totalSeconds, drainsQueue);
    }
    if (this.next > this.waiting.length / 2) [this.waiting, this.next] = [this.waiting.slice(this.next), 0];
  }
}
