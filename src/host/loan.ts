// Keeps the owner's settings on the printer itself while a measurement has changed them, so that they outlive a
// lost connection or a dead process. Our macros hold them and have a watchdog. Otherwise Moonraker's database does.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { PrinterError } from './printer.js';
import type { PrinterSocket } from './socket.js';
import { type Status, queryStatus } from './status.js';

/** See plugins/klipper/unring.cfg. */
const LOAN_MACRO = 'gcode_macro _UNRING_LOAN';
const DATABASE_ITEM = { namespace: 'unring', key: 'loan' };
export const HEARTBEAT_MS = 1000;
/** A measurement that misses this many heartbeats has gone. */
const MISSED_BEATS = 3;

export const JOB_FIELDS = { print_stats: ['state'], pause_resume: ['is_paused'] };

export const hasJob = (status: Status): boolean =>
  status.print_stats?.state === 'printing' || Boolean(status.pause_resume?.is_paused);

const loanShape = z.object({
  id: z.number().positive(),
  beats: z.number(),
  /** G-code that puts back the limits, the shaper, the pulses and the speed override. */
  settings: z.string(),
  /** Likewise G90 or G91 and the feed, which would wreck a print that has begun meanwhile. */
  modes: z.string(),
  /** Whether steps may have been lost. Every version of Klipper refuses to move after M84 until it has homed. */
  lost: z.coerce.boolean(),
});

export type Loan = z.output<typeof loanShape>;

export interface LoanKeeper {
  hasWatchdog: boolean;
  find(socket: PrinterSocket): Promise<Loan | undefined>;
  open(socket: PrinterSocket, loan: Loan): Promise<void>;
  /** G-code to go ahead of each request, which fails once the loan has ended. */
  fence(loan: Loan): string[];
  beat(socket: PrinterSocket, bridge: PrinterSocket, loan: Loan): Promise<void>;
  /** Resolves with whether it put the settings back, which is needless once they are back or Klipper has restarted. */
  giveBack(socket: PrinterSocket, loan: Loan): Promise<boolean>;
}

const onOneLine = (script: string): string => script.replaceAll('\n', '|');
const renewal = ({ id }: Loan): string => `_UNRING_RENEW ID=${id}`;

const macroKeeper: LoanKeeper = {
  hasWatchdog: true,
  find: async (socket) =>
    loanShape.safeParse((await queryStatus(socket, { [LOAN_MACRO]: null }))[LOAN_MACRO]).data,
  open: (socket, { id, settings, modes, lost }) =>
    socket.runGcode(
      `_UNRING_LOAN ID=${id} SETTINGS="${onOneLine(settings)}" MODES="${onOneLine(modes)}" LOST=${Number(lost)}`,
    ),
  fence: (loan) => [renewal(loan)],
  // The bridge keeps it out of the console's history.
  beat: (_, bridge, loan) => bridge.runGcode(`${renewal(loan)} QUIET=1`),
  async giveBack(socket, { id, lost }) {
    const isOpen = (await this.find(socket))?.id === id;
    await socket.runGcode(`_UNRING_GIVE_BACK ID=${id} LOST=${Number(lost)}\nM400`);
    return isOpen;
  },
};

const isRefusal = (error: unknown): error is PrinterError =>
  error instanceof PrinterError && error.status !== undefined;

/** Resolves with nothing if there is no such item, or no database. */
function askDatabase(socket: PrinterSocket, verb: string, value?: Loan): Promise<unknown> {
  return socket.call(`server.database.${verb}_item`, { ...DATABASE_ITEM, value }).catch((error: unknown) => {
    if (!isRefusal(error)) throw error;
  });
}

// The database outlives a restart of Klipper, after which the record is out of date. A saved G-code state does not.
const saveState = (name: string | number): string => `SAVE_GCODE_STATE NAME=unring_${name}`;
const restoreState = (name: string | number): string => `RESTORE_GCODE_STATE NAME=unring_${name}`;

const databaseKeeper: LoanKeeper = {
  hasWatchdog: false,
  find: async (socket) =>
    z.object({ value: loanShape }).safeParse(await askDatabase(socket, 'get')).data?.value,
  async open(socket, loan) {
    await socket.runGcode(saveState(loan.id));
    await askDatabase(socket, 'post', loan);
  },
  fence: () => [],
  async beat(socket, _, loan) {
    loan.beats++;
    await askDatabase(socket, 'post', loan);
  },
  async giveBack(socket, loan) {
    const { id, settings, modes, lost } = loan;
    if (((await this.find(socket)) ?? loan).id !== id) return false;
    const failIfRestarted = [saveState('now'), restoreState(id), restoreState('now')];
    const ifIdle = hasJob(await queryStatus(socket, JOB_FIELDS)) ? [] : [modes, ...(lost ? ['M84'] : [])];
    const isRestored = await socket
      .runGcode([...failIfRestarted, settings, ...ifIdle, 'M400'].join('\n'))
      .then(
        () => true,
        (error: unknown) => {
          if (isRefusal(error) && /Unknown g-code state/i.test(error.reason)) return false;
          throw error;
        },
      );
    await askDatabase(socket, 'delete');
    return isRestored;
  },
};

export async function findKeeper(socket: PrinterSocket): Promise<LoanKeeper> {
  const status = await queryStatus(socket, { [LOAN_MACRO]: ['id'] });
  return typeof status[LOAN_MACRO]?.id === 'number' ? macroKeeper : databaseKeeper;
}

/** Call it before reading a printer's live settings. Throws if another measurement still has them. */
export async function settleLoan(
  socket: PrinterSocket,
  onWarning: (message: string) => void = () => {},
): Promise<void> {
  const keeper = await findKeeper(socket);
  const loan = await keeper.find(socket);
  if (!loan) return;
  await sleep(MISSED_BEATS * HEARTBEAT_MS);
  const later = await keeper.find(socket);
  if (!later) return;
  if (later.id !== loan.id || later.beats !== loan.beats)
    throw socket.printer.error('it is busy with another measurement. Try again when that has finished.');
  if (await keeper.giveBack(socket, loan))
    onWarning('An earlier measurement was cut short. The settings that it had changed are now put back.');
}
