// What UNRING_CALIBRATE and UNRING_CHECK do. They talk on the console, and leave their files in the config folder.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, sep } from 'node:path';
import { UnringError } from '../../core/errors.js';
import type { Measurement } from '../../host/agent.js';
import { configFolderPath, writeConfigFile } from '../../host/config-folder.js';
import { withConnection } from '../../host/connect.js';
import type { ConsoleDialogue } from '../../host/console-dialogue.js';
import { Printer } from '../../host/printer.js';
import { isBundled } from '../../profile/saved-setups.js';
import type { PrinterAccess } from './jobs/jobs.js';
import { runJob } from './jobs/run-job.js';
import { type Finding, STEP_TITLES, type SetupHooks } from './setup/findings.js';

const FOLDER = 'unring';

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

export function agentMeasurements(printer: PrinterAccess, profilePath: string): Record<string, Measurement> {
  async function onConsole(
    dialogue: ConsoleDialogue,
    work: (hooks: SetupHooks) => Promise<unknown>,
  ): Promise<void> {
    if (isBundled(profilePath))
      throw new UnringError(`${profilePath} is an example. Start the agent with a path as its --profile.`);
    const { signal, confirm, say } = dialogue;
    const written = new Set<string>();
    const onFinding = (finding: Finding): void => {
      [...(finding.details ?? []), ...finding.text].forEach(say);
      finding.written?.forEach((path) => written.add(path));
    };
    const onStep: SetupHooks['onStep'] = (step) => say(`${STEP_TITLES[step]}. UNRING_NO stops any motion.`);
    try {
      const onActivity = (label: string): void => say(`${label}...`);
      await work({ signal, confirm, onActivity, onNote: say, onWarning: say, onStep, onFinding });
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
    unring_calibrate: (_, dialogue) =>
      onConsole(dialogue, (hooks) => runJob('calibrate', { printer, profilePath }, hooks)),
    unring_check: ({ update }, dialogue) =>
      onConsole(dialogue, (hooks) =>
        runJob('check', { printer, profilePath, update: update === true }, hooks),
      ),
  };
}
