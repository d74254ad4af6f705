// Opens a printer's sockets, and checks that it is free for a job.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { requestJson } from './http.js';
import type { Printer } from './printer.js';
import { PrinterSocket } from './socket.js';
import { queryStatus } from './status.js';

/** The status object of the macro that holds a job's state; see plugins/klipper/unring.cfg. */
export const JOB_MACRO = 'gcode_macro _UNRING';

const MOVING = 'moving or running commands';
// Klipper counts as moving for a second or two after any command, even one that only sets a fan.
const SETTLE_MS = 3000;
const POLL_MS = 200;

const serverInfo = z.object({ result: z.object({ klippy_state: z.string() }) });
const printerInfo = z.object({ state: z.string(), state_message: z.string() });

/** Opens /websocket. The key is tried over HTTP first, since the socket opens even with a wrong one. */
export async function connect(printer: Printer): Promise<PrinterSocket> {
  await requestJson(printer, '/server/info', serverInfo);
  return PrinterSocket.open(printer, '/websocket');
}

/** Opens /klippysocket, which alone carries sensor and motion data. */
export function connectBridge(printer: Printer): Promise<PrinterSocket> {
  return PrinterSocket.open(printer, '/klippysocket');
}

/** Runs `work` with a /websocket socket, and closes it afterwards. */
export async function withConnection<T>(
  printer: Printer,
  work: (socket: PrinterSocket) => Promise<T>,
): Promise<T> {
  const socket = await connect(printer);
  return work(socket).finally(() => socket.close());
}

export async function requireReady(socket: PrinterSocket): Promise<void> {
  const { printer } = socket;
  const { state, state_message: message } = await socket.ask('printer.info', {}, printerInfo);
  if (state !== 'ready') throw printer.error(`Klipper is not ready: ${printer.quote(message)}`);
}

/** What a ready printer is busy with, or undefined if it is free. */
async function findActivity(socket: PrinterSocket): Promise<string | undefined> {
  const status = await queryStatus(socket, {
    print_stats: ['state', 'filename'],
    pause_resume: ['is_paused'],
    idle_timeout: ['state'],
    [JOB_MACRO]: ['stream'],
  });
  const { state, filename } = status.print_stats ?? {};
  if (state === 'printing' || state === 'paused') return `printing ${socket.printer.quote(String(filename))}`;
  if (status[JOB_MACRO]?.stream) return 'running a stream';
  if (status.pause_resume?.is_paused) return 'with a paused job (CLEAR_PAUSE forgets it)';
  if (status.idle_timeout?.state === 'Printing') return MOVING;
  return undefined;
}

/** Throws unless Klipper is ready and neither printing, paused, streaming nor moving. */
export async function requireIdle(
  socket: PrinterSocket,
  remedy = 'Try again when it has finished.',
): Promise<void> {
  await requireReady(socket);
  const deadline = performance.now() + SETTLE_MS;
  let activity: string | undefined;
  while ((activity = await findActivity(socket)) === MOVING && performance.now() < deadline)
    await sleep(POLL_MS);
  if (activity) throw socket.printer.error(`it is busy ${activity}. ${remedy}`);
}
