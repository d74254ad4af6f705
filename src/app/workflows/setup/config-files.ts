// Unring's files beside printer.cfg, and the lines that include them.
import { posix } from 'node:path';
import { type ConfigEdits, changeConfig } from '../../../host/config-change.js';
import type { PrinterSocket } from '../../../host/socket.js';
import { queryStatus } from '../../../host/status.js';
import { type AskingHooks, requireYes } from '../hooks.js';

export const MACROS_FILE = 'unring.cfg';
export const PLUGIN_FILE = 'unring-plugin.cfg';
export const PULSES_FILE = 'unring-pulses.cfg';

const MARK = '# added by unring setup';

const includes = (config: string, file: string): boolean =>
  new RegExp(`^\\[include +(\\./)?${file.replace('.', '\\.')} *\\]`, 'm').test(config);

/** On the first line, where it is clear of the SAVE_CONFIG block and the owner's own sections override it. */
export function withInclude(config: string, file = MACROS_FILE): string {
  return includes(config, file)
    ? config
    : `[include ${file}]  ${MARK}${/\r?\n/.exec(config)?.[0] ?? '\n'}${config}`;
}

/** An include that the owner wrote stays. */
export function withoutInclude(config: string, file = MACROS_FILE): string {
  const ours = `^\\[include ${file.replace('.', '\\.')}\\][ \\t]*${MARK}[ \\t]*(\\r?\\n|$)`;
  return config.replace(new RegExp(ours, 'gm'), '');
}

export const besideMain = (main: string, file: string): string => posix.join(posix.dirname(main), file);

/** Takes out our includes of `files`, and deletes each of those that the owner does not include too. */
export function removal(main: string, config: string, files: readonly string[]): ConfigEdits {
  const ours = files.filter((file) => withoutInclude(config, file) !== config);
  const without = (text: string): string => ours.reduce((rest, file) => withoutInclude(rest, file), text);
  if (!ours.length) return [];
  return [
    [main, (text) => text && without(text)],
    ...ours
      .filter((file) => !includes(without(config), file))
      .map((file): ConfigEdits[number] => [besideMain(main, file), () => undefined]),
  ];
}

export async function askAndChange(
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
