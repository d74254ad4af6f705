// Changes Klipper's config as a whole or not at all: backups, the edits, a restart, and the way back.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { readConfigFile, writeConfigFile } from './config-folder.js';
import { requireIdle, requireReady } from './connect.js';
import { PrinterError } from './printer.js';
import type { PrinterSocket } from './socket.js';

const RESTART_TIMEOUT_MS = 120_000;
const POLL_MS = 250;
/** Moonraker's words for a Klipper that is still on its way differ between versions, but these do not. */
const FAILED = ['error', 'shutdown'];

const serverInfo = z.object({ klippy_state: z.string() });

/** By path, in the order to make them. One file may have several. Undefined stands for no file, before or after. */
export type ConfigEdits = [path: string, edit: (text: string | undefined) => string | undefined][];

interface Change {
  path: string;
  before?: string;
  after?: string;
}

async function klipperState(socket: PrinterSocket): Promise<string> {
  return (await socket.ask('server.info', {}, serverInfo)).klippy_state;
}

/** Throws if a restart would cut something short. A Klipper that has failed has nothing to lose. */
export async function requireRestartable(socket: PrinterSocket): Promise<{ hasFailed: boolean }> {
  const hasFailed = FAILED.includes(await klipperState(socket));
  if (!hasFailed) await requireIdle(socket);
  return { hasFailed };
}

/** Throws with Klipper's own reason unless it comes back ready. */
async function restart(socket: PrinterSocket, method: string): Promise<void> {
  let hasStopped = false;
  const stopListening = socket.on('notify_klippy_disconnected', () => (hasStopped = true));
  try {
    await socket.call(method);
    for (const deadline = Date.now() + RESTART_TIMEOUT_MS; Date.now() < deadline; await sleep(POLL_MS)) {
      // Until it has stopped, "ready" is the old Klipper's word.
      if (!hasStopped) continue;
      const state = await klipperState(socket);
      if (state === 'ready' || FAILED.includes(state)) return await requireReady(socket);
    }
    throw socket.printer.error('Klipper did not come back from its restart. Check klippy.log.');
  } finally {
    stopListening();
  }
}

export async function backUp(socket: PrinterSocket, changes: readonly Change[]): Promise<string[]> {
  const stamp = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '_');
  const backups: string[] = [];
  for (const { path, before } of changes.filter((change) => change.before)) {
    // Not ending in .cfg, so that no [include *.cfg] reads it.
    backups.push(`${path}.${stamp}.bak`);
    await writeConfigFile(socket, `${path}.${stamp}.bak`, before);
  }
  return backups;
}

/** Resolves with what there is to say about how it went. */
async function putBack(
  socket: PrinterSocket,
  changes: readonly Change[],
  backups: string[],
): Promise<string> {
  try {
    // A write that failed may still have arrived, so each file is looked at.
    for (const { path, before } of [...changes].reverse())
      if ((await readConfigFile(socket.printer, path)) !== before)
        await writeConfigFile(socket, path, before);
  } catch {
    return `The change could not be taken back. The earlier files are in the config folder: ${backups.join(', ')}.`;
  }
  const isReady = await requireReady(socket)
    // A fault in the config needs only this. A controller that has shut down needs the second.
    .catch(() => restart(socket, 'printer.restart'))
    .catch(() => restart(socket, 'printer.firmware_restart'))
    .then(() => true)
    .catch(() => false);
  return `The config is back as it was${isReady ? '.' : ', but Klipper does not start with that either.'}`;
}

/** Resolves with the paths of the backups, once Klipper is ready again. It is too short to be stopped midway. */
export async function changeConfig(socket: PrinterSocket, edits: ConfigEdits): Promise<string[]> {
  const { printer } = socket;
  const { hasFailed } = await requireRestartable(socket);
  const byPath = new Map<string, Change>();
  for (const [path, edit] of edits) {
    const earlier = byPath.get(path);
    const before = earlier ? earlier.before : await readConfigFile(printer, path);
    byPath.set(path, { path, before, after: edit(earlier ? earlier.after : before) });
  }
  const changes = [...byPath.values()].filter(({ before, after }) => after !== before);
  const backups = await backUp(socket, changes);
  try {
    for (const { path, after } of changes) await writeConfigFile(socket, path, after);
    // A print may have been started meanwhile.
    await requireRestartable(socket);
    await restart(socket, hasFailed ? 'printer.firmware_restart' : 'printer.restart');
    return backups;
  } catch (error) {
    const outcome = await putBack(socket, changes, backups);
    throw error instanceof PrinterError
      ? printer.error(`${error.reason.replace(/\.?$/, '.')} ${outcome}`)
      : error;
  }
}
