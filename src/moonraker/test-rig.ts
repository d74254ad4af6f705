// Runs test motions along one axis of a printer, and measures them.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { formatNumber } from '../gcode/format-number.js';
import { sum } from '../math/statistics.js';
import { type Measurement, type Stroke, type TestMotion, isWithin } from '../tuning/live/test-motion.js';
import { borrowPrinter } from './borrow-printer.js';
import { connectBridge, requireIdle } from './connect.js';
import { Recorder } from './recorder.js';
import type { PrinterSocket } from './socket.js';
import { type Status, watchStatus } from './status.js';
import type { TestSite } from './test-site.js';

interface RigOptions {
  /** Ends the motion within about three seconds. The settings are still put back. */
  signal: AbortSignal;
  onWarning: (message: string) => void;
}

interface MeasureOptions {
  /** The rest that is recorded before and after the motion. */
  restSeconds?: number;
  onProgress?: (fraction: number) => void;
}

export type Measure = (motion: TestMotion, options?: MeasureOptions) => Promise<Measurement>;

// Klipper wants a full buffer to start with, and then enough in flight to ride out a slow reply.
const [FIRST_REQUEST_SECONDS, REQUEST_SECONDS, REQUESTS_IN_FLIGHT] = [2.5, 0.5, 3];
const [TRAVEL_SPEED, TRAVEL_ACCEL] = [50, 1000];
/** Sent with every request, since another client's G-code may run between two of them. */
const MODES = 'G90\nM220 S100';

const coordinates = z.array(z.number()).min(3);
const whereabouts = z.object({
  status: z.object({
    toolhead: z.object({ homed_axes: z.string(), print_time: z.number() }),
    gcode_move: z.object({ position: coordinates, gcode_position: coordinates }),
  }),
});

class TestRig {
  /** The test point in G-code's coordinates, which offsets may have shifted. */
  private origin: number[] = [];

  constructor(
    private readonly socket: PrinterSocket,
    private readonly bridge: PrinterSocket,
    private readonly recorder: Recorder,
    private readonly site: TestSite,
    private readonly checkMayMove: () => void,
  ) {}

  async goToSite(clearingScript: string): Promise<void> {
    if ((await this.locate()).toolhead.homed_axes.length < 3) await this.run('G28\nM400');
    const { position, gcode_position: named } = (await this.locate()).gcode_move;
    this.origin = this.site.point.map((value, i) => value - position[i] + named[i]);
    const [x, y, z] = this.origin.map((value) => formatNumber(value, 3));
    const moves = [`G1 Z${z}`, `G1 X${x} Y${y}`];
    // The nozzle crosses the bed at the higher of the two heights, but a delta has no room to move at the top.
    if (position[2] > this.site.point[2] && !this.site.isDelta) moves.reverse();
    await this.run([clearingScript, this.travelSettings(), ...moves].join('\n'));
  }

  readonly measure: Measure = async (motion, { restSeconds = 0.2, onProgress } = {}) => {
    const { printer } = this.socket;
    if (!isWithin(motion, this.site.limits))
      throw printer.error('a test move would pass its limits. Check "motors".');
    await this.run(`${this.travelSettings()}\nG1 ${this.place(motion.from)}\nM400`);
    this.recorder.begin((await this.locate()).toolhead.print_time);
    const plannedSeconds = sum(motion.strokes.map(({ seconds }) => seconds));
    await this.play(motion.strokes, `G4 P${formatNumber(1000 * restSeconds, 0)}`, (seconds) =>
      onProgress?.(seconds / plannedSeconds),
    );

    const toleranceSeconds = 0.002 + 1e-4 * plannedSeconds;
    const measurement = await this.recorder.finish(plannedSeconds - toleranceSeconds, 0.9 * restSeconds);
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
    let lines = [rest];
    let [seconds, sendAt] = [0, FIRST_REQUEST_SECONDS];
    const send = (): void => {
      this.checkMayMove();
      const reply = this.bridge.runGcode([MODES, ...lines].join('\n'));
      // A failure is noticed when its turn comes.
      reply.catch(() => {});
      inFlight.push(reply);
      [lines, sendAt] = [[], seconds + REQUEST_SECONDS];
    };
    try {
      for (const { to, speed, accel, seconds: taken } of strokes) {
        lines.push(`SET_VELOCITY_LIMIT ACCEL=${formatNumber(accel, 3)}`);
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

  private async run(script: string): Promise<void> {
    this.checkMayMove();
    await this.bridge.runGcode(script);
  }

  private async locate(): Promise<z.output<typeof whereabouts>['status']> {
    const objects = { toolhead: ['homed_axes', 'print_time'], gcode_move: ['position', 'gcode_position'] };
    return (await this.socket.ask('printer.objects.query', { objects }, whereabouts)).status;
  }

  private travelSettings(): string {
    const { velocity, accel } = this.site.limits;
    const feed = formatNumber(60 * Math.min(TRAVEL_SPEED, velocity), 3);
    const limits = `VELOCITY=${formatNumber(velocity, 3)} ACCEL=${formatNumber(Math.min(TRAVEL_ACCEL, accel), 3)}`;
    return `${MODES}\nSET_VELOCITY_LIMIT ${limits}\nG1 F${feed}`;
  }

  private place(offset: number): string {
    const { axis } = this.site;
    return axis.toUpperCase() + formatNumber(this.origin[axis === 'x' ? 0 : 1] + offset, 8);
  }
}

/** Klipper counts as moving for a moment after it has stopped, which would bar our own next test. */
async function untilStill(status: Status): Promise<void> {
  for (let tries = 0; tries < 30 && status.idle_timeout?.state === 'Printing'; tries++) await sleep(100);
}

/** Homes an idle printer if need be, takes the head to the site with shaping off, and lends it to `work`. */
export async function withTestRig<Result>(
  socket: PrinterSocket,
  site: TestSite,
  options: RigOptions,
  work: (measure: Measure) => Promise<Result>,
): Promise<Result> {
  await requireIdle(socket);
  const status = await watchStatus(
    socket,
    { print_stats: ['state'], pause_resume: ['is_paused'], idle_timeout: ['state'] },
    () => {},
  );
  const checkMayMove = (): void => {
    options.signal.throwIfAborted();
    if (status.print_stats?.state === 'printing' || status.pause_resume?.is_paused)
      throw socket.printer.error('a print or a pause cut the test short. Try again when it is free.');
  };
  const bridge = await connectBridge(socket.printer);
  try {
    const rig = new TestRig(socket, bridge, await Recorder.start(bridge, site.sensor), site, checkMayMove);
    const result = await borrowPrinter(socket, options.onWarning, async (clearingScript) => {
      await rig.goToSite(clearingScript);
      return work(rig.measure);
    });
    await untilStill(status);
    return result;
  } finally {
    bridge.close();
  }
}
