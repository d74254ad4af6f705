// `unring tune --printer`: measures a running printer, and with --refine improves on the fit.
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { UsageError } from '../errors.js';
import { explainFileError } from '../files/file-errors.js';
import { saveCapture } from '../moonraker/capture-files.js';
import type { PrinterSocket } from '../moonraker/socket.js';
import { requireIdle, requireReady, withConnection } from '../moonraker/connect.js';
import { readConfigSettings } from '../moonraker/status.js';
import { type TestSite, findTestSite, planSweep } from '../moonraker/test-site.js';
import { type PrinterSettings, printerSettingsFromStatus } from '../profile/printer-config.js';
import { AXIS_NAMES } from '../tuning/captures/capture.js';
import { type SweepPlan, sweepMotion } from '../tuning/live/test-motion.js';
import { openPrinter } from './printer-options.js';
import { warn } from './terminal.js';
import { existingProfile, tuneFromFiles } from './tune-files.js';
import { refineProfile } from './tune-refine.js';
import { LiveSession } from './tune-session.js';
import type { TuneCommandOptions } from './tune.js';

const WEAK_ACCEL_PER_HZ = 20;
const SWEEP_REST_SECONDS = 1;

function checkUsage(captures: readonly string[], options: TuneCommandOptions): string {
  if (!options.printer)
    throw new UsageError('Live tuning needs the printer. Give its address with --printer.');
  if (!options.sweep && (!options.refine || captures.length))
    throw new UsageError(
      '--no-sweep refines an existing profile. Use it with --refine and with no captures.',
    );
  if (!options.sweep && !existingProfile(options.output))
    throw new UsageError(`There is no profile ${options.output} to refine. Leave out --no-sweep.`);
  if (options.refine && (options.output === '-' || options.heights))
    throw new UsageError(
      '--refine updates one model per axis in a file. Give -o a path, and leave out --heights.',
    );
  if ((options.refine || !captures.length) && !options.yes && !process.stdin.isTTY)
    throw new UsageError(
      'This moves the printer, and there is no terminal to ask at. Add --yes to allow it.',
    );
  return options.printer;
}

function describeSweep({ startHz, endHz, hzPerSecond, accelPerHz }: SweepPlan): string {
  const seconds = Math.round((endHz - startHz) / hzPerSecond);
  return `shake from ${startHz} to ${endHz} Hz at up to ${Math.round(accelPerHz * endHz)} mm/s², for ${seconds} s`;
}

async function runSweeps(
  session: LiveSession,
  plan: SweepPlan,
  options: TuneCommandOptions,
): Promise<string[]> {
  const folder = options.captures ?? join(dirname(options.output), 'captures');
  const namesHeight = options.heights !== undefined;
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw explainFileError(error, 'write', folder);
  });
  const paths: string[] = [];
  for (const site of session.sites) {
    const path = await session.withAxis(
      site,
      `Sweeping ${site.axis.toUpperCase()}`,
      async (measure, onProgress) => {
        const measurement = await measure(sweepMotion(plan), { restSeconds: SWEEP_REST_SECONDS, onProgress });
        return saveCapture(folder, site.axis + (namesHeight ? `_z${site.point[2]}` : ''), measurement);
      },
    );
    console.error(`Saved ${path}`);
    paths.push(path);
  }
  return paths;
}

function findSites(
  socket: PrinterSocket,
  settings: PrinterSettings,
  options: TuneCommandOptions,
): Promise<TestSite[]> {
  const existing = existingProfile(options.output);
  const known = existing?.example ? undefined : existing?.motors;
  const motors = {
    max_velocity: options.motorVelocity ?? known?.max_velocity,
    max_accel: options.motorAccel ?? known?.max_accel,
  };
  const sites = (options.axis ? [options.axis] : AXIS_NAMES).flatMap((axis) =>
    (options.heights ?? [undefined]).map((height) =>
      findTestSite(socket, settings, { axis, height, motors }),
    ),
  );
  return Promise.all(sites);
}

function chooseSweep({ sweep }: PrinterSettings, options: TuneCommandOptions, site: TestSite): SweepPlan {
  const wanted = {
    startHz: options.freqStart ?? sweep.startHz,
    endHz: options.freqEnd ?? sweep.endHz,
    hzPerSecond: options.hzPerSec ?? sweep.hzPerSecond,
    accelPerHz: options.accelPerHz ?? sweep.accelPerHz,
  };
  return planSweep(wanted, site.limits);
}

/** Fitting the saved files, not the samples in memory, gives the result that they will give again later. */
async function tuneFromSweeps(
  session: LiveSession,
  plan: SweepPlan,
  options: TuneCommandOptions,
): Promise<void> {
  const { settings } = session;
  const paths = await runSweeps(session, plan, options);
  const unset = {
    freqStart: undefined,
    freqEnd: undefined,
    hzPerSec: undefined,
    accelPerHz: undefined,
    heights: undefined,
  };
  await tuneFromFiles(
    paths,
    { ...options, ...unset },
    { ...settings, sweep: { ...settings.sweep, ...plan } },
  );
}

export async function tuneLive(captures: readonly string[], options: TuneCommandOptions): Promise<void> {
  const printer = openPrinter({ ...options, printer: checkUsage(captures, options) });
  const sweeps = options.sweep && !captures.length;
  await withConnection(printer, async (socket) => {
    const moves = sweeps || options.refine;
    await (moves ? requireIdle : requireReady)(socket);
    const settings = printerSettingsFromStatus(await readConfigSettings(socket));
    if (captures.length) await tuneFromFiles(captures, options, settings);
    if (!moves) return;

    const sites = await findSites(socket, settings, options);
    const plan = chooseSweep(settings, options, sites[0]);
    if (sweeps && plan.accelPerHz < WEAK_ACCEL_PER_HZ)
      warn('This is a weak sweep. If the fit is poor and the motors can do more, raise --motor-accel.');
    const session = new LiveSession(socket, sites, settings, options.yes);
    await session.askToMove([
      ...(sweeps ? [describeSweep(plan)] : []),
      ...(options.refine ? [`run to and fro within ${sites[0].limits.reach} mm, for about two minutes`] : []),
    ]);
    if (sweeps) await tuneFromSweeps(session, plan, options);
    if (options.refine) await refineProfile(session, options.output, plan.endHz);
  });
}
