// Opens a printer's sockets, and checks that it is free for a job.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { openUnixSocket, openWebSocket } from './channel.js';
import { requestJson } from './http.js';
import { type Printer, PrinterError, REPLY_TIMEOUT_MS, isOutOfReach } from './printer.js';
import { PrinterSocket } from './socket.js';
import { queryStatus } from './status.js';

/** The status object of the macro that holds a job's state; see plugins/klipper/unring.cfg. */
export const JOB_MACRO = 'gcode_macro _UNRING';

const MOVING = 'moving or running commands';
// Klipper counts as moving for a second or two after any command, even one that only sets a fan.
const SETTLE_MS = 3000;
const POLL_MS = 200;
const RECONNECT_MS = 30_000;
const RETRY_MS = 500;
const STEADY_MS = REPLY_TIMEOUT_MS + 5000;

const NO_BRIDGE =
  "its Moonraker is too old to pass on sensor data or calls from macros, as QIDI's is. Run Unring on the printer's own " +
  'computer, with localhost as the address. From here, "unring setup --macros-only" and "unring print" work, and ' +
  '"unring tune" reads the files of TEST_RESONANCES.';

const serverInfo = z.object({
  result: z.object({ klippy_state: z.string(), api_version: z.array(z.number()).catch([1, 0]) }),
});
const serverConfig = z.object({ config: z.object({ server: z.object({ klippy_uds_address: z.string() }) }) });
const clockReading = z.object({ eventtime: z.number() });
const printerInfo = z.object({ state: z.string(), state_message: z.string() });

/** Opens /websocket. The key is tried over HTTP first, since the socket opens even with a wrong one. */
export async function connect(printer: Printer): Promise<PrinterSocket> {
  await requestJson(printer, '/server/info', serverInfo);
  return new PrinterSocket(printer, false, await openWebSocket(printer, '/websocket'));
}

/** Opens a way to Klipper's own API, which alone carries sensor and motion data. */
export async function connectBridge(printer: Printer): Promise<PrinterSocket> {
  try {
    return new PrinterSocket(printer, true, await openWebSocket(printer, '/klippysocket'));
  } catch (error) {
    if (!(error instanceof PrinterError) || error.status !== 404) throw error;
    if (printer.isLocal) {
      const local = await withConnection(printer, connectLocalKlipper).catch(() => undefined);
      if (local) return local;
    }
    // /klippysocket came with version 1.2 of the API.
    const [major, minor] = (await requestJson(printer, '/server/info', serverInfo)).result.api_version;
    throw major === 1 && minor < 2 ? printer.error(NO_BRIDGE, 404) : error;
  }
}

/** Opens the Unix socket that Moonraker itself uses. Throws unless it is on this computer. */
async function connectLocalKlipper(moonraker: PrinterSocket): Promise<PrinterSocket> {
  const { printer } = moonraker;
  const path = (await moonraker.ask('server.config', {}, serverConfig)).config.server.klippy_uds_address;
  const klipper = new PrinterSocket(printer, true, await openUnixSocket(printer, path));
  const clockOf = async (socket: PrinterSocket, method: string): Promise<number> =>
    (await socket.ask(method, { objects: {} }, clockReading)).eventtime;
  try {
    // Through a tunnel, the same path may lead to another printer. Its clock gives that away.
    const before = await clockOf(moonraker, 'printer.objects.query');
    const local = await clockOf(klipper, 'objects/query');
    if (before <= local && local <= (await clockOf(moonraker, 'printer.objects.query'))) return klipper;
    throw printer.error(`${path} belongs to another printer.`);
  } catch (error) {
    klipper.close();
    throw error;
  }
}

/** Runs `work` with a /websocket socket, and closes it afterwards. */
export async function withConnection<T>(
  printer: Printer,
  work: (socket: PrinterSocket) => Promise<T>,
): Promise<T> {
  const socket = await connect(printer);
  return work(socket).finally(() => socket.close());
}

/** Like `withConnection`, but starts `work` again if the connection is lost, so it must be safe to repeat. */
export async function withReconnection<T>(
  printer: Printer,
  work: (socket: PrinterSocket) => Promise<T>,
  patienceMs = RECONNECT_MS,
): Promise<T> {
  for (let deadline = Date.now() + patienceMs; ; await sleep(RETRY_MS)) {
    let connectedAt = Infinity;
    try {
      return await withConnection(printer, (socket) => {
        connectedAt = Date.now();
        return work(socket);
      });
    } catch (error) {
      // A connection that held for a while makes this a new outage.
      if (Date.now() - connectedAt > STEADY_MS) deadline = Date.now() + patienceMs;
      if (!isOutOfReach(error) || Date.now() > deadline) throw error;
    }
  }
}

export async function requireReady(socket: PrinterSocket): Promise<void> {
  const { printer } = socket;
  const { state, state_message: message } = await socket.ask('printer.info', {}, printerInfo);
  if (state !== 'ready') throw printer.error(`Klipper is not ready: ${printer.quote(message)}`);
}

/** What a ready printer is busy with, or undefined if it is free. */
export async function findActivity(socket: PrinterSocket): Promise<string | undefined> {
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
