// Clears a printer's settings for a measurement, and puts them back whatever happens.
import { z } from 'zod';
import { formatNumber } from '../gcode/format-number.js';
import { withConnection } from './connect.js';
import { readLiveShaper } from './live-settings.js';
import type { PrinterSocket } from './socket.js';
import { readConfigSettings } from './status.js';

/** See plugins/klipper/unring.cfg. */
const BASE_LIMIT_COMMAND = '_UNRING_BASE_LIMIT';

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

async function planScripts(socket: PrinterSocket): Promise<SettingScripts> {
  const objects = { toolhead: null, gcode_move: null, unring_pulses: ['enabled'] };
  const { status } = await socket.ask('printer.objects.query', { objects }, state);
  const { toolhead, gcode_move: modes } = status;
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
  return {
    limitCommand: renamed === BASE_LIMIT_COMMAND ? BASE_LIMIT_COMMAND : 'SET_VELOCITY_LIMIT',
    unshaped: [...setPulses(0), ...setShaper(0), `SET_VELOCITY_LIMIT ${noCruise}`].join('\n'),
    shaped: [...setPulses(0), limits, ...setShaper(1)].join('\n'),
    found: [
      limits,
      ...setShaper(1),
      ...setPulses(1),
      `M220 S${word(100 * modes.speed_factor)}`,
      modes.absolute_coordinates ? 'G90' : 'G91',
      `G1 F${word(modes.speed)}`,
    ].join('\n'),
  };
}

/** Sends lines that move nothing. Unlike motion, they may be sent again on a new connection. */
export async function putBack(
  socket: PrinterSocket,
  script: string,
  onWarning: (message: string) => void,
): Promise<void> {
  const send = (way: PrinterSocket): Promise<void> => way.runGcode(`${script}\nM400`);
  try {
    await send(socket).catch(() => withConnection(socket.printer, send));
  } catch {
    onWarning(
      `The printer's settings could not be put back. Restart Klipper, or send it: ${script.replaceAll('\n', ', ')}`,
    );
  }
}

/** Runs `work`, which may send the scripts and change the speed limits, the feed, the speed override and G90. */
export async function borrowPrinter<Result>(
  socket: PrinterSocket,
  onWarning: (message: string) => void,
  work: (scripts: SettingScripts) => Promise<Result>,
): Promise<Result> {
  const scripts = await planScripts(socket);
  return work(scripts).finally(() => putBack(socket, scripts.found, onWarning));
}
