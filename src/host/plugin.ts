// What the host needs to know of a printer that has the [unring] plugin.
import { posix } from 'node:path';
import { configFolderPath, findMainConfig } from './config-folder.js';
import { asGcodeText } from './files.js';
import type { PrinterSocket } from './socket.js';
import { listObjects, queryStatus, readConfigSettings } from './status.js';

/** For one print. What is left out stays as the printer has it. */
export interface PrintChoice {
  mode?: 'sharper' | 'faster' | 'off';
  filament?: string;
}

/** A plugin that does not know the firmware compensates nothing, so it does not count. */
export async function hasPlugin(socket: PrinterSocket): Promise<boolean> {
  if (!(await listObjects(socket)).includes('unring')) return false;
  return (await queryStatus(socket, { unring: ['is_supported'] })).unring?.is_supported !== false;
}

/** Does nothing on a printer without the plugin. */
export async function chooseForNextPrint(
  socket: PrinterSocket,
  { mode, filament }: PrintChoice,
): Promise<void> {
  const words = [mode && `MODE=${mode}`, filament && `FILAMENT="${asGcodeText(filament)}"`].filter(Boolean);
  if (words.length && (await hasPlugin(socket)))
    await socket.runGcode(`SET_UNRING ${words.join(' ')} NEXT=1`);
}

/** The path in the config folder of the profile that the plugin reads. Undefined if Moonraker cannot write it. */
export async function findPluginProfile(socket: PrinterSocket): Promise<string | undefined> {
  const { profile } = (await readConfigSettings(socket)).unring ?? {};
  if (typeof profile !== 'string' || !profile || profile.startsWith('~')) return undefined;
  const [main, folder] = [await findMainConfig(socket), await configFolderPath(socket)];
  if (!main || !folder) return undefined;
  const path = posix.relative(folder, posix.resolve(folder, posix.dirname(main), profile));
  return path.startsWith('../') ? undefined : path;
}
