// Makes a profile from the captures and config files that were dropped on the page together.
import { existsSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UnringError } from '../../core/errors.js';
import { requireYes } from '../workflows/hooks.js';
import type { PrinterAccess } from '../workflows/jobs/jobs.js';
import { runJob } from '../workflows/jobs/run-job.js';
import type { SetupHooks } from '../workflows/setup/findings.js';
import type { Upload } from './uploads.js';

const isConfig = ({ name }: Upload): boolean => /\.cfg$/i.test(name);

/** Puts config files side by side under their own names, for their includes. Returns the main one's path. */
function layOutConfig(files: readonly Upload[]): string | undefined {
  if (!files.length) return undefined;
  const main = files.length === 1 ? files[0] : files.find(({ name }) => name === 'printer.cfg');
  if (!main) throw new UnringError('None of these config files is printer.cfg. Drop that one too.');
  for (const { name, path } of files) renameSync(path, join(dirname(main.path), name));
  return join(dirname(main.path), main.name);
}

export async function fitDropped(
  uploads: readonly Upload[],
  target: { printer?: PrinterAccess; profilePath: string },
  hooks: SetupHooks,
): Promise<void> {
  const captures = uploads.filter((upload) => !isConfig(upload));
  if (!captures.length)
    throw new UnringError('There is no capture among these files. Drop them all at once.');
  const configPath = layOutConfig(uploads.filter(isConfig));
  if (existsSync(target.profilePath)) {
    await requireYes(
      hooks,
      'Are these captures from the same printer?',
      `The new measurement will replace the one in ${target.profilePath}.`,
    );
  } else if (!configPath && !target.printer)
    throw new UnringError('Drop printer.cfg together with the captures, or connect to the printer first.');

  // The owner knows a file by its name, and not by our scratch folder.
  const named = (text: string): string =>
    configPath ? text.replaceAll(join(dirname(configPath), '/'), '') : text;
  const onWarning = (warning: string): void => hooks.onWarning?.(named(warning));
  await runJob('fitCaptures', { ...target, captures, configPath }, { ...hooks, onWarning }).catch(
    (error: unknown) => {
      throw error instanceof UnringError ? new UnringError(named(error.message)) : error;
    },
  );
}
