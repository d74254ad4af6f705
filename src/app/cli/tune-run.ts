// Runs `unring tune`: turns its options into a request, and prints the result.
import { dirname, join, resolve } from 'node:path';
import { UsageError } from '../../core/errors.js';
import { withConnection } from '../../host/connect.js';
import { Printer } from '../../host/printer.js';
import { findSetup, savedSetups } from '../../profile/saved-setups.js';
import { readPrinterConfig } from '../../klipper/config/printer-config.js';
import { readCaptureStream } from '../../calibrate/captures/read-capture.js';
import { updatePlugins } from '../workflows/setup/install-plugins.js';
import { profileText } from '../workflows/tune/profile-files.js';
import { type LiveTuneResult, tunePrinter } from '../workflows/tune/tune-printer.js';
import {
  type CaptureSource,
  type TuneRequest,
  type TuneResult,
  tuneProfile,
} from '../workflows/tune/tune-profile.js';
import { requireConsent } from './moving-options.js';
import { openPrinter } from './printer-options.js';
import { withAskingTerminal, withTerminal } from './terminal-hooks.js';
import type { TuneFlags, TuneOptions } from './tune-options.js';
import { describeResult, nextStep } from './tune-results.js';

async function requestFrom(paths: readonly string[], options: TuneOptions): Promise<TuneRequest> {
  const { output, bed = [], axis, heights, accelPerHz } = options;
  const bytes = [...paths, ...bed].includes('-') ? await readCaptureStream(process.stdin) : undefined;
  const sourceOf = (path: string): CaptureSource =>
    bytes && path === '-' ? { name: 'The standard input', bytes } : path;
  return {
    captures: paths.map(sourceOf),
    bedCaptures: bed.map(sourceOf),
    output: output === '-' ? undefined : output,
    axis,
    heights,
    motors: { max_velocity: options.motorVelocity, max_accel: options.motorAccel },
    sweep: { startHz: options.freqStart, endHz: options.freqEnd, hzPerSecond: options.hzPerSec, accelPerHz },
  };
}

async function tuneFiles(paths: readonly string[], options: TuneOptions): Promise<TuneResult> {
  const settings = options.config === undefined ? undefined : readPrinterConfig(options.config);
  const request = await requestFrom(paths, options);
  return withTerminal((hooks) => tuneProfile({ ...request, settings }, hooks), options);
}

async function tuneLive(paths: readonly string[], options: TuneOptions): Promise<LiveTuneResult> {
  const { printer, output, refine, sweep } = options;
  if (!printer) throw new UsageError('Live tuning needs the printer. Give its address with --printer.');
  if (!sweep && paths.length)
    throw new UsageError("--no-sweep keeps the profile's models. Give no captures with it.");
  if (refine && (output === '-' || options.heights))
    throw new UsageError(
      '--refine updates one model per axis in a file. Give -o a path, and leave out --heights.',
    );
  if (refine || (sweep && !paths.length)) requireConsent(options);
  const request = {
    ...(await requestFrom(paths, options)),
    captureFolder: options.captures ?? join(dirname(output), 'captures'),
    noSweep: !sweep,
    refine,
  };
  return withConnection(openPrinter({ ...options, printer }), (socket) =>
    withAskingTerminal(options, (hooks) => tunePrinter(socket, request, hooks)),
  );
}

/** The profile that a step adds to: the one that -o names, or else the one that setup saved. */
function savedProfilePath({ output, printer }: TuneFlags): string {
  const path = output ?? findSetup({ printer: printer && new Printer(printer).address })?.profile;
  if (path === undefined || path === '-')
    throw new UsageError('This adds to a profile. Name that file with -o, or run "unring setup" once.');
  return path;
}

/** The plugin reads a copy of its own, on the printer that was named or else the one that was saved with the profile. */
async function updatePrinter(profilePath: string, flags: TuneFlags): Promise<void> {
  const setup = savedSetups().find(({ profile }) => profile === resolve(profilePath));
  const printer = flags.printer ?? setup?.printer;
  if (printer !== undefined)
    await withAskingTerminal(flags, (hooks) =>
      updatePlugins(openPrinter({ ...flags, printer }), profilePath, hooks),
    );
}

async function runMelt(readings: string, flags: TuneFlags): Promise<void> {
  const { tuneMelt } = await import('../workflows/melt.js');
  const profilePath = savedProfilePath(flags);
  const { text, written } = await tuneMelt(profilePath, readings, flags.filament);
  console.log([`Wrote ${written.join(' and ')}.`, ...text].join('\n'));
  await updatePrinter(profilePath, flags);
}

async function runVibrations(path: string | true, flags: TuneFlags): Promise<void> {
  const printer = flags.printer === undefined ? undefined : openPrinter({ ...flags, printer: flags.printer });
  if (path === true && !printer)
    throw new UsageError(
      'Give --vibrations a Shake&Tune vibration profile, or add --printer for the live test.',
    );
  const profilePath = savedProfilePath(flags);
  if (path === true) requireConsent(flags);
  const { rippleStep } = await import('../workflows/setup/set-up-printer.js');
  const file = path === true ? undefined : { path };
  const { text, written } = await withAskingTerminal(flags, (hooks) =>
    rippleStep({ printer, file }, profilePath, hooks),
  );
  console.log([...text, ...(written ? [`Wrote ${written.join(' and ')}.`] : [])].join('\n'));
  // With a printer named, the step has done this.
  if (!printer) await updatePrinter(profilePath, flags);
}

async function runMeltImport(path: string, flags: TuneFlags): Promise<void> {
  const { importMelt } = await import('../workflows/import-melt.js');
  const profilePath = savedProfilePath(flags);
  const text = await importMelt(profilePath, path, flags.filament);
  console.log([`Wrote ${profilePath}.`, ...text].join('\n'));
  await updatePrinter(profilePath, flags);
}

export async function runTune(paths: readonly string[], flags: TuneFlags): Promise<void> {
  if (flags.meltFrom !== undefined) {
    if (paths.length)
      throw new UsageError(
        '--melt-from is a step of its own. Give it one file, and nothing else to tune from.',
      );
    return runMeltImport(flags.meltFrom, flags);
  }
  if (flags.vibrations !== undefined) {
    if (paths.length || flags.config || flags.refine || flags.melt !== undefined)
      throw new UsageError(
        '--vibrations is a step of its own. Give it one file or folder, and nothing else to tune from.',
      );
    return runVibrations(flags.vibrations, flags);
  }
  if (flags.melt !== undefined) {
    if (paths.length || flags.config || flags.refine)
      throw new UsageError(
        '--melt is a step of its own. Give its readings with commas between, and nothing else to tune from.',
      );
    return runMelt(flags.melt, flags);
  }
  if (flags.filament !== undefined)
    throw new UsageError('--filament names a melt. Give its readings with --melt.');
  if (flags.output === undefined)
    throw new UsageError("required option '-o, --output <profile>' not specified");
  const options = { ...flags, output: flags.output };
  const isLive = options.printer !== undefined || options.refine || !options.sweep;
  const result = await (isLive ? tuneLive : tuneFiles)(paths, options);
  if (options.output === '-') {
    console.error(describeResult(result));
    return void process.stdout.write(profileText(result.profile));
  }
  console.log(`${describeResult(result)}\n${nextStep(result, options)}`);
  await updatePrinter(options.output, flags);
}
