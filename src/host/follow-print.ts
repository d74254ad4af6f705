// Follows a file print to its end.
import { withReconnection } from './connect.js';
import { hearOfOverrides, macroEdition, restoreWhatMacrosDoNot } from './macros.js';
import { type Printer, type PrinterError, isOutOfReach } from './printer.js';
import type { PrinterSocket } from './socket.js';
import { listObjects, onConsoleLine, type Status, watchStatus } from './status.js';

interface PrintEvents {
  onProgress?: (progress: { paused: boolean; fraction: number }) => void;
  onWarning?: (message: string) => void;
  /** Give it for a sliced file that the plugin prints. It hears what the plugin says on the console. */
  onPluginNote?: (message: string) => void;
}

const ENDINGS = ['complete', 'cancelled', 'error'];

const FIELDS = {
  webhooks: ['state', 'state_message'],
  print_stats: ['state', 'filename', 'message'],
  virtual_sdcard: ['progress'],
  gcode_move: ['speed_factor'],
};

/** Call once the file has been started. Resolves if it completes, and throws if it ends in any other way. */
export async function followPrint(
  printer: Printer,
  storedPath: string,
  events: PrintEvents = {},
): Promise<void> {
  const failure = await withReconnection(printer, (socket) => follow(socket, storedPath, events)).catch(
    (error: unknown) => {
      throw isOutOfReach(error) ? printer.error('the connection was lost. The print itself goes on.') : error;
    },
  );
  if (failure) throw failure;
}

/** Resolves with what ended the print, unless it completed. */
async function follow(
  socket: PrinterSocket,
  storedPath: string,
  events: PrintEvents,
): Promise<PrinterError | undefined> {
  const { printer } = socket;
  const macros = macroEdition(await listObjects(socket));
  const { onPluginNote } = events;
  // The plugin follows an override, and puts the settings back itself.
  const onStatus = onPluginNote ? undefined : hearOfOverrides(socket, macros, events.onWarning);
  if (onPluginNote)
    onConsoleLine(
      socket,
      (line) => line.startsWith('// Unring: ') && onPluginNote(printer.quote(line.slice(3))),
    );
  const { state, filename, message } = await untilEnd(socket, storedPath, (status) => {
    onStatus?.(status);
    const paused = status.print_stats?.state === 'paused';
    events.onProgress?.({ paused, fraction: Number(status.virtual_sdcard?.progress ?? 0) });
  });
  const isOurs = filename === storedPath;
  if (isOurs && state === 'complete') return undefined;
  if (!onPluginNote) await restoreWhatMacrosDoNot(socket, macros);
  return printer.error(
    isOurs && state === 'error'
      ? `the print failed: ${printer.quote(String(message))}`
      : 'the print was cancelled.',
  );
}

/** Resolves with the last `print_stats`. */
function untilEnd(
  socket: PrinterSocket,
  storedPath: string,
  onStatus: (status: Status) => void,
): Promise<Record<string, unknown>> {
  return new Promise((resolve, reject) => {
    const { printer } = socket;
    const read = (status: Status): void => {
      const stats = { ...status.print_stats };
      if (status.webhooks?.state === 'shutdown')
        reject(printer.refusal(400, String(status.webhooks.state_message)));
      else if (stats.filename !== storedPath || ENDINGS.includes(String(stats.state))) resolve(stats);
      else onStatus(status);
    };
    socket.on('notify_klippy_disconnected', () =>
      reject(printer.error('Klipper stopped or restarted during the print.', 503)),
    );
    void socket.closed.then(reject);
    watchStatus(socket, FIELDS, read).then(read, reject);
  });
}
