// Stays registered with Moonraker, and prints or streams the stored files that macros ask for.
import { setTimeout as sleep } from 'node:timers/promises';
import { UnringError } from '../errors.js';
import { VERSION } from '../version.js';
import { connect } from './connect.js';
import { asGcodeText, checkStoredPath, openStoredFile, processedPath } from './files.js';
import { startPrint } from './print.js';
import { type Printer, PrinterError } from './printer.js';
import type { PrinterSocket } from './socket.js';
import type { WorkerOptions } from './stream/pipeline-thread.js';
import { describeStream, streamPrint } from './stream/stream-print.js';
import type { StreamControl } from './stream/types.js';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 10_000;
const IDENTITY = { client_name: 'unring', version: VERSION, type: 'agent', url: 'urn:unring:agent' };

export class Agent {
  private readonly stopping = new AbortController();
  private socket: PrinterSocket | undefined;
  private job: Promise<void> | undefined;
  private stream: StreamControl | undefined;

  constructor(
    private readonly printer: Printer,
    private readonly options: WorkerOptions,
    private readonly log: (message: string) => void,
  ) {}

  /** Runs until `stop`. Throws if the first connection fails, or if the key stops working. */
  async run(): Promise<void> {
    const { signal } = this.stopping;
    try {
      this.socket = await this.register();
      while (!signal.aborted) {
        const reason = await this.socket.closed;
        if (signal.aborted) break;
        this.log(`${reason.message} Reconnecting.`);
        await this.reconnect();
      }
    } finally {
      this.stop();
      await this.job;
    }
  }

  /** Cancels a stream that is running. A file that has been started prints on. */
  stop(): void {
    this.stopping.abort(new UnringError('The agent was stopped before the print began.'));
    this.stream?.cancel();
    this.socket?.close();
  }

  private async reconnect(): Promise<void> {
    const { signal } = this.stopping;
    for (let delay = FIRST_RETRY_MS; ; delay = Math.min(2 * delay, LONGEST_RETRY_MS)) {
      try {
        await sleep(delay, undefined, { signal });
        this.socket = await this.register();
        return;
      } catch (error) {
        if (signal.aborted) return;
        if (!(error instanceof PrinterError) || error.status === 401) throw error;
      }
    }
  }

  private async register(): Promise<PrinterSocket> {
    const socket = await connect(this.printer);
    const jobs = { unring_print: this.printFile, unring_stream: this.streamFile };
    try {
      await socket.call('server.connection.identify', IDENTITY);
      for (const [name, job] of Object.entries(jobs)) {
        socket.on(name, (params) => this.accept(job, (params as { file?: unknown } | undefined)?.file));
        await socket.call('connection.register_remote_method', { method_name: name });
      }
    } catch (error) {
      socket.close();
      throw error;
    }
    this.log(
      `Registered with ${this.printer.address}. Run UNRING_PRINT FILE=... or UNRING_STREAM FILE=... there.`,
    );
    return socket;
  }

  private accept(job: (path: string) => Promise<void>, file: unknown): void {
    if (this.job) return this.say('The agent is busy with another file. Try again when it has finished.');
    this.job = (async () => job(checkStoredPath(file)))()
      .catch((error: unknown) =>
        this.say(error instanceof UnringError ? error.message : `Internal error: ${error}`),
      )
      .finally(() => (this.job = this.stream = undefined));
  }

  private readonly printFile = async (path: string): Promise<void> => {
    const input = await openStoredFile(this.printer, path);
    this.say(`Processing ${path}.`);
    const stored = await startPrint(this.printer, input, {
      ...this.options,
      storedPath: processedPath(path),
      onWarning: this.say,
      // Gives up a print that has not started yet.
      onProgress: () => this.stopping.signal.throwIfAborted(),
    });
    this.say(`Started ${stored}.`);
  };

  private readonly streamFile = async (path: string): Promise<void> => {
    const result = await streamPrint(this.printer, await openStoredFile(this.printer, path), {
      ...this.options,
      onWarning: this.say,
      onStart: (control) => {
        this.stream = control;
        if (this.stopping.signal.aborted) control.cancel();
        else this.say(`Streaming ${path}.`);
      },
    });
    this.say(describeStream(result));
  };

  /** Tells both our log and the printer's console, since a macro's call cannot be answered. */
  private readonly say = (message: string): void => {
    const line = this.printer.quote(message);
    this.log(line);
    this.socket?.runGcode(`_UNRING_SAY TEXT="${asGcodeText(line)}"`).catch(() => {});
  };
}
