// The config of the two Klipper plugins, whose code install.sh links, and what they get from each calibration.
import { existsSync, readFileSync } from 'node:fs';
import { estimatePulseGain } from '../../../advice/study/compare.js';
import { reasonFor } from '../../../advice/verdict-words.js';
import { judge } from '../../../advice/verdict.js';
import { DeclinedError, UnringError } from '../../../core/errors.js';
import { whyNotPrint } from '../../../core/model/do-not-print.js';
import { type ConfigEdits, backUp } from '../../../host/config-change.js';
import { findMainConfig, readConfigFile, writeConfigFile } from '../../../host/config-folder.js';
import { withConnection } from '../../../host/connect.js';
import { findPluginProfile, hasPlugin } from '../../../host/plugin.js';
import type { Printer } from '../../../host/printer.js';
import type { PrinterSocket } from '../../../host/socket.js';
import { listObjects } from '../../../host/status.js';
import { designWithErrors, pulsesConfigSection } from '../../../klipper/pulses/design.js';
import { loadProfile } from '../../../profile/load.js';
import { type AskingHooks, requireYes } from '../hooks.js';
import { PLUGIN_FILE, PULSES_FILE, askAndChange, besideMain, removal, withInclude } from './config-files.js';
import { ownCommand } from './slicer-line.js';

/** Opens a pulses file that is ours to rewrite. install.sh looks for it too. */
const PULSES_HEADER = /^# Written by Unring, and again at each calibration\. Pulses per axis: (\d+)/;

export interface PluginChoice {
  plugin: boolean;
  /** How many the firmware holds on an axis, or 0 for no pulses. */
  pulses: number;
  profilePath: string;
}

/** Only the command is renewed, since the owner may have changed or added options. */
export function pluginSection(
  earlier = '[unring]\ncommand:\nprofile: unring/profile.json\nmode: sharper\n',
): string {
  const command = Buffer.from(ownCommand()).toString('latin1');
  return earlier.replace(/^command:.*/m, () => `command: ${command}`);
}

/** Without a section where the shaper is the better choice, which `note` then explains. */
function pulsesFile(maxPulses: number, profilePath: string): { text: string; note: string } {
  const header = `# Written by Unring, and again at each calibration. Pulses per axis: ${maxPulses}\n`;
  const none = (why: string): { text: string; note: string } => ({
    text: header,
    note: `No pulses are loaded, so your input shaper applies. ${why}`,
  });
  if (!existsSync(profilePath)) return none('UNRING_CALIBRATE designs them.');
  const profile = loadProfile(profilePath);
  const refusal = whyNotPrint(profile);
  if (refusal) return none(refusal);
  const design = designWithErrors(profile, { maxPulses });
  const verdict = judge(profile, estimatePulseGain(profile, design));
  if (verdict.choice === 'today') return none(reasonFor(verdict));
  const text = `${header}${pulsesConfigSection(profile, design)}\n`;
  return { text, note: 'The pulses are designed for this profile.' };
}

/** Makes the config hold what is chosen and no more, with one restart at most. */
export async function installPlugins(
  socket: PrinterSocket,
  { plugin, pulses, profilePath }: PluginChoice,
  hooks: AskingHooks,
): Promise<void> {
  const { printer } = socket;
  const main = await findMainConfig(socket);
  const config = main && (await readConfigFile(printer, main));
  if (!main || !config)
    throw printer.error('Moonraker cannot edit printer.cfg. See docs/reference/klipper.md.');
  const read = (file: string): Promise<string | undefined> => readConfigFile(printer, besideMain(main, file));
  const present = { [PLUGIN_FILE]: await read(PLUGIN_FILE), [PULSES_FILE]: await read(PULSES_FILE) };
  const wanted = new Map<keyof typeof present, string>();
  if (plugin) wanted.set(PLUGIN_FILE, pluginSection(present[PLUGIN_FILE]));
  if (pulses) {
    const isTaken = present[PULSES_FILE] ?? (await listObjects(socket)).includes('unring_pulses');
    if (isTaken && !PULSES_HEADER.test(present[PULSES_FILE] ?? ''))
      throw printer.error(
        `it has pulses that you set up. Take out that section and ${PULSES_FILE}, or leave out --pulses.`,
      );
    const { text, note } = pulsesFile(pulses, profilePath);
    wanted.set(PULSES_FILE, text);
    hooks.onNote?.(note);
  }
  const unwanted = ([PLUGIN_FILE, PULSES_FILE] as const).filter((file) => !wanted.has(file));
  const edits: ConfigEdits = removal(main, config, unwanted);
  for (const [file, text] of wanted) {
    if (text !== present[file]) edits.push([besideMain(main, file), () => text]);
    if (withInclude(config, file) !== config) edits.push([main, (now) => now && withInclude(now, file)]);
  }
  const plan = `These files change: ${[...new Set(edits.map(([path]) => path))].join(', ')}.`;
  if (edits.length) await askAndChange(socket, { plan, question: 'Change the config?', edits }, hooks);
}

async function sendProfile(socket: PrinterSocket, profilePath: string, hooks: AskingHooks): Promise<void> {
  // Even one that does not know the firmware gets it, since an update may bring it to work.
  if (!(await listObjects(socket)).includes('unring')) return;
  const path = await findPluginProfile(socket);
  if (!path)
    return hooks.onWarning?.(
      `The printer's plugin reads a profile outside its config folder. Unless that is ${profilePath}, copy this one there.`,
    );
  const [before, text] = [await readConfigFile(socket.printer, path), readFileSync(profilePath, 'latin1')];
  if (before === text) return;
  if (before) {
    const about = `The printer's plugin prints with ${path} in its config folder, which differs from ${profilePath}.`;
    await requireYes(hooks, 'Replace it, keeping a backup?', about);
    await backUp(socket, [{ path, before }]);
  }
  await writeConfigFile(socket, path, text);
  if (await hasPlugin(socket)) hooks.onNote?.("The printer's plugin uses this profile from the next print.");
}

async function refreshPulses(socket: PrinterSocket, profilePath: string, hooks: AskingHooks): Promise<void> {
  const main = await findMainConfig(socket);
  const path = main && besideMain(main, PULSES_FILE);
  const present = path && (await readConfigFile(socket.printer, path));
  const count = present && PULSES_HEADER.exec(present)?.[1];
  if (!path || !count) return;
  const { text, note } = pulsesFile(Number(count), profilePath);
  if (text !== present) {
    const plan = `${path} no longer fits the profile.`;
    await askAndChange(socket, { plan, question: 'Update the pulses?', edits: [[path, () => text]] }, hooks);
  }
  hooks.onNote?.(note);
}

/** Call it after a measurement. A failure is only a warning, since the profile itself is saved. */
export async function updatePlugins(
  printer: Printer,
  profilePath: string,
  hooks: AskingHooks,
): Promise<void> {
  if (!existsSync(profilePath)) return;
  for (const [update, what] of [
    [sendProfile, 'profile'],
    [refreshPulses, 'pulses'],
  ] as const) {
    await withConnection(printer, (socket) => update(socket, profilePath, hooks)).catch((error: unknown) => {
      if (!(error instanceof UnringError) || hooks.signal?.aborted) throw error;
      const reason = error instanceof DeclinedError ? '' : ` ${error.message}`;
      hooks.onWarning?.(`The printer keeps its earlier ${what}.${reason}`);
    });
  }
}
