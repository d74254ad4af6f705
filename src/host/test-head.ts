// Lends an idle printer's head to a test, and gives the printer back as it was found.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { formatNumber } from '../core/gcode/format-number.js';
import { BorrowedPrinter, type SettingScripts } from './borrow-printer.js';
import { connectBridge, requireIdle } from './connect.js';
import { JOB_FIELDS, hasJob } from './loan.js';
import { Recorder } from './recorder.js';
import type { PrinterSocket } from './socket.js';
import { type Status, readConfigSettings, watchStatus } from './status.js';
import type { TestArea } from './test-site.js';

export interface HeadOptions {
  /** Ends the motion within about three seconds. The settings are still put back. */
  signal?: AbortSignal;
  onWarning?: (message: string) => void;
  /** Whether the test drives the motors until they slip. */
  mayLoseSteps?: boolean;
}

const [TRAVEL_SPEED, TRAVEL_ACCEL] = [50, 1000];
/** Sent with every request, since another client's G-code may run between two of them. */
export const MODES = 'G90\nM220 S100';

const coordinates = z.array(z.number()).min(3);
const whereabouts = z.object({
  status: z.object({
    toolhead: z.object({ homed_axes: z.string(), print_time: z.number() }),
    gcode_move: z.object({ position: coordinates, gcode_position: coordinates }),
  }),
});

export class TestHead {
  /** The test point in G-code's coordinates, which offsets may have shifted. */
  centre: number[] = [];
  /** Set from a motion that may lose steps until a homing has proved sound. */
  mayBeLost = false;

  constructor(
    readonly socket: PrinterSocket,
    private readonly borrowed: BorrowedPrinter,
    readonly recorder: Recorder,
    readonly area: TestArea,
    private readonly checkMayMove: () => void,
  ) {}

  get scripts(): SettingScripts {
    return this.borrowed.scripts;
  }

  /** Throws at once, and sends nothing, if the test has been stopped. */
  run(script: string): Promise<void> {
    this.checkMayMove();
    return this.borrowed.run(script);
  }

  async isHomed(): Promise<boolean> {
    return (await this.locate()).toolhead.homed_axes.length >= 3;
  }

  /** Switches shaping off, and goes to the test point. Klipper's Z must be the true one. */
  async goToCentre(): Promise<void> {
    const { point, isDelta } = this.area;
    const { position, gcode_position: named } = (await this.locate()).gcode_move;
    this.centre = point.map((value, i) => value - position[i] + named[i]);
    const [x, y, z] = this.centre.map((value) => formatNumber(value, 3));
    const moves = [`G1 Z${z}`, `G1 X${x} Y${y}`];
    // The nozzle crosses the bed at the higher of the two heights, but a delta has no room to move at the top.
    if (position[2] > point[2] && !isDelta) moves.reverse();
    await this.run([this.scripts.unshaped, this.travelSettings(), ...moves, 'M400'].join('\n'));
  }

  /** Goes gently to a place, given as G-code words, and waits there. */
  travel(place: string): Promise<void> {
    return this.run(`${this.travelSettings()}\nG1 ${place}\nM400`);
  }

  /** The head must be at rest. */
  async beginRecording(): Promise<void> {
    // Kalico and older Klipper may list the part of a homing move that the endstop cut off, which lies in the future.
    for (;;) {
      const now = (await this.locate()).toolhead.print_time;
      if (now >= this.recorder.lastListedSeconds) return this.recorder.begin(now);
      await this.run('G4 P1000\nM400');
    }
  }

  private async locate(): Promise<z.output<typeof whereabouts>['status']> {
    const objects = { toolhead: ['homed_axes', 'print_time'], gcode_move: ['position', 'gcode_position'] };
    return (await this.socket.ask('printer.objects.query', { objects }, whereabouts)).status;
  }

  private travelSettings(): string {
    const { velocity, accel } = this.area.limits;
    const feed = formatNumber(60 * Math.min(TRAVEL_SPEED, velocity), 3);
    const limits = `VELOCITY=${formatNumber(velocity, 3)} ACCEL=${formatNumber(Math.min(TRAVEL_ACCEL, accel), 3)}`;
    return `${MODES}\nSET_VELOCITY_LIMIT ${limits}\nG1 F${feed}`;
  }
}

/**
 * Whether "homed" may not mean that Z was found. After G28 X Y, a homing script with set_position_z or
 * SET_KINEMATIC_POSITION leaves Klipper sure of a height that was made up.
 */
function mayMakeUpHeight(config: Status): boolean {
  const { homing_override: override, 'gcode_macro g28': macro, force_move: force } = config;
  return (
    typeof override?.set_position_z === 'number' || Boolean((override ?? macro) && force?.enable_force_move)
  );
}

/** The connections on which we have homed all axes ourselves. */
const homedOn = new WeakSet<PrinterSocket>();

async function homeIfInDoubt(head: TestHead): Promise<void> {
  const { socket } = head;
  const isTrusted = homedOn.has(socket) || !mayMakeUpHeight(await readConfigSettings(socket));
  if (isTrusted && (await head.isHomed())) return;
  await head.run('G28\nM400');
  homedOn.add(socket);
}

/** Klipper counts as moving for a moment after it has stopped, which would bar our own next test. */
async function untilStill(status: Status): Promise<void> {
  for (let tries = 0; tries < 30 && status.idle_timeout?.state === 'Printing'; tries++) await sleep(100);
}

/** Takes an idle printer's head to the area with shaping off, and lends it to `work`. */
export async function withTestHead<Result>(
  socket: PrinterSocket,
  area: TestArea & { sensor?: string },
  { signal, onWarning = () => {}, mayLoseSteps = false }: HeadOptions,
  work: (head: TestHead) => Promise<Result>,
): Promise<Result> {
  await requireIdle(socket);
  const status = await watchStatus(socket, { ...JOB_FIELDS, idle_timeout: ['state'] }, () => {});
  const checkMayMove = (): void => {
    signal?.throwIfAborted();
    if (hasJob(status))
      throw socket.printer.error('a print or a pause cut the test short. Try again when it is free.');
  };
  const bridge = await connectBridge(socket.printer);
  try {
    const recorder = await Recorder.start(bridge, area.sensor);
    const borrowed = await BorrowedPrinter.take(socket, bridge, mayLoseSteps, onWarning);
    const head = new TestHead(socket, borrowed, recorder, area, checkMayMove);
    let result: Result;
    try {
      await homeIfInDoubt(head);
      await head.goToCentre();
      result = await work(head);
    } finally {
      await borrowed.giveBack(head.mayBeLost, onWarning);
      if (head.mayBeLost)
        onWarning(
          'The test ended before its steps were counted, so the position may be wrong. Home before you move.',
        );
    }
    await untilStill(status);
    return result;
  } finally {
    bridge.close();
  }
}
