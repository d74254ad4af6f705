// Records an accelerometer and the commanded motion from the bridge to Klipper.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Measurement, MotionPhase } from '../calibrate/live/test-motion.js';
import { PrinterError } from './printer.js';
import type { PrinterSocket } from './socket.js';

/** Over twice what the slowest sweep gives at 3200 Hz. */
const MAX_ROWS = 4_000_000;
/** Rounding leaves phases shorter than this, which share their start with the next. */
const LEAST_SECONDS = 1e-9;
const POLL_MS = 5;
const PATIENCE_MS = 10_000;
const SEE_LOG = 'Check its log, klippy.log.';

type IsWhole = (phases: readonly MotionPhase[]) => boolean;

const vector = z.array(z.number()).min(3);
const samples = z.array(z.array(z.number()).length(4));
/** Beacon sends its samples bare. */
const sampleBatch = z
  .object({ data: samples })
  .transform(({ data }) => data)
  .or(samples);
const motionBatch = z.object({
  data: z.array(z.tuple([z.number(), z.number(), z.number(), z.number(), vector, vector])),
});

/** The method for the chip of a config section, such as "lis2dw bed", and the name that it takes. */
function sampleFeed(section: string): [method: string, params: object] {
  const words = section.split(/\s+/);
  // [beacon] takes no name, and [beacon sensor left] takes "left".
  if (words[0] === 'beacon') return ['beacon/dump_accel', { sensor: words[2] }];
  const chip = words[0] === 'lis3dh' ? 'lis2dw' : words[0];
  return [`${chip}/dump_${chip}`, { sensor: words.at(-1) }];
}

export class Recorder {
  /** Klipper's motion report leaves out whatever comes before the last move that it has listed. */
  lastListedSeconds = -Infinity;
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

  /** Resolves once the sensor, if one is named, has been heard. Closing the socket ends the measurement. */
  static async start(bridge: PrinterSocket, section: string | undefined): Promise<Recorder> {
    const recorder = new Recorder(bridge);
    if (section) await recorder.listenTo(section);
    await bridge.subscribe('motion_report/dump_trapq', { name: 'toolhead' }, (batch) =>
      recorder.addPhases(batch),
    );
    return recorder;
  }

  private async listenTo(section: string): Promise<void> {
    const { printer } = this.bridge;
    await this.bridge
      .subscribe(...sampleFeed(section), (batch) => this.addSamples(batch))
      .catch((error: unknown) => {
        if (!(error instanceof PrinterError) || error.status !== 400) throw error;
        const reason = error.reason.includes('No registered callback')
          ? 'Klipper offers no live data from it.'
          : error.reason;
        throw printer.error(
          `cannot read the accelerometer [${printer.quote(section)}]: ${reason} ` +
            'Check it with ACCELEROMETER_QUERY, or tune from the files of TEST_RESONANCES.',
        );
      });
    await this.until(
      () => this.latestSampleSeconds > -Infinity,
      `the accelerometer sends no data. ${SEE_LOG}`,
    );
  }

  /** Keeps what happens from this time on Klipper's clock. Its motion report also sends older moves. */
  begin(printSeconds: number): void {
    this.samplesFromSeconds = this.phasesFromSeconds = printSeconds;
  }

  /** Waits until the motion that has been reported is all that was expected. */
  async motion(
    isWhole: IsWhole,
    fault = `Klipper did not report the test motion. ${SEE_LOG}`,
  ): Promise<MotionPhase[]> {
    await this.until(() => this.phases.length > 0 && isWhole(this.phases), fault);
    this.phasesFromSeconds = Infinity;
    return this.phases.splice(0);
  }

  /** Waits for the motion, and for the samples up to `restSeconds` beyond it. */
  async finish(isWhole: IsWhole, restSeconds: number): Promise<Measurement> {
    const phases = await this.motion(isWhole);
    const [start, seconds] = phases[phases.length - 1];
    await this.until(
      () => this.latestSampleSeconds >= start + seconds + restSeconds,
      `the accelerometer stopped sending. ${SEE_LOG}`,
    );
    const [times, ...channels] = this.columns.map((column) => Float64Array.from(column.splice(0)));
    this.begin(Infinity);
    return { recording: { kind: 'recording', seconds: times, channels }, phases };
  }

  private async until(isDone: () => boolean, fault: string): Promise<void> {
    // Counting polls, not seconds, keeps a stall of our own from looking like the printer's.
    for (let polls = 0; this.failure || !isDone(); polls++) {
      if (this.failure) throw this.failure;
      if (polls > PATIENCE_MS / POLL_MS) throw this.bridge.printer.error(fault);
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
    for (const row of sampleBatch.safeParse(batch).data ?? []) {
      if (row[0] <= this.latestSampleSeconds) continue;
      this.latestSampleSeconds = row[0];
      if (row[0] >= this.samplesFromSeconds && this.hasRoom())
        row.forEach((value, i) => this.columns[i].push(value));
    }
  }

  private addPhases(batch: unknown): void {
    for (const phase of motionBatch.safeParse(batch).data?.data ?? []) {
      const [start, seconds, speed, accel] = phase;
      this.lastListedSeconds = start;
      // A batch may repeat the end of the one before, and lists rests too. A homing move may be listed at its
      // full length though the endstop cut it short, so only starts tell the order.
      const isOld =
        start + seconds / 2 <= this.phasesFromSeconds || start <= (this.phases.at(-1)?.[0] ?? -Infinity);
      if (!isOld && seconds > LEAST_SECONDS && (speed || accel) && this.hasRoom()) this.phases.push(phase);
    }
  }
}
