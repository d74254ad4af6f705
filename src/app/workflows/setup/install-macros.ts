// Puts Unring's macros and their include into a printer's config, and takes them out again.
import { readFileSync } from 'node:fs';
import { type ConfigEdits, requireRestartable } from '../../../host/config-change.js';
import { findMainConfig, readConfigFile } from '../../../host/config-folder.js';
import { JOB_MACRO, requireIdle } from '../../../host/connect.js';
import type { PrinterSocket } from '../../../host/socket.js';
import { listObjects } from '../../../host/status.js';
import { PACKAGE_ROOT } from '../../../package-root.js';
import type { AskingHooks } from '../hooks.js';
import {
  MACROS_FILE,
  PLUGIN_FILE,
  PULSES_FILE,
  askAndChange,
  besideMain,
  removal,
  withInclude,
} from './config-files.js';

const INCLUDE = `[include ${MACROS_FILE}]`;

const hasMacros = async (socket: PrinterSocket): Promise<boolean> =>
  (await listObjects(socket)).includes(JOB_MACRO);

/** Installs or updates the macros. Resolves with false, having warned, where that must be done by hand. */
export async function installMacros(socket: PrinterSocket, hooks: AskingHooks): Promise<boolean> {
  const leave = (reason: string): false => {
    hooks.onWarning?.(`The macros were not installed: ${reason}`);
    return false;
  };
  await requireIdle(socket);
  const main = await findMainConfig(socket);
  if (!main)
    return leave(
      'Moonraker cannot edit printer.cfg. docs/reference/klipper.md shows how to add them by hand.',
    );
  const path = besideMain(main, MACROS_FILE);
  const macros = readFileSync(new URL(`plugins/klipper/${MACROS_FILE}`, PACKAGE_ROOT), 'latin1');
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

/** Takes out only what `installMacros` and `installPlugins` added, so that later changes to the config stay. */
export async function removeMacros(socket: PrinterSocket, hooks: AskingHooks): Promise<void> {
  const { hasFailed } = await requireRestartable(socket);
  const main = await findMainConfig(socket);
  const config = main && (await readConfigFile(socket.printer, main));
  const edits = main && config ? removal(main, config, [MACROS_FILE, PLUGIN_FILE, PULSES_FILE]) : [];
  if (!main || !edits.length) {
    const own =
      !hasFailed && (await hasMacros(socket)) ? ' The macros were installed by hand, so they stay.' : '';
    return hooks.onNote?.(`The printer's config has nothing from setup.${own}`);
  }
  const deleted = edits.slice(1).map(([path]) => path);
  const plan = `What Unring added will be taken out of ${main}${deleted.length ? `, and ${deleted.join(' and ')} deleted` : ''}.`;
  if (deleted.includes(besideMain(main, MACROS_FILE)))
    hooks.onWarning?.(
      'Do not print processed files after this: without the macros, cancelling one leaves the next print with no input shaper.',
    );
  await askAndChange(socket, { plan, question: 'Remove the macros?', edits }, hooks);
}
