// Reads from a running printer all that a profile records of it.
import { z } from 'zod';
import { type PrinterSettings, printerSettingsFromStatus } from '../klipper/config/printer-config.js';
import type { PrinterSocket } from './socket.js';
import { queryStatus, readConfigSettings } from './status.js';

const TIMELAPSE = 'gcode_macro TIMELAPSE_TAKE_FRAME';

const text = z.string().optional().catch(undefined);
const printerInfo = z.object({ app: text, software_version: text });
const parking = z.object({ enable: z.boolean() });

export async function readPrinterSettings(socket: PrinterSocket): Promise<PrinterSettings> {
  const config = await readConfigSettings(socket);
  const { app, software_version: version } = await socket.ask('printer.info', {}, printerInfo);
  const timelapse = config[TIMELAPSE.toLowerCase()] && (await queryStatus(socket, { [TIMELAPSE]: ['park'] }));
  const timelapseParks = parking.safeParse(timelapse?.[TIMELAPSE]?.park).data?.enable;
  return printerSettingsFromStatus(config, { app, version, timelapseParks });
}
