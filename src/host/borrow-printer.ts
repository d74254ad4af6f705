// Clears a printer's settings for a measurement, and puts them back whatever happens.
import { randomInt } from 'node:crypto';
import { z } from 'zod';
import { formatNumber } from '../core/gcode/format-number.js';
import { withReconnection } from './connect.js';
import { readLiveShaper } from './live-settings.js';
import { HEARTBEAT_MS, type Loan, type LoanKeeper, findKeeper, settleLoan } from './loan.js';
import { isOutOfReach } from './printer.js';
import type { PrinterSocket } from './socket.js';
import { readConfigSettings } from './status.js';

/** See plugins/klipper/unring.cfg. */
const BASE_LIMIT_COMMAND = '_UNRING_BASE_LIMIT';
/** How long to try for a new connection. The macros' watchdog takes over after 30 s of silence. */
const RECONNECT_MS = { watched: 10_000, unwatched: 60_000 };

const state = z.object({
  status: z.object({
    toolhead: z.object({
      max_velocity: z.number(),
      max_accel: z.number(),
      square_corner_velocity: z.number(),
      minimum_cruise_ratio: z.number().nullish(),
      max_accel_to_decel: z.number().nullish(),
    }),
    gcode_move: z.object({ absolute_coordinates: z.boolean(), speed_factor: z.number(), speed: z.number() }),
    unring_pulses: z.object({ enabled: z.boolean().nullish() }).optional(),
  }),
});

const word = (value: number): string => formatNumber(value, 6);

/** G-code that puts the printer into each of the states that a test needs. None of it moves anything. */
export interface SettingScripts {
  /** No shaper, no pulses and no minimum cruise ratio. */
  unshaped: string;
  /** The owner's limits and input shaper, without Unring's pulses. */
  shaped: string;
  /** Everything as it was found. */
  found: string;
  /** SET_VELOCITY_LIMIT by the name that goes round our macro, which is too slow for each move of a sweep. */
  limitCommand: string;
}

async function planScripts(
  socket: PrinterSocket,
): Promise<SettingScripts & Pick<Loan, 'settings' | 'modes'>> {
  const objects = { toolhead: null, gcode_move: null, unring_pulses: ['enabled'] };
  const { status } = await socket.ask('printer.objects.query', { objects }, state);
  const { toolhead, gcode_move: move } = status;
  const shaper = Object.entries(await readLiveShaper(socket)).filter(([, hz]) => hz > 0);
  const setShaper = (scale: number): string[] =>
    shaper.length
      ? [`SET_INPUT_SHAPER ${shaper.map(([key, hz]) => `${key}=${word(scale * hz)}`).join(' ')}`]
      : [];
  const setPulses = (enable: number): string[] =>
    status.unring_pulses?.enabled ? [`SET_UNRING_PULSES ENABLE=${enable}`] : [];
  // Klipper before v0.13.0 may have only the older form of this limit.
  const [noCruise, cruise] =
    typeof toolhead.minimum_cruise_ratio === 'number'
      ? ['MINIMUM_CRUISE_RATIO=0', `MINIMUM_CRUISE_RATIO=${word(toolhead.minimum_cruise_ratio)}`]
      : [
          'ACCEL_TO_DECEL=1000000',
          `ACCEL_TO_DECEL=${word(toolhead.max_accel_to_decel ?? toolhead.max_accel / 2)}`,
        ];
  const limits =
    `SET_VELOCITY_LIMIT VELOCITY=${word(toolhead.max_velocity)} ACCEL=${word(toolhead.max_accel)} ` +
    `SQUARE_CORNER_VELOCITY=${word(toolhead.square_corner_velocity)} ${cruise}`;
  const renamed = (await readConfigSettings(socket))['gcode_macro set_velocity_limit']?.rename_existing;
  const settings = [limits, ...setShaper(1), ...setPulses(1), `M220 S${word(100 * move.speed_factor)}`].join(
    '\n',
  );
  const modes = `${move.absolute_coordinates ? 'G90' : 'G91'}\nG1 F${word(move.speed)}`;
  return {
    settings,
    modes,
    limitCommand: renamed === BASE_LIMIT_COMMAND ? BASE_LIMIT_COMMAND : 'SET_VELOCITY_LIMIT',
    unshaped: [...setPulses(0), ...setShaper(0), `SET_VELOCITY_LIMIT ${noCruise}`].join('\n'),
    shaped: [...setPulses(0), limits, ...setShaper(1)].join('\n'),
    found: `${settings}\n${modes}`,
  };
}

/** The printer's settings, for as long as a measurement may change them. */
export class BorrowedPrinter {
  private readonly heartbeat: NodeJS.Timeout;
  private beating: Promise<void> | undefined;

  private constructor(
    private readonly socket: PrinterSocket,
    private readonly bridge: PrinterSocket,
    private readonly keeper: LoanKeeper,
    private readonly loan: Loan,
    readonly scripts: SettingScripts,
  ) {
    this.heartbeat = setInterval(() => {
      // The next request fails too, and says why.
      this.beating ??= keeper
        .beat(socket, bridge, loan)
        .catch(() => {})
        .finally(() => (this.beating = undefined));
    }, HEARTBEAT_MS).unref();
  }

  /** `mayLoseSteps` has the motors switched off if the measurement vanishes. */
  static async take(
    socket: PrinterSocket,
    bridge: PrinterSocket,
    mayLoseSteps: boolean,
    onWarning: (message: string) => void,
  ): Promise<BorrowedPrinter> {
    await settleLoan(socket, onWarning);
    const keeper = await findKeeper(socket);
    const { settings, modes, ...scripts } = await planScripts(socket);
    const loan = { id: randomInt(1, 2 ** 31), beats: 0, settings, modes, lost: mayLoseSteps };
    await keeper.open(socket, loan);
    return new BorrowedPrinter(socket, bridge, keeper, loan, scripts);
  }

  /** The script may hold those of `scripts`, and change the speed limits, the feed, the speed override and G90. */
  run(script: string): Promise<void> {
    return this.bridge.runGcode([...this.keeper.fence(this.loan), script].join('\n'));
  }

  /** Never throws. It moves nothing, so unlike motion it may be sent again on a new connection. */
  async giveBack(isLost: boolean, onWarning: (message: string) => void): Promise<void> {
    const { socket, keeper } = this;
    clearInterval(this.heartbeat);
    // Nothing of ours may arrive after the settings are back.
    this.bridge.close();
    await this.beating;
    const send = (way: PrinterSocket): Promise<unknown> =>
      keeper.giveBack(way, { ...this.loan, lost: isLost });
    const patienceMs = keeper.hasWatchdog ? RECONNECT_MS.watched : RECONNECT_MS.unwatched;
    try {
      await send(socket).catch(async (error: unknown) => {
        if (!isOutOfReach(error)) throw error;
        onWarning(`Trying for ${patienceMs / 1000} s to reconnect, to put the printer's settings back.`);
        await withReconnection(socket.printer, send, patienceMs);
        onWarning("The printer's settings are back.");
      });
    } catch {
      const remedy = keeper.hasWatchdog
        ? "Unring's macros do that by themselves within half a minute. Failing that,"
        : 'Unring does that when it next measures or prints there. Before any other print,';
      onWarning(
        `The printer's settings could not be put back. ${remedy} restart Klipper, or send it: ` +
          this.scripts.found.replaceAll('\n', ', '),
      );
    }
  }
}
