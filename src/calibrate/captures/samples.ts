// Collects rows of numbers, and turns them into a recording.
import { CaptureError, type SensorRecording } from './capture.js';

/** A quarter of an hour at 3200 Hz. */
const MAX_SAMPLES = 3_000_000;
/** 100 000 g: far beyond any sensor, and small enough that sums of squares stay finite. */
const MAX_ACCELERATION = 1e9;

/** A table of numbers that grows a row at a time. */
export class Rows {
  count = 0;
  private values = new Float64Array(1024);

  constructor(
    private readonly width: number,
    private readonly maxRows = MAX_SAMPLES,
  ) {}

  add(row: readonly number[]): void {
    if (this.count >= this.maxRows)
      throw new CaptureError(
        `has more than the limit of ${this.maxRows} rows. Give one sweep per file, or thin it out.`,
      );
    if ((this.count + 1) * this.width > this.values.length) {
      const larger = new Float64Array(2 * this.values.length);
      larger.set(this.values);
      this.values = larger;
    }
    this.values.set(row, this.width * this.count++);
  }

  columns(): Float64Array[] {
    return Array.from({ length: this.width }, (_, column) =>
      new Float64Array(this.count).map((_, row) => this.values[row * this.width + column]),
    );
  }
}

/** Takes columns of time and three accelerations. Samples that step back in time are dropped, if they are few. */
export function recordingFrom(
  [times, ...channels]: readonly Float64Array[],
  cutShort = false,
): SensorRecording {
  let latest = -Infinity;
  const isRising = new Uint8Array(times.length);
  times.forEach((time, row) => {
    isRising[row] = Number(time > latest);
    latest = Math.max(latest, time);
  });
  const kept = (column: Float64Array): Float64Array => column.filter((_, row) => isRising[row]);
  const isOrderly = !isRising.includes(0);
  const seconds = isOrderly ? times : kept(times);
  if (seconds.length < 0.9 * times.length) {
    throw new CaptureError(
      'has times that repeat or go backwards. If a spreadsheet rounded or sorted them, use the file that Klipper wrote.',
    );
  }
  if (channels.some((channel) => channel.some((value) => !(Math.abs(value) < MAX_ACCELERATION))))
    throw new CaptureError(
      'has impossibly large accelerations. If a spreadsheet changed them, use the file that Klipper wrote.',
    );
  return { kind: 'recording', seconds, channels: isOrderly ? channels : channels.map(kept), cutShort };
}
