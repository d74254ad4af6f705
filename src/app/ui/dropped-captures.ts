// Makes a profile from the captures and config files that were dropped on the page together.
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { UnringError } from '../../core/errors.js';
import { readConfigFiles } from '../../klipper/config/files.js';
import { type AskingHooks, requireYes } from '../workflows/hooks.js';
import type { PrinterAccess } from '../workflows/jobs/jobs.js';
import { runJob } from '../workflows/jobs/run-job.js';
import { isConfigName } from './state.js';
import { type Upload, withOwnName } from './uploads.js';

interface Dropped {
  captures: Upload[];
  config?: { path: string; root: string };
}

/** Puts config files back in their folders under their own names, for their includes. */
function layOutConfig(files: readonly Upload[]): Dropped['config'] {
  const klippers = files.filter(({ name }) => /\.cfg$/i.test(name));
  if (!klippers.length) return undefined;
  const [main] = klippers
    .filter(({ name }) => name === 'printer.cfg' || klippers.length === 1)
    .sort((a, b) => a.folders.length - b.folders.length);
  if (!main) throw new UnringError('None of these config files is printer.cfg. Drop that one too.');
  const root = join(dirname(main.path), 'config');
  const placeOf = ({ folders, name }: Upload): string => join(root, ...folders, name);
  for (const file of files) {
    mkdirSync(dirname(placeOf(file)), { recursive: true });
    renameSync(file.path, placeOf(file));
  }
  return { path: placeOf(main), root };
}

const withOwnNames = (
  config: Dropped['config'],
  hooks: AskingHooks,
  work: (hooks: AskingHooks) => Promise<void>,
): Promise<void> => (config ? withOwnName({ path: config.root + sep, name: '' }, hooks, work) : work(hooks));

/** Asks before it goes on with a config of which a part is missing. */
export async function sortDropped(uploads: readonly Upload[], hooks: AskingHooks): Promise<Dropped> {
  const captures = uploads.filter(({ name }) => !isConfigName(name));
  if (!captures.length)
    throw new UnringError('There is no capture among these files. Drop them all at once.');
  const config = layOutConfig(uploads.filter(({ name }) => isConfigName(name)));
  await withOwnNames(config, hooks, async () => {
    const missing = config ? readConfigFiles(config.path).unmatched : [];
    const about =
      `Your config includes files that were not among these: ${missing.join(', ')}.\n` +
      'Limits, an input shaper or macros in them would not be seen. To include them, answer No and give the whole config folder.';
    if (missing.length) await requireYes(hooks, 'Go on without them?', about);
  });
  return { captures, config };
}

export async function fitDropped(
  { captures, config }: Dropped,
  target: { printer?: PrinterAccess; profilePath: string },
  hooks: AskingHooks,
): Promise<void> {
  if (!config && !target.printer && !existsSync(target.profilePath))
    throw new UnringError('Drop printer.cfg together with the captures, or connect to the printer first.');
  await withOwnNames(config, hooks, (naming) =>
    runJob('fitCaptures', { ...target, captures, configPath: config?.path }, naming),
  );
}
