// The work of `unring tune` once its captures are files: fit them, then write the profile and its plot.
import { statSync } from 'node:fs';
import { UnringError, UsageError } from '../errors.js';
import { writeFileAtomically } from '../files/atomic-write.js';
import { parseProfile, readProfileDocument } from '../profile/load.js';
import { type PrinterSettings, readPrinterConfig } from '../profile/printer-config.js';
import type { ProfileDocument } from '../profile/schema.js';
import { buildProfile } from '../tuning/build-profile.js';
import type { Capture } from '../tuning/captures/capture.js';
import { parseCaptures, readCaptureStream, readCaptures } from '../tuning/captures/read-capture.js';
import { tuneCaptures } from '../tuning/tune-captures.js';
import { ProgressBar, warn } from './terminal.js';
import { bodePlot, describeProfile, describeTuning } from './tune-results.js';
import type { TuneCommandOptions } from './tune.js';

function checkUsage(
  paths: readonly string[],
  { heights, freqStart = 0, freqEnd = Infinity }: TuneCommandOptions,
): void {
  if (heights && heights.length !== paths.length)
    throw new UsageError(
      `--heights lists ${heights.length} heights for ${paths.length} captures. Give one for each.`,
    );
  if (freqEnd <= freqStart) throw new UsageError('--freq-end must be above --freq-start.');
}

/** Anything at the path that is not a profile is left alone, since it may be a capture named by mistake. */
export function existingProfile(path: string): ProfileDocument | undefined {
  try {
    if (path === '-' || !statSync(path).size) return undefined;
  } catch {
    return undefined;
  }
  try {
    const document = readProfileDocument(path);
    parseProfile(document, path);
    return document as ProfileDocument;
  } catch (error) {
    if (!(error instanceof UnringError)) throw error;
    throw new UnringError(
      `-o names a file that is not a valid profile, so it was left alone. ${error.message}`,
    );
  }
}

/** Reads each file only when it is needed, so that one at a time is in memory. */
function* eachCapture(
  paths: readonly string[],
  heights?: readonly number[],
  input?: Buffer,
): Generator<Capture> {
  const progress = new ProgressBar();
  try {
    for (const [i, path] of paths.entries()) {
      progress.update(i / paths.length, path);
      const captures =
        input && path === '-' ? parseCaptures(input, 'The standard input') : readCaptures(path);
      for (const capture of captures) yield { ...capture, z: heights?.[i] };
    }
  } finally {
    progress.clear();
  }
}

const withoutUnset = <Values extends object>(values: Values): Partial<Values> =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<Values>;

/** `liveSettings` come from a running printer, in place of --config. Returns the profile that was written. */
export async function tuneFromFiles(
  paths: readonly string[],
  options: TuneCommandOptions,
  liveSettings?: PrinterSettings,
): Promise<ProfileDocument> {
  const { output, config, axis, heights } = options;
  checkUsage(paths, options);
  const existing = existingProfile(output);
  const settings = liveSettings ?? (config === undefined ? undefined : readPrinterConfig(config));
  const motors = withoutUnset({ max_velocity: options.motorVelocity, max_accel: options.motorAccel });
  if (!paths.length && !settings && !(existing && Object.keys(motors).length))
    throw new UsageError('Give captures to fit, --printer to record them, or --config for a rough profile.');
  settings?.warnings.forEach(warn);

  const input = paths.includes('-') ? await readCaptureStream(process.stdin) : undefined;
  const { freqStart: startHz, freqEnd: endHz, hzPerSec: hzPerSecond, accelPerHz } = options;
  const overrides = withoutUnset({ startHz, endHz, hzPerSecond, accelPerHz });
  const tuning = tuneCaptures(eachCapture(paths, heights, input), {
    axis,
    hints: settings?.sweep,
    overrides,
  });
  const { profile, warnings } = buildProfile(tuning, { sections: settings?.sections, existing, motors });
  [...tuning.warnings, ...warnings].forEach(warn);

  const text = `${JSON.stringify(profile, null, 2)}\n`;
  const summary = describeTuning(tuning) + describeProfile(profile);
  if (output === '-') {
    console.error(summary);
    process.stdout.write(text);
    return profile;
  }
  await writeFileAtomically(output, text);
  const plotPath = `${output.replace(/\.json$/i, '')}.bode.svg`;
  if (tuning.models.length) await writeFileAtomically(plotPath, bodePlot(tuning));
  console.log(`${summary}\nWrote ${output}${tuning.models.length ? ` and ${plotPath}` : ''}`);
  return profile;
}
