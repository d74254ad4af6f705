// One stream, from opening it on the printer to putting the settings back.
import { UnringError } from '../../core/errors.js';
import type { ShaperFrequencies } from '../../core/model/own-shaper.js';
import type { MacroEdition } from '../macros.js';
import { PrinterError } from '../printer.js';
import type { PrinterSocket } from '../socket.js';
import { FILE_STARTED, GIVEN_UP, JobWatch } from './job-watch.js';
import { type Refusal, refusalIn, StreamProtocol } from './protocol.js';
import { Sender } from './sender.js';
import { type StreamBlock, Supply } from './supply.js';
import type { StreamControl, StreamEvents, StreamResult } from './types.js';

const HEARTBEAT_MS = 1000;

const FINAL_REFUSALS: Partial<Record<Refusal, string>> = {
  busy: 'it is busy with another job. Try again when it has finished.',
  file: FILE_STARTED,
  ended: GIVEN_UP,
  order: "the stream's requests arrived out of order. Check what else sends commands to it.",
  cooled: 'someone turned the heater off, so the stream has stopped.',
};

export class StreamJob implements StreamControl {
  private readonly protocol: StreamProtocol;
  private readonly supply: Supply;
  private readonly sender: Sender;
  private readonly watch: JobWatch;
  private opened = false;
  private cancelledHere = false;
  private commandsRunning = 0;
  private underrunsReported = 0;
  private skipsRetracted = 0;
  private wake = (): void => {};

  /** `gcode` carries the scripts, and may be the same socket as `status`. */
  constructor(
    private readonly status: PrinterSocket,
    private readonly gcode: PrinterSocket,
    source: AsyncIterable<StreamBlock>,
    macros: MacroEdition,
    private readonly events: StreamEvents,
  ) {
    const wake = (): void => this.wake();
    this.protocol = new StreamProtocol(macros);
    this.supply = new Supply(source, wake);
    this.sender = new Sender(gcode, this.protocol, this.supply, wake);
    this.watch = new JobWatch(status, this.protocol.job, wake);
    void gcode.closed.then((reason) => this.watch.fail(reason));
  }

  pause(): void {
    void this.command('PAUSE');
  }

  resume(): void {
    // A command holds the stream, so a stray one would stop the head.
    if (this.watch.paused || this.commandsRunning) void this.command('RESUME');
  }

  cancel(): void {
    if (this.cancelledHere) return;
    // Both are queued at once, so that they run even if this process ends first.
    void this.command('CANCEL_PRINT');
    void this.command(this.protocol.close('cut short'));
    this.cancelledHere = true;
    this.wake();
  }

  /** `shaper` is what to put back at the end. */
  async run(shaper: ShaperFrequencies, force?: boolean): Promise<StreamResult> {
    const { supply, sender, watch, protocol } = this;
    const heartbeat = setInterval(() => {
      if (this.opened && sender.idle) this.gcode.runGcode(protocol.heartbeat()).catch(() => {});
    }, HEARTBEAT_MS);
    try {
      await this.gcode.runGcode(protocol.open(shaper, force));
      this.opened = true;
      await watch.start(protocol.macros, this.events.onWarning);
      await this.pump();
      const finished = supply.exhausted && sender.idle && !watch.cancelled && !this.cancelledHere;
      await sender.settle();
      await this.gcode.runGcode(protocol.close(finished ? 'finished' : 'cancelled elsewhere'));
      await this.catchUp();
      const { underruns } = watch;
      return {
        finished,
        inputLine: sender.reached?.inputLine ?? 0,
        motionSeconds: sender.seconds,
        underruns,
      };
    } catch (error) {
      throw await this.abandon(error as Error);
    } finally {
      this.opened = false;
      clearInterval(heartbeat);
      supply.stop();
    }
  }

  /** Returns when the input is used up or the job is cancelled. */
  private async pump(): Promise<void> {
    const { supply, sender, watch } = this;
    for (;;) {
      const isHeldBack = (): boolean => Boolean(sender.error) || watch.skips > this.skipsRetracted;
      // The last requests may have been skipped too.
      const mustCatchUp = isHeldBack() || (supply.exhausted && sender.idle);
      if (mustCatchUp) await this.catchUp();
      else sender.confirm(watch.nextSequence);
      if (this.cancelledHere || watch.cancelled) return;
      const failure = watch.failure ?? supply.failure;
      if (failure) throw failure;
      if (mustCatchUp && isHeldBack()) this.recover(sender.error);
      if (supply.exhausted && sender.idle) return;
      this.report();
      if (watch.paused || this.commandsRunning) sender.noteStop(true);
      else sender.fill();
      if (!this.cancelledHere) await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }

  /** Waits for the requests in flight, and learns which of them have run. */
  private async catchUp(): Promise<void> {
    await this.sender.settle();
    await this.watch.catchUp();
    this.sender.confirm(this.watch.nextSequence);
  }

  private recover(error: PrinterError | undefined): void {
    const refusal = error ? refusalIn(error) : 'paused';
    if (refusal !== 'paused' && refusal !== 'moved') throw error;
    this.skipsRetracted = this.watch.skips;
    if (refusal === 'moved')
      this.events.onWarning?.('Someone else moved the head. The stream goes on from there.');
    this.sender.retract({ moved: refusal === 'moved' });
  }

  private report(): void {
    const { paused, underruns } = this.watch;
    const { inputLine = 0, fraction } = this.sender.reached ?? {};
    if (underruns > this.underrunsReported) {
      this.sender.noteStop(false);
      this.events.onWarning?.(
        `Underrun ${underruns}: the head stopped for want of moves near input line ${inputLine}.`,
      );
    }
    this.underrunsReported = underruns;
    this.events.onProgress?.({ paused, fraction, inputLine, underruns });
  }

  /** Runs a job-control command behind the requests in flight, and holds the stream until its effect is known. */
  private async command(script: string): Promise<void> {
    if (!this.opened || this.cancelledHere) return;
    this.commandsRunning++;
    await this.gcode.runGcode(script).catch((error: Error) => this.events.onWarning?.(error.message));
    await this.watch.catchUp();
    this.commandsRunning--;
    this.wake();
  }

  /** Cleans up as far as the printer can be reached, and returns the error to report. */
  private async abandon(error: Error): Promise<Error> {
    const { printer } = this.status;
    const refusal = refusalIn(error);
    const explained =
      (refusal && FINAL_REFUSALS[refusal]) ?? (error instanceof PrinterError ? error.reason : error.message);
    if (refusal === 'busy') return printer.error(explained);
    await this.sender.settle();
    const close = this.protocol.close('cut short');
    // If neither socket is left, the watchdog does the same.
    await this.gcode
      .runGcode(close)
      .catch(() => this.status.runGcode(close))
      .catch(() => {});
    if (!(error instanceof UnringError)) return error;
    await this.catchUp();
    const { reached, sentLine } = this.sender;
    const line = reached?.inputLine ?? 0;
    const doubt = sentLine > line ? `, and some of lines ${line + 1} to ${sentLine} may have run too` : '';
    const underruns = this.watch.underruns ? ` Underruns: ${this.watch.underruns}.` : '';
    return printer.error(`${explained} The stream reached input line ${line}${doubt}.${underruns}`);
  }
}
