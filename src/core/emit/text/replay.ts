// Passes an already processed file through unchanged, in timed blocks.
import type { Profile } from '../../../profile/schema.js';
import { withoutByteOrderMark } from '../../gcode/decode.js';
import { mayDrainQueue } from '../../gcode/moves.js';
import { GcodeReader } from '../../gcode/reader.js';
import { KlipperTiming } from '../../plan/klipper-timing.js';
import { type OutputBlock, OutputBuffer } from './output-buffer.js';

const MOST_WAITING_LINES = 100_000;

export class Replay {
  private readonly reader: GcodeReader;
  private readonly timing: KlipperTiming;
  private readonly output = new OutputBuffer();
  /** Lines wait until the moves in them have been timed. */
  private waiting: string[] = [];
  private next = 0;
  private writtenBytes = 0;

  constructor(profile: Profile) {
    this.reader = new GcodeReader(profile);
    this.timing = new KlipperTiming(profile, ({ move, duration }, startSeconds) =>
      this.writeUpTo(move.lineNumber, startSeconds + duration),
    );
  }

  *text(lines: readonly string[], isLast = false): Generator<OutputBlock> {
    const { timing, output } = this;
    for (const text of lines)
      if (this.waiting.push(text) - this.next > MOST_WAITING_LINES) this.writeUpTo(output.inputLine + 1);
    for (const item of this.reader.read(lines, isLast)) {
      const drainsQueue = item.kind === 'line' && mayDrainQueue(item.line);
      if (drainsQueue) timing.end();
      timing.add(item);
      if (drainsQueue) this.writeUpTo(item.line.lineNumber, timing.seconds, true);
      if (output.hasBlocks) yield* output.take();
    }
    if (isLast) {
      this.writeUpTo(output.inputLine + this.waiting.length - this.next, timing.seconds);
      output.cut();
    }
    yield* output.take();
  }

  finish(): { slicedSeconds: number; outputSeconds: number; busiestSecond: number } {
    const { seconds, busiestSecond } = this.timing;
    return {
      slicedSeconds: seconds,
      outputSeconds: this.output.totalSeconds,
      busiestSecond: busiestSecond.moves,
    };
  }

  private writeUpTo(lastLine: number, endSeconds = this.output.totalSeconds, drainsQueue = false): void {
    const { output } = this;
    while (output.inputLine < lastLine) {
      const text = this.waiting[this.next++];
      output.reach({ lineNumber: output.inputLine + 1, inputEnd: (this.writtenBytes += text.length + 1) });
      if (output.inputLine < lastLine) output.line(withoutByteOrderMark(text));
      else output.line(withoutByteOrderMark(text), endSeconds - output.totalSeconds, drainsQueue);
    }
    if (this.next > this.waiting.length / 2) [this.waiting, this.next] = [this.waiting.slice(this.next), 0];
  }
}
