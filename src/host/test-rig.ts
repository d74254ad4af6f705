// Runs test motions along one axis of a printer, and measures them.
import { formatNumber } from '../core/gcode/format-number.js';
import { sum } from '../core/math/statistics.js';
import { type Measurement, type Stroke, type TestMotion, isWithin } from '../calibrate/live/test-motion.js';
import type { PrinterSocket } from './socket.js';
import { type HeadOptions, MODES, type TestHead, withTestHead } from './test-head.js';
import type { TestSite } from './test-site.js';

interface MeasureOptions {
  /** The rest that is recorded before and after the motion. */
  restSeconds?: number;
  onProgress?: (fraction: number) => void;
}

export type Measure = (motion: TestMotion, options?: MeasureOptions) => Promise<Measurement>;

// Klipper wants a full buffer to start with, and then enough in flight to ride out a slow reply.
const [FIRST_REQUEST_SECONDS, REQUEST_SECONDS, REQUESTS_IN_FLIGHT] = [2.5, 0.5, 3];

class TestRig {
  constructor(
    private readonly head: TestHead,
    private readonly site: TestSite,
  ) {}

  readonly measure: Measure = async (motion, { restSeconds = 0.2, onProgress } = {}) => {
    const { head } = this;
    const { printer } = head.socket;
    if (!isWithin(motion, this.site.limits))
      throw printer.error('a test move would pass its limits. Check "motors".');
    await head.travel(this.place(motion.from));
    await head.beginRecording();
    const plannedSeconds = sum(motion.strokes.map(({ seconds }) => seconds));
    await this.play(motion.strokes, `G4 P${formatNumber(1000 * restSeconds, 0)}`, (seconds) =>
      onProgress?.(seconds / plannedSeconds),
    );

    const toleranceSeconds = 0.002 + 1e-4 * plannedSeconds;
    const measurement = await head.recorder.finish(
      (phases) => sum(phases.map(([, seconds]) => seconds)) >= plannedSeconds - toleranceSeconds,
      0.9 * restSeconds,
    );
    const { phases } = measurement;
    const [lastStart, lastSeconds] = phases[phases.length - 1];
    const lateSeconds = lastStart + lastSeconds - phases[0][0] - plannedSeconds;
    if (lateSeconds <= toleranceSeconds) return measurement;
    throw printer.error(
      `the test motion ran ${formatNumber(lateSeconds, 3)} s late. Check the network, other clients, and any limit on a single axis.`,
    );
  };

  private async play(
    strokes: readonly Stroke[],
    rest: string,
    onSent: (seconds: number) => void,
  ): Promise<void> {
    const inFlight: Promise<void>[] = [];
    // Without some corner velocity, the head would stop wherever a bed mesh bends the line.
    let lines = [`${this.head.scripts.limitCommand} SQUARE_CORNER_VELOCITY=5`, rest];
    let [seconds, sendAt] = [0, FIRST_REQUEST_SECONDS];
    const send = (): void => {
      const reply = this.head.run([MODES, ...lines].join('\n'));
      // A failure is noticed when its turn comes.
      reply.catch(() => {});
      inFlight.push(reply);
      [lines, sendAt] = [[], seconds + REQUEST_SECONDS];
    };
    try {
      for (const [i, { to, speed, accel, seconds: taken }] of strokes.entries()) {
        const limit = formatNumber(accel, 3);
        if (!i || !lines.length || limit !== formatNumber(strokes[i - 1].accel, 3))
          lines.push(`${this.head.scripts.limitCommand} ACCEL=${limit}`);
        lines.push(`G1 ${this.place(to)} F${formatNumber(60 * speed, 5)}`);
        if ((seconds += taken) < sendAt) continue;
        send();
        if (inFlight.length >= REQUESTS_IN_FLIGHT) await inFlight.shift();
        onSent(seconds);
      }
      lines.push(rest, 'M400');
      send();
      await Promise.all(inFlight);
    } finally {
      // Nothing of ours may run after the settings are put back.
      await Promise.allSettled(inFlight);
    }
  }

  private place(offset: number): string {
    const { axis, isDiagonal } = this.site;
    const word = (i: number, mm: number): string => 'XY'[i] + formatNumber(this.head.centre[i] + mm, 8);
    if (!isDiagonal) return word(axis === 'x' ? 0 : 1, offset);
    return [0, 1].map((i) => word(i, offset * Math.SQRT1_2)).join(' ');
  }
}

/** Homes an idle printer if need be, takes the head to the site with shaping off, and lends it to `work`. */
export function withTestRig<Result>(
  socket: PrinterSocket,
  site: TestSite,
  options: HeadOptions,
  work: (measure: Measure) => Promise<Result>,
): Promise<Result> {
  return withTestHead(socket, site, options, (head) => work(new TestRig(head, site).measure));
}
