// Keeps up with a printer for as long as it is wanted, through outages and restarts. It never sends G-code.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { describeFailure } from '../core/errors.js';
import type { PrinterSettings } from '../klipper/config/printer-config.js';
import { withConnection } from './connect.js';
import { type MacroEdition, hearOfOverrides, macroEdition } from './macros.js';
import { readPrinterSettings } from './printer-settings.js';
import { type Printer, PrinterError } from './printer.js';
import type { PrinterSocket } from './socket.js';
import { type Status, listObjects, queryStatus, watchStatus } from './status.js';

const RETRY_MS = 2000;

const FIELDS = {
  webhooks: ['state'],
  print_stats: ['state', 'filename', 'message'],
  virtual_sdcard: ['progress'],
  gcode_move: ['speed_factor'],
  unring: ['mode', 'state', 'reason', 'filament'],
};

const printerInfo = z.object({ state: z.string(), state_message: z.string() });
const storedText = z.object({ value: z.string() });
const hostInfo = z.object({ hostname: z.string().catch(''), config_file: z.string().catch('') });

/**
 * - lost: nothing is known of the printer.
 * - halted: Klipper says that it is starting, or has shut down, so it is not printing.
 * - locked: Moonraker wants an API key, or another one.
 */
export type Outage = { kind: 'connecting' | 'locked' } | { kind: 'lost' | 'halted'; reason: string };

export interface LivePrinter {
  kind: 'ready';
  socket: PrinterSocket;
  settings: PrinterSettings;
  macros: MacroEdition;
  identity: string;
  /** Kept up to date. */
  status: Status;
}

/** The same under each of a printer's addresses. */
export function readIdentity(socket: PrinterSocket): Promise<string> {
  return socket
    .ask('server.database.get_item', { namespace: 'moonraker', key: 'instance_id' }, storedText)
    .then(
      ({ value }) => value,
      async () => Object.values(await socket.ask('printer.info', {}, hostInfo)).join(' '),
    );
}

export class PrinterWatch {
  link: Outage | LivePrinter = { kind: 'connecting' };
  private readonly stopper = new AbortController();
  private socket: PrinterSocket | undefined;

  constructor(
    private readonly printer: Printer,
    private readonly events: { onChange(): void; onWarning(message: string): void },
  ) {
    void this.run();
  }

  /** Klipper tells of a change a quarter of a second late. This asks at once. */
  async refresh(): Promise<void> {
    const { link } = this;
    if (link.kind !== 'ready') return;
    const fresh = await queryStatus(link.socket, FIELDS).catch((): Status => ({}));
    for (const [name, fields] of Object.entries(fresh)) Object.assign(link.status[name] ?? {}, fields);
  }

  stop(): void {
    this.stopper.abort();
    this.socket?.close();
  }

  private tell(link: PrinterWatch['link']): void {
    if (this.stopper.signal.aborted) return;
    this.link = link;
    this.events.onChange();
  }

  private async run(): Promise<void> {
    const { signal } = this.stopper;
    while (!signal.aborted && this.link.kind !== 'locked') {
      this.tell(await withConnection(this.printer, (socket) => this.listen(socket)).catch(outageOf));
      await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
    }
  }

  private async halt(socket: PrinterSocket): Promise<Outage | undefined> {
    const { state, state_message: message } = await socket.ask('printer.info', {}, printerInfo);
    return state === 'ready' ? undefined : { kind: 'halted', reason: this.printer.quote(message) };
  }

  /** Resolves with what ended the listening. */
  private async listen(socket: PrinterSocket): Promise<Outage> {
    this.socket = socket;
    this.stopper.signal.throwIfAborted();
    const halt = await this.halt(socket);
    if (halt) return halt;
    const ended = new Promise<PrinterError | undefined>((resolve) => {
      socket.on('notify_klippy_disconnected', () =>
        resolve(this.printer.refusal(503, 'Klippy Disconnected')),
      );
      socket.on('notify_klippy_shutdown', () => resolve(undefined));
      void socket.closed.then(resolve);
    });
    const [settings, identity] = [await readPrinterSettings(socket), await readIdentity(socket)];
    const macros = macroEdition(await listObjects(socket));
    const onStatus = hearOfOverrides(socket, macros, this.events.onWarning);
    const hear = (status: Status): void => {
      // What Klipper reports after a shutdown is frozen.
      if (status.webhooks?.state !== 'ready') return;
      onStatus(status);
      this.tell({ kind: 'ready', socket, settings, macros, identity, status });
    };
    hear(await watchStatus(socket, FIELDS, hear));
    const failure = await ended;
    return failure ? outageOf(failure) : ((await this.halt(socket)) ?? { kind: 'connecting' });
  }
}

function outageOf(error: unknown): Outage {
  if (!(error instanceof PrinterError)) return { kind: 'lost', reason: describeFailure(error) };
  return error.status === 401 ? { kind: 'locked' } : { kind: 'lost', reason: error.reason };
}
