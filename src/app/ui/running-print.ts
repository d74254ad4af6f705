// The print on a printer, as the printer reports it. Its name and mode are saved, to outlast a restart.
import { join } from 'node:path';
import { z } from 'zod';
import { describeFailure } from '../../core/errors.js';
import { restoreWhatMacrosDoNot } from '../../host/macros.js';
import { isOutOfReach } from '../../host/printer.js';
import type { LivePrinter, PrinterWatch } from '../../host/watch-printer.js';
import type { PrintMode } from '../workflows/prepare-print.js';
import { HttpError } from './http-error.js';
import { type ModelEvents, SavedRecord } from './saved-record.js';
import { MODES, type PrintState } from './state.js';

const savedPrint = z.object({
  name: z.string(),
  mode: z.enum([...MODES, 'sliced']).optional(),
  ending: z.enum(['complete', 'cancelled', 'failed', 'gone']).optional(),
  reason: z.string().optional(),
  /** Its limits and shaper may still be in force. */
  mustRestore: z.boolean().optional(),
});

const ENDINGS = new Map<unknown, z.infer<typeof savedPrint>['ending']>([
  ['complete', 'complete'],
  ['cancelled', 'cancelled'],
  ['error', 'failed'],
]);

type Link = PrinterWatch['link'];

export class RunningPrint {
  readonly record;
  private heard: Pick<PrintState, 'fraction' | 'warning' | 'cancelError'> & { isCancelling?: boolean } = {};
  private isRestoring = false;

  constructor(
    folder: string,
    private readonly events: ModelEvents,
  ) {
    this.record = new SavedRecord(join(folder, 'print.json'), savedPrint, events);
  }

  stateWith(link: Link | undefined): PrintState | undefined {
    if (!this.record.value) return undefined;
    const { name, mode, ending, reason } = this.record.value;
    const isPaused = link?.kind === 'ready' && link.status.print_stats?.state === 'paused';
    const status = ending ?? (link?.kind !== 'ready' ? 'unknown' : isPaused ? 'paused' : 'printing');
    return { name, mode, status, reason, isCancelling: false, ...this.heard };
  }

  begin(name: string, mode?: PrintMode): void {
    this.heard = {};
    this.record.save({ name, mode, mustRestore: mode !== undefined && mode !== 'sliced' });
  }

  warn(warning: string): void {
    this.heard.warning = warning;
    this.events.onChange();
  }

  /** Call with each change of the printer's. */
  hear(link: Link): void {
    const known = this.record.value;
    const isOpen = known && !known.ending;
    if (link.kind === 'halted' && isOpen)
      // Klipper's restart will bring its own settings back.
      this.record.save({ ...known, ending: 'failed', reason: link.reason, mustRestore: false });
    if (link.kind !== 'ready') return;
    const { state, filename, message } = link.status.print_stats ?? {};
    const isKnown = filename === known?.name;
    if (state === 'printing' || state === 'paused') {
      if (!isOpen || !isKnown) this.begin(String(filename));
      this.heard.fraction = Number(link.status.virtual_sdcard?.progress ?? 0);
    } else if (isOpen && (!isKnown || ENDINGS.has(state))) {
      const ending = (isKnown && ENDINGS.get(state)) || (this.heard.isCancelling ? 'cancelled' : 'gone');
      const reason = ending === 'failed' ? link.socket.printer.quote(String(message)) : undefined;
      this.record.save({ ...known, ending, reason, mustRestore: known.mustRestore && ending !== 'complete' });
    }
    if (this.record.value?.ending && this.record.value.mustRestore) void this.restore(link);
  }

  /** Klipper takes the command only when it has finished the one that it is in, such as heating. */
  async cancel(name: string, watch: PrinterWatch | undefined): Promise<void> {
    await watch?.refresh();
    const link = watch?.link;
    if (link?.kind !== 'ready')
      throw new HttpError(409, 'The printer cannot be reached, so nothing was sent.');
    this.hear(link);
    const { heard, record } = this;
    if (record.value?.name !== name || record.value.ending) throw new HttpError(409, 'That print has ended.');
    if (heard.isCancelling) return;
    Object.assign(heard, { isCancelling: true, cancelError: undefined });
    this.events.onChange();
    void link.socket
      .call('printer.print.cancel', {}, Infinity)
      .then(() => watch?.refresh())
      .then(() => this.hear(watch?.link ?? link))
      .catch((error: unknown) => {
        heard.cancelError = isOutOfReach(error)
          ? 'The connection broke before the printer confirmed the cancel. If the print goes on, cancel again.'
          : `The printer did not cancel. ${describeFailure(error)}`;
      })
      .finally(() => {
        heard.isCancelling = false;
        this.events.onChange();
      });
  }

  dismiss(): void {
    if (this.record.value?.ending) this.record.save(undefined);
  }

  /** After an outage it is tried again. */
  private async restore({ socket, macros, status }: LivePrinter): Promise<void> {
    if (this.isRestoring) return;
    const known = this.record.value;
    this.isRestoring = true;
    try {
      // The plugin puts back what it changed.
      if (!status.unring?.mode) await restoreWhatMacrosDoNot(socket, macros);
    } catch (error) {
      if (isOutOfReach(error)) return;
      this.warn(`Your limits and shaper were not put back, so restart Klipper. ${describeFailure(error)}`);
    } finally {
      this.isRestoring = false;
    }
    if (known && known === this.record.value) this.record.save({ ...known, mustRestore: false });
  }
}
