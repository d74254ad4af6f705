// What UNRING_CALIBRATE and the other measuring macros do. They talk on the console, and leave their files in the config folder.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, join, sep } from 'node:path';
import { UnringError } from '../../core/errors.js';
import { whyNotPrint } from '../../core/model/do-not-print.js';
import { withScratchFolder } from '../../files/temporary.js';
import type { Measurement } from '../../host/agent.js';
import { configFolderPath, writeConfigFile } from '../../host/config-folder.js';
import { withConnection } from '../../host/connect.js';
import type { ConsoleDialogue } from '../../host/console-dialogue.js';
import { checkStoredPath, openStoredFile, uploadFile } from '../../host/files.js';
import { Printer } from '../../host/printer.js';
import { loadProfile } from '../../profile/load.js';
import { isBundled } from '../../profile/saved-setups.js';
import type { Hooks } from './hooks.js';
import type { PrinterAccess } from './jobs/jobs.js';
import { runJob } from './jobs/run-job.js';
import { tuneMelt, writeMeltPattern } from './melt.js';
import { type Finding, STEP_TITLES, type SetupHooks } from './setup/findings.js';
import { updatePlugins } from './setup/install-plugins.js';

type Told = Pick<Finding, 'text' | 'details' | 'written'>;

const FOLDER = 'unring';
/** UNRING_MELT in unring.cfg knows this name too. */
const MELT_PATTERN = 'unring-melt-pattern.gcode';

/** An agent on the printer's computer has written them there already. */
async function copyToPrinter(printer: PrinterAccess, paths: readonly string[]): Promise<string[]> {
  return withConnection(new Printer(printer.address, printer.apiKey), async (socket) => {
    const folder = await configFolderPath(socket);
    const local = folder && existsSync(folder) && realpathSync(folder) + sep;
    const stored: string[] = [];
    for (const path of paths.map((each) => realpathSync(each))) {
      const isThere = local && path.startsWith(local);
      stored.push(isThere ? path.slice(local.length) : `${FOLDER}/${basename(path)}`);
      if (!isThere) await writeConfigFile(socket, stored[stored.length - 1], readFileSync(path, 'latin1'));
    }
    return stored;
  });
}

/** Makes the pattern like a stored file, and stores it beside the others. */
async function storeMeltPattern(
  access: PrinterAccess,
  profilePath: string,
  like: string,
  advance: number,
  hooks: Hooks,
): Promise<void> {
  const printer = new Printer(access.address, access.apiKey);
  await withScratchFolder(async (folder) => {
    const [sliced, output] = ['sliced.gcode', MELT_PATTERN].map((name) => join(folder, name));
    await writeFile(sliced, (await openStoredFile(printer, like)).bytes);
    const options = { like: sliced, advances: advance > 0 ? [advance] : [] };
    const { summary, filament = 'NAME' } = await writeMeltPattern(
      output,
      loadProfile(profilePath),
      options,
      hooks,
    );
    const stored = await uploadFile(printer, output, MELT_PATTERN);
    hooks.onNote?.(
      `Stored ${stored}, with the temperatures and the start and end code of ${like}.\n${summary}`,
    );
    hooks.onNote?.(`Then put the four numbers into: UNRING_MELT READINGS=A,B,C,D FILAMENT='${filament}'`);
  });
}

export function agentMeasurements(printer: PrinterAccess, profilePath: string): Record<string, Measurement> {
  async function onConsole(
    dialogue: ConsoleDialogue,
    work: (hooks: SetupHooks & { onFinding: (finding: Told) => void }) => Promise<unknown>,
  ): Promise<void> {
    if (isBundled(profilePath))
      throw new UnringError(`${profilePath} is an example. Start the agent with a path as its --profile.`);
    const { signal, confirm, say } = dialogue;
    const written = new Set<string>();
    const onFinding = (finding: Told): void => {
      [...(finding.details ?? []), ...finding.text].forEach(say);
      finding.written?.forEach((path) => written.add(path));
    };
    const onStep: SetupHooks['onStep'] = (step) => say(`${STEP_TITLES[step]}. UNRING_NO stops any motion.`);
    try {
      const onActivity = (label: string): void => say(`${label}...`);
      const asking = { signal, confirm, offer: confirm };
      await work({ ...asking, onActivity, onNote: say, onWarning: say, onStep, onFinding });
    } finally {
      // What the earlier steps saved is worth having even if a later one failed.
      if (written.size) {
        await copyToPrinter(printer, [...written]).then(
          (stored) => say(`Saved in the config folder: ${stored.join(', ')}`),
          (error: Error) =>
            say(`Saved as ${[...written].join(', ')}, but not in the config folder. ${error.message}`),
        );
      }
    }
  }

  return {
    async unring_calibrate(_, dialogue) {
      await onConsole(dialogue, (hooks) => runJob('calibrate', { printer, profilePath }, hooks));
      const refusal = whyNotPrint(loadProfile(profilePath));
      dialogue.say(`The calibration is finished. ${refusal ?? 'Unring uses it from the next print.'}`);
    },
    unring_vibrations: (_, dialogue) =>
      onConsole(dialogue, (hooks) => runJob('ripple', { printer, profilePath }, hooks)),
    unring_melt: ({ readings, filament, file, advance }, dialogue) =>
      onConsole(dialogue, async (hooks) => {
        if (!readings)
          return storeMeltPattern(printer, profilePath, checkStoredPath(file), Number(advance), hooks);
        const { text, written } = await tuneMelt(profilePath, String(readings), String(filament ?? ''));
        hooks.onFinding({ text, written });
        await updatePlugins(new Printer(printer.address, printer.apiKey), profilePath, hooks);
      }),
    unring_check: ({ update }, dialogue) =>
      onConsole(dialogue, (hooks) =>
        runJob('check', { printer, profilePath, update: update === true }, hooks),
      ),
  };
}
