// Follows a file print to its end.
import { withConnection } from './connect.js';
import { speedOverrideWarner } from './live-settings.js';
import type { Printer } from './printer.js';
import { type Status, watchStatus } from './status.js';

interface PrintEvents {
  onProgress?: (progress: { paused: boolean; fraction: number }) => void;
  onWarning?: (message: string) => void;
}

const FIELDS = {
  webhooks: ['state', 'state_message'],
  print_stats: ['state', 'filename', 'message'],
  virtual_sdcard: ['progress'],
  gcode_move: ['speed_factor'],
};

/** Call once the file has been started. Resolves if it completes, and throws if it ends in any other way. */
export function followPrint(printer: Printer, storedPath: string, events: PrintEvents = {}): Promise<void> {
  const warnOfOverride = speedOverrideWarner(events.onWarning);
  return withConnection(
    printer,
    (socket) =>
      new Promise((resolve, reject) => {
        const fail = (reason: string): void => reject(printer.error(reason));
        const read = (status: Status): void => {
          const { state, filename, message } = status.print_stats ?? {};
          const fraction = Number(status.virtual_sdcard?.progress ?? 0);
          warnOfOverride(status);
          if (status.webhooks?.state === 'shutdown')
            reject(printer.refusal(400, String(status.webhooks.state_message)));
          else if (state === 'cancelled' || filename !== storedPath) fail('the print was cancelled.');
          else if (state === 'error') fail(`the print failed: ${printer.quote(String(message))}`);
          else if (state === 'complete') resolve();
          else events.onProgress?.({ paused: state === 'paused', fraction });
        };
        socket.on('notify_klippy_disconnected', () => fail('Klipper stopped or restarted during the print.'));
        void socket.closed.then(() => fail('the connection was lost. The print itself goes on.'));
        watchStatus(socket, FIELDS, read).then(read, reject);
      }),
  );
}
