// Files in the printer's config folder. Their text is latin1, so that every byte survives an edit.
import { posix } from 'node:path';
import { z } from 'zod';
import { STALLED, fileUrl, upload } from './files.js';
import { readWhole, requestStream } from './http.js';
import { type Printer, PrinterError } from './printer.js';
import type { PrinterSocket } from './socket.js';

const roots = z.array(z.object({ name: z.string(), path: z.string(), permissions: z.string() }));
const printerInfo = z.object({ config_file: z.string().optional() });

const orNothingIfMissing = (error: unknown): undefined => {
  if (!(error instanceof PrinterError) || error.status !== 404) throw error;
};

async function listRoots(socket: PrinterSocket): Promise<z.infer<typeof roots> | undefined> {
  return socket.ask('server.files.roots', {}, roots).catch(orNothingIfMissing);
}

/** Where the folder is on the printer's own disk. */
export async function configFolderPath(socket: PrinterSocket): Promise<string | undefined> {
  return (await listRoots(socket))?.find(({ name }) => name === 'config')?.path;
}

/** The path in the folder of the file that Klipper starts from, or undefined if Moonraker cannot edit it. */
export async function findMainConfig(socket: PrinterSocket): Promise<string | undefined> {
  const all = await listRoots(socket);
  const folder = all?.find(({ name }) => name === 'config');
  if (all && !folder?.permissions.includes('w')) return undefined;
  const { config_file: file = 'printer.cfg' } = await socket.ask('printer.info', {}, printerInfo);
  // Either path may lead through a link, as on printers that were set up before printer_data.
  const isInside = folder && file.startsWith(`${folder.path}/`);
  const path = isInside ? posix.relative(folder.path, file) : posix.basename(file);
  return (await readConfigFile(socket.printer, path)) === undefined ? undefined : path;
}

/** Gives undefined if there is no such file. */
export async function readConfigFile(printer: Printer, path: string): Promise<string | undefined> {
  const reply = await requestStream(printer, fileUrl('config', path)).catch(orNothingIfMissing);
  return reply && (await readWhole(printer, reply.chunks)).toString('latin1');
}

/** Undefined as the text deletes the file. */
export async function writeConfigFile(
  socket: PrinterSocket,
  path: string,
  text: string | undefined,
): Promise<void> {
  const { printer } = socket;
  try {
    if (text === undefined) await socket.call('server.files.delete_file', { path: `config/${path}` });
    else await upload(printer, 'config', path, { bytes: [Buffer.from(text, 'latin1')], size: text.length });
  } catch (error) {
    if (!(error instanceof PrinterError)) throw error;
    const remedy =
      error.status && error.status !== STALLED
        ? ' Check the free space and the permissions of the config folder.'
        : '';
    throw printer.error(`cannot change ${path}: ${error.reason}${remedy}`, error.status);
  }
}
