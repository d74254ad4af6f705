// Follows what happens to a stream from outside: a pause, a resume, a cancel, a file start, a fault.
import { JOB_MACRO } from '../connect.js';
import { hearOfOverrides, type MacroEdition } from '../macros.js';
import type { PrinterError } from '../printer.js';
import type { PrinterSocket } from '../socket.js';
import { onConsoleLine, queryStatus, type Status, watchStatus } from '../status.js';

export const FILE_STARTED =
  'someone started a file, so the stream has stopped. Check the bed and cancel that print.';
export const GIVEN_UP =
  'it heard nothing for too long and ended the stream. Check the network and the load on this computer.';

const COUNTERS = ['underruns', 'skips', 'next'];

export class JobWatch {
  paused = false;
  cancelled = false;
  underruns = 0;
  /** How many requests the fence has skipped in silence. */
  skips = 0;
  /** Every request before this one has run. */
  nextSequence = 1;
  failure: PrinterError | undefined;
  /** A filament sensor announces its pause before Klipper's flag is set. */
  private pauseFlagSeen = false;

  constructor(
    private readonly socket: PrinterSocket,
    private readonly job: number,
    private readonly onChange: () => void,
  ) {}

  /** Call once the stream is open, and before its first request. */
  async start(macros: MacroEdition, onWarning?: (message: string) => void): Promise<void> {
    const { socket } = this;
    const warnOfOverride = hearOfOverrides(socket, macros, onWarning);
    const read = (status: Status): void => {
      warnOfOverride(status);
      this.readStatus(status);
      this.onChange();
    };
    void socket.closed.then((reason) => this.fail(reason));
    socket.on('notify_klippy_disconnected', () =>
      this.fail(socket.printer.refusal(503, 'Klippy Disconnected')),
    );
    const fields = {
      webhooks: ['state', 'state_message'],
      pause_resume: ['is_paused'],
      print_stats: ['state'],
      gcode_move: ['speed_factor'],
      [JOB_MACRO]: ['stream', ...COUNTERS],
    };
    onConsoleLine(socket, (line) => {
      this.readConsole(line);
      this.onChange();
    });
    const first = await watchStatus(socket, fields, read);
    // Opening a stream announces a pause of its own. A real one shows in the status.
    this.paused = false;
    read(first);
  }

  /** Resolves once everything that Klipper has announced so far has been heard. */
  async catchUp(): Promise<void> {
    try {
      this.readCounters(await queryStatus(this.socket, { [JOB_MACRO]: ['stream', ...COUNTERS] }));
    } catch (error) {
      this.fail(error as PrinterError);
    }
  }

  fail(reason: PrinterError): void {
    this.failure ??= reason;
    this.onChange();
  }

  // Klipper leaves job control to a host that streams, and tells it only by these lines.
  private readConsole(line: string): void {
    if (line === '// action:paused') this.paused = true;
    else if (line === '// action:resumed') this.paused = this.pauseFlagSeen = false;
    else if (line === '// action:cancel') this.cancelled = true;
    else if (line.startsWith('File opened:')) this.fail(this.socket.printer.error(FILE_STARTED));
  }

  private readStatus(status: Status): void {
    const { printer } = this.socket;
    const { state, state_message: message } = status.webhooks ?? {};
    if (state === 'shutdown') this.fail(printer.refusal(400, String(message)));
    else if (status.print_stats?.state === 'printing') this.fail(printer.error(FILE_STARTED));
    else if (status[JOB_MACRO]?.stream !== this.job) this.fail(printer.error(GIVEN_UP));
    else if (status.pause_resume?.is_paused) this.paused = this.pauseFlagSeen = true;
    // CLEAR_PAUSE leaves the head parked, so there is no going on from there.
    else if (this.pauseFlagSeen) this.cancelled = true;
    this.readCounters(status);
  }

  /** An update may be older than a query's answer, so they only ever rise. */
  private readCounters(status: Status): void {
    const { stream, underruns, skips, next } = status[JOB_MACRO] ?? {};
    if (stream && stream !== this.job) return;
    this.underruns = Math.max(this.underruns, Number(underruns ?? 0));
    this.skips = Math.max(this.skips, Number(skips ?? 0));
    this.nextSequence = Math.max(this.nextSequence, Number(next ?? 0));
  }
}
