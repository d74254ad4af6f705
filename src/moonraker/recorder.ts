// Records an accelerometer and the commanded motion from /klippysocket.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Measurement, MotionPhase } from '../tuning/live/test-motion.js';
import { PrinterError } from './printer.js';
import type { PrinterSocket } from './socket.js';

/** Over twice what the slowest sweep gives at 3200 Hz. */
const MAX_ROWS = 4_000_000;
const POLL_MS = 5;
const PATIENCE_MS = 10_000;

const vector = z.array(z.number()).min(3);
const sampleBatch = z.object({ data: z.array(z.array(z.number()).length(4)) });
const motionBatch = z.object({
  data: z.array(z.tuple([z.number(), z.number(), z.number(), z.number(), vector, vector])),
});

/** Klipper's method for the chip of a config section, such as "lis2dw bed", and the name that it takes. */
function sampleFeed(section: string): [method: string, params: object] {
  const words = section.split(/\s+/);
  const chip = words[0] === 'lis3dh' ? 'lis2dw' : words[0];
  return [`${chip}/dump_${chip}`, { sensor: words.at(-1) }];
}

export class Recorder {
  /** Time, then the three accelerations. */
  private columns: number[][] = [[], [], [], []];
  private phases: MotionPhase[] = [];
  private latestSampleSeconds = -Infinity;
  private phasesFromSeconds = Infinity;
  private samplesFromSeconds = Infinity;
  private failure: PrinterError | undefined;

  private constructor(private readonly bridge: PrinterSocket) {
    void bridge.closed.then((reason) => (this.failure = reason));
  }

  /** Resolves once the sensor has been heard. Closing the socket ends the measurement. */
  static async start(bridge: PrinterSocket, section: string): Promise<Recorder> {
    const { printer } = bridge;
    const recorder = new Recorder(bridge);
    await bridge
      .subscribe(...sampleFeed(section), (batch) => recorder.addSamples(batch))
      .catch((error: unknown) => {
        if (!(error instanceof PrinterError) || error.status !== 400) throw error;
        throw printer.error(
          `cannot read the accelerometer [${printer.quote(section)}]: ${error.reason} ` +
            'Check it with ACCELEROMETER_QUERY, or tune from the files of TEST_RESONANCES.',
        );
      });
    await bridge.subscribe('motion_report/dump_trapq', { name: 'toolhead' }, (batch) =>
      recorder.addPhases(batch),
    );
    await recorder.until(() => recorder.latestSampleSeconds > -Infinity, 'the accelerometer sends no data');
    return recorder;
  }

  /** Keeps what happens from this time on Klipper's clock. Its motion report also sends older moves. */
  begin(printSeconds: number): void {
    this.samplesFromSeconds = this.phasesFromSeconds = printSeconds;
  }

  /** Waits until `movingSeconds` of motion have been reported, and the samples for `restSeconds` beyond it. */
  async finish(movingSeconds: number, restSeconds: number): Promise<Measurement> {
    const { phases } = this;
    const reported = (): number => phases.reduce((sum, [, seconds]) => sum + seconds, 0);
    await this.until(() => reported() >= movingSeconds, 'Klipper did not report the test motion');
    const [start, seconds] = phases[phases.length - 1];
    await this.until(
      () => this.latestSampleSeconds >= start + seconds + restSeconds,
      'the accelerometer stopped sending',
    );
    const [times, ...channels] = this.columns.map((column) => Float64Array.from(column));
    [this.columns, this.phases] = [[[], [], [], []], []];
    this.begin(Infinity);
    return { recording: { kind: 'recording', seconds: times, channels }, phases };
  }

  private async until(isDone: () => boolean, fault: string): Promise<void> {
    // Counting polls, not seconds, keeps a stall of our own from looking like the printer's.
    for (let polls = 0; this.failure || !isDone(); polls++) {
      if (this.failure) throw this.failure;
      if (polls > PATIENCE_MS / POLL_MS)
        throw this.bridge.printer.error(`${fault}. Check its log, klippy.log.`);
      await sleep(POLL_MS);
    }
  }

  private hasRoom(): boolean {
    if (this.columns[0].length + this.phases.length < MAX_ROWS) return true;
    this.failure ??= this.bridge.printer.error(
      `it sent over ${MAX_ROWS} samples. Lower the accelerometer's rate.`,
    );
    return false;
  }

  private addSamples(batch: unknown): void {
    for (const row of sampleBatch.safeParse(batch).data?.data ?? []) {
      if (row[0] <= this.latestSampleSeconds) continue;
      this.latestSampleSeconds = row[0];
      if (row[0] >= this.samplesFromSeconds && this.hasRoom())
        row.forEach((value, i) => this.columns[i].push(value));
    }
  }

  private addPhases(batch: unknown): void {
    for (const phase of motionBatch.safeParse(batch).data?.data ?? []) {
      const [start, seconds, speed, accel] = phase;
      // A batch may repeat the end of the one before, and lists rests too.
      const middle = start + seconds / 2;
      if (middle <= this.phasesFromSeconds || seconds <= 0 || !(speed || accel) || !this.hasRoom()) continue;
      this.phases.push(phase);
      this.phasesFromSeconds = middle;
    }
  }
}
