// Puts Unring's macros and their include into a printer's config, and takes them out again.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { type ConfigEdits, changeConfig, requireRestartable } from '../../../host/config-change.js';
import { findMainConfig, readConfigFile } from '../../../host/config-folder.js';
import { JOB_MACRO, requireIdle } from '../../../host/connect.js';
import type { PrinterSocket } from '../../../host/socket.js';
import { listObjects, queryStatus } from '../../../host/status.js';
import { PACKAGE_ROOT } from '../../../package-root.js';
import { type AskingHooks, requireYes } from '../hooks.js';

const FILE = 'unring.cfg';
const INCLUDE = `[include ${FILE}]`;
const MARK = '# added by unring setup';
const ANY_INCLUDE = /^\[include +(\.\/)?unring\.cfg *\]/m;
const OUR_INCLUDE = /^\[include unring\.cfg\][ \t]*# added by unring setup[ \t]*(\r?\n|$)/gm;

/** On the first line, where it is clear of the SAVE_CONFIG block and the owner's own sections override it. */
export function withInclude(config: string): string {
  return ANY_INCLUDE.test(config)
    ? config
    : `${INCLUDE}  ${MARK}${/\r?\n/.exec(config)?.[0] ?? '\n'}${config}`;
}

/** An include that the owner wrote stays. */
export const withoutInclude = (config: string): string => config.replace(OUR_INCLUDE, '');

const besideMain = (main: string): string => posix.join(posix.dirname(main), FILE);

const hasMacros = async (socket: PrinterSocket): Promise<boolean> =>
  (await listObjects(socket)).includes(JOB_MACRO);

async function askAndChange(
  socket: PrinterSocket,
  { plan, question, edits }: { plan: string; question: string; edits: ConfigEdits },
  hooks: AskingHooks,
): Promise<void> {
  const { configfile } = await queryStatus(socket, { configfile: ['save_config_pending'] });
  const loss = configfile?.save_config_pending
    ? ' and forgets the results that are waiting for SAVE_CONFIG'
    : '';
  await requireYes(
    hooks,
    question,
    `${plan}\nEach file is backed up first. Klipper then restarts, which turns the heaters and motors off${loss}.`,
  );
  hooks.onProgress?.(0, 'Restarting Klipper');
  const backups = await changeConfig(socket, edits);
  hooks.onNote?.(`Klipper is ready again.${backups.length ? ` Backed up as ${backups.join(' and ')}.` : ''}`);
}

/** Installs or updates the macros. Resolves with false, having warned, where that must be done by hand. */
export async function installMacros(socket: PrinterSocket, hooks: AskingHooks): Promise<boolean> {
  const leave = (reason: string): false => {
    hooks.onWarning?.(`The macros were not installed: ${reason}`);
    return false;
  };
  await requireIdle(socket);
  const main = await findMainConfig(socket);
  if (!main)
    return leave('Moonraker cannot edit printer.cfg. docs/printer.md shows how to add them by hand.');
  const path = besideMain(main);
  const macros = readFileSync(new URL(`plugins/klipper/${FILE}`, PACKAGE_ROOT), 'latin1');
  const [present, isLoaded] = [await readConfigFile(socket.printer, path), await hasMacros(socket)];
  if (isLoaded && present === macros) return true;
  if (present && !present.includes(`[${JOB_MACRO}]`))
    return leave(`${path} holds something else. Rename it, and run setup again.`);
  if (isLoaded && present === undefined)
    return leave(`the printer has its own copy, not beside ${main}. Update that one by hand.`);

  const edits: ConfigEdits = [[path, () => macros]];
  if (!isLoaded) edits.push([main, (text) => text && withInclude(text)]);
  const plan = isLoaded
    ? `${path} will be replaced by this version's.`
    : `Unring's macros put your limits and input shaper back if a print is cut short. They go into ${path}, and ${main} gains the line ${INCLUDE}.`;
  await askAndChange(
    socket,
    { plan, question: `${isLoaded ? 'Update' : 'Install'} the macros?`, edits },
    hooks,
  );
  if (await hasMacros(socket)) return true;
  return leave(`Klipper does not read the ${main} in Moonraker's config folder. Add ${INCLUDE} to its own.`);
}

/** Takes out only what `installMacros` added, so that later changes to the config stay. */
export async function removeMacros(socket: PrinterSocket, hooks: AskingHooks): Promise<void> {
  const { hasFailed } = await requireRestartable(socket);
  const main = await findMainConfig(socket);
  const config = main && (await readConfigFile(socket.printer, main));
  if (!main || !config || withoutInclude(config) === config) {
    const own =
      !hasFailed && (await hasMacros(socket)) ? ' The macros were installed by hand, so they stay.' : '';
    return hooks.onNote?.(`The printer's config has nothing from setup.${own}`);
  }
  const edits: ConfigEdits = [[main, (text) => text && withoutInclude(text)]];
  const isStillNeeded = ANY_INCLUDE.test(withoutInclude(config));
  if (!isStillNeeded) edits.push([besideMain(main), () => undefined]);
  const plan = `The line that setup added will be taken out of ${main}${isStillNeeded ? '' : `, and ${FILE} deleted`}.`;
  if (!isStillNeeded)
    hooks.onWarning?.(
      'Do not print processed files after this: without the macros, cancelling one leaves the next print with no input shaper.',
    );
  await askAndChange(socket, { plan, question: 'Remove the macros?', edits }, hooks);
}
