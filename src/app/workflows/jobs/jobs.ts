// The long jobs of the web page and the agent. Each takes and gives plain data, so that it can run in a thread.
import { readFile } from 'node:fs/promises';
import { withConnection } from '../../../host/connect.js';
import { readPrinterSettings } from '../../../host/printer-settings.js';
import { Printer } from '../../../host/printer.js';
import { readPrinterConfig } from '../../../klipper/config/printer-config.js';
import { loadProfile } from '../../../profile/load.js';
import { makeFolderFor } from '../../../profile/saved-setups.js';
import { type MeltPattern, type MeltResult, tuneMelt, writeMeltPattern } from '../melt.js';
import { type PrintRequest, prepareFile, printPrepared } from '../prepare-print.js';
import type { SetupHooks } from '../setup/findings.js';
import { updatePlugins } from '../setup/install-plugins.js';
import { saveFinding } from '../setup/saved-findings.js';
import {
  calibrate,
  checkStep,
  rippleStep,
  setUpPrinter,
  sweepFinding,
  undoSetup,
} from '../setup/set-up-printer.js';
import { tuneProfile } from '../tune/tune-profile.js';

export interface PrinterAccess {
  address: string;
  apiKey?: string;
}

interface PrinterRequest {
  printer: PrinterAccess;
  profilePath: string;
}

interface CaptureRequest {
  printer?: PrinterAccess;
  profilePath: string;
  /** Each under the name that its owner gave it, which says the axis. */
  captures: { name: string; path: string }[];
  /** A printer.cfg, read in place of the printer's own. */
  configPath?: string;
}

interface PatternRequest {
  like: string;
  advance?: number;
  profilePath: string;
  output: string;
}

const openAccess = ({ address, apiKey }: PrinterAccess): Printer => new Printer(address, apiKey);

async function fitCaptures(request: CaptureRequest, hooks: SetupHooks): Promise<void> {
  const { printer, profilePath, configPath } = request;
  hooks.onStep?.('sweep');
  const settings = configPath
    ? readPrinterConfig(configPath)
    : printer && (await withConnection(openAccess(printer), readPrinterSettings));
  const captures = await Promise.all(
    request.captures.map(async ({ name, path }) => ({ name, bytes: await readFile(path) })),
  );
  await makeFolderFor(profilePath);
  const tuned = await tuneProfile({ captures, settings, output: profilePath }, hooks);
  await saveFinding(profilePath, sweepFinding(tuned));
}

export const JOBS = {
  setup: ({ printer, profilePath }: PrinterRequest, hooks: SetupHooks): Promise<unknown> =>
    setUpPrinter(openAccess(printer), profilePath, hooks),
  calibrate: ({ printer, profilePath }: PrinterRequest, hooks: SetupHooks): Promise<unknown> =>
    calibrate(openAccess(printer), profilePath, hooks),
  async check(
    { printer, profilePath, update }: PrinterRequest & { update?: boolean },
    hooks: SetupHooks,
  ): Promise<void> {
    await checkStep(openAccess(printer), profilePath, hooks, update);
    await updatePlugins(openAccess(printer), profilePath, hooks);
  },
  friction: ({ printer, profilePath }: PrinterRequest, hooks: SetupHooks): Promise<unknown> =>
    checkStep(openAccess(printer), profilePath, hooks, false, true),
  meltPattern: (
    { like, advance, profilePath, output }: PatternRequest,
    hooks: SetupHooks,
  ): Promise<MeltPattern> =>
    writeMeltPattern(output, loadProfile(profilePath), { like, advances: advance ? [advance] : [] }, hooks),
  melt: ({
    profilePath,
    readings,
    filament,
  }: Record<'profilePath' | 'readings' | 'filament', string>): Promise<MeltResult> =>
    tuneMelt(profilePath, readings, filament),
  updatePlugins: ({ printer, profilePath }: PrinterRequest, hooks: SetupHooks): Promise<void> =>
    updatePlugins(openAccess(printer), profilePath, hooks),
  undo: (printer: PrinterAccess, hooks: SetupHooks): Promise<void> => undoSetup(openAccess(printer), hooks),
  fitCaptures,
  ripple: (
    {
      printer,
      profilePath,
      file,
    }: Pick<CaptureRequest, 'printer' | 'profilePath'> & { file?: { path: string; name: string } },
    hooks: SetupHooks,
  ): Promise<unknown> => rippleStep({ printer: printer && openAccess(printer), file }, profilePath, hooks),
  prepareFile,
  print: ({ printer, ...request }: PrinterRequest & PrintRequest, hooks: SetupHooks): Promise<string> =>
    printPrepared(openAccess(printer), request, hooks),
};

export type JobName = keyof typeof JOBS;
export type JobRequest<Name extends JobName> = Parameters<(typeof JOBS)[Name]>[0];
export type JobResult<Name extends JobName> = Awaited<ReturnType<(typeof JOBS)[Name]>>;
