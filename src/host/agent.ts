// Stays registered with Moonraker, and does what the printer's macros ask: prints, streams or measures.
import { setTimeout as sleep } from 'node:timers/promises';
import { UnringError, describeFailure } from '../core/errors.js';
import { layerSecondsIn } from '../core/plan/faster/stated-layer-time.js';
import { VERSION } from '../core/version.js';
import { connect, connectBridge, withConnection } from './connect.js';
import { ConsoleDialogue } from './console-dialogue.js';
import { type GcodeInput, asGcodeText, checkStoredPath, openStoredFile, processedPath } from './files.js';
import { type PrintChoice, hasPlugin } from './plugin.js';
import { startPrint, startStored } from './print.js';
import { type Printer, PrinterError } from './printer.js';
import type { PrinterSocket } from './socket.js';
import type { WorkerOptions } from './stream/pipeline-thread.js';
import { describeStream, streamPrint } from './stream/stream-print.js';
import type { StreamControl } from './stream/types.js';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 10_000;
const IDENTITY = { client_name: 'unring', version: VERSION, type: 'agent', url: 'urn:unring:agent' };

/** What a macro sent, unchecked. */
type Params = Record<string, unknown>;

type RemoteMethods = Record<string, (params: Params) => void>;

export type Measurement = (params: Params, dialogue: ConsoleDialogue) => Promise<void>;

export interface AgentWork {
  /** Called for each file, since a measurement may have changed the profile. */
  processOptions(): WorkerOptions;
  /** What to tell a printer that has the plugin. Without it, files are processed even for such a printer. */
  printChoice?: PrintChoice;
  /** By the name of the remote method. */
  measurements: Record<string, Measurement>;
}

async function serve(socket: PrinterSocket, methods: RemoteMethods): Promise<void> {
  for (const [name, method] of Object.entries(methods)) {
    socket.on(name, (params) => method(Object(params)));
    await (socket.isBridge
      ? socket.call('register_remote_method', { remote_method: name, response_template: { method: name } })
      : socket.call('connection.register_remote_method', { method_name: name }));
  }
}

/** A Moonraker from before November 2023 passes on no calls from macros, so Klipper is asked for them directly. */
async function serveKlipper(moonraker: PrinterSocket, methods: RemoteMethods): Promise<void> {
  const bridge = await connectBridge(moonraker.printer);
  void bridge.closed.then(() => moonraker.close());
  void moonraker.closed.then(() => bridge.close());
  await serve(bridge, methods);
}

export class Agent {
  private readonly stopping = new AbortController();
  private socket: PrinterSocket | undefined;
  private job: Promise<void> | undefined;
  private stream: StreamControl | undefined;
  private dialogue: ConsoleDialogue | undefined;

  constructor(
    private readonly printer: Printer,
    private readonly work: AgentWork,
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

  /** Cancels a stream or a measurement that is running. A file that has been started prints on. */
  stop(): void {
    this.stopping.abort(new UnringError('The agent was stopped before the print began.'));
    this.stream?.cancel();
    this.dialogue?.stop();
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
    const methods: RemoteMethods = {
      unring_print: (params) => this.accept(() => this.printFile(params)),
      unring_stream: (params) => this.accept(() => this.streamFile(params)),
      unring_answer: ({ yes }) => this.dialogue?.answer(yes === true),
    };
    for (const [name, measurement] of Object.entries(this.work.measurements))
      methods[name] = (params) => this.accept(() => this.measure(measurement, params));
    try {
      await socket.call('server.connection.identify', IDENTITY);
      await serve(socket, methods).catch(async (error: unknown) => {
        if (!(error instanceof PrinterError) || error.status !== 404) throw error;
        await serveKlipper(socket, methods);
      });
    } catch (error) {
      socket.close();
      throw error;
    }
    this.log(
      `Registered with ${this.printer.address}. Run UNRING_CALIBRATE, UNRING_CHECK, UNRING_MELT, UNRING_VIBRATIONS, UNRING_PRINT FILE=... or UNRING_STREAM FILE=... there.`,
    );
    return socket;
  }

  private accept(job: () => Promise<void>): void {
    const busyWith = this.dialogue ? 'a measurement (UNRING_NO stops it)' : 'another file';
    if (this.job) return this.say(`The agent is busy with ${busyWith}. Try again when it has finished.`);
    this.job = job()
      .catch((error: unknown) => this.say(describeFailure(error)))
      .finally(() => (this.job = this.stream = this.dialogue = undefined));
  }

  private async measure(measurement: Measurement, params: Params): Promise<void> {
    this.dialogue = new ConsoleDialogue(this.say, (text) => this.runMacro('_UNRING_PROMPT', text));
    await measurement(params, this.dialogue);
  }

  /** A faster print must know the slicer's minimum layer time, which stands at the file's end. */
  private async open(path: string): Promise<{ input: GcodeInput; options: WorkerOptions }> {
    const options = this.work.processOptions();
    const input = await openStoredFile(this.printer, path);
    if (!options.faster || !input.readEnd) return { input, options };
    const minLayerSeconds = options.minLayerSeconds ?? layerSecondsIn(await input.readEnd());
    return { input, options: { ...options, minLayerSeconds } };
  }

  private async printFile({ file, force }: Params): Promise<void> {
    const path = checkStoredPath(file);
    const { printChoice } = this.work;
    if (printChoice && force !== true && (await withConnection(this.printer, hasPlugin)))
      return startStored(this.printer, path, printChoice, this.stopping.signal);
    const { input, options } = await this.open(path);
    this.say(`Processing ${path}.`);
    const stored = await startPrint(this.printer, input, {
      ...options,
      force: force === true,
      storedPath: processedPath(path),
      onWarning: this.say,
      signal: this.stopping.signal,
    });
    this.say(`Started ${stored}.`);
  }

  private async streamFile({ file, force }: Params): Promise<void> {
    const path = checkStoredPath(file);
    const { input, options } = await this.open(path);
    const result = await streamPrint(this.printer, input, {
      ...options,
      force: force === true,
      onWarning: this.say,
      onStart: (control) => {
        this.stream = control;
        if (this.stopping.signal.aborted) control.cancel();
        else this.say(`Streaming ${path}.`);
      },
    });
    this.say(describeStream(result));
  }

  /** Tells both our log and the printer's console, since a macro's call cannot be answered. */
  private readonly say = (message: string): void => {
    for (const line of message.split('\n').filter((text) => text.trim())) {
      this.log(this.printer.quote(line));
      this.runMacro('_UNRING_SAY', line);
    }
  };

  private runMacro(name: string, text?: string): void {
    const parameter = text ? ` TEXT="${asGcodeText(this.printer.quote(text))}"` : '';
    this.socket?.runGcode(name + parameter).catch(() => {});
  }
}
