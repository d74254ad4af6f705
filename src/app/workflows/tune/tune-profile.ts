// Tuning from captures, as files or as bytes: fits them, and gives a profile with its plot and verdict.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { UsageError } from '../../../core/errors.js';
import { motorWarnings } from '../../../klipper/config/motor-notes.js';
import type { PrinterSettings } from '../../../klipper/config/printer-config.js';
import type { ProfileDocument } from '../../../profile/schema.js';
import { settleSettings } from '../../../klipper/config/settle-settings.js';
import { tuningPlot } from '../../../advice/report/tuning-plot.js';
import { buildProfile } from '../../../calibrate/build-profile.js';
import type { AxisName } from '../../../calibrate/captures/capture.js';
import { parseCaptures, readCaptures } from '../../../calibrate/captures/read-capture.js';
import type { SweepPlan } from '../../../calibrate/live/test-motion.js';
import { CaptureTuner, type Tuning } from '../../../calibrate/tune-captures.js';
import type { Hooks } from '../hooks.js';
import { tuningNotes } from './advice.js';
import { checkCanSave, existingProfile, saveProfile } from './profile-files.js';
import { tuningVerdict } from './verdict.js';

/** A path, or a file's content under its name, which may say the axis, the height and the date. */
export type CaptureSource = string | { name: string; bytes: Buffer };

export interface TuneRequest {
  captures?: readonly CaptureSource[];
  /** Sweeps like those of `captures`, recorded on the part that should stand still. */
  bedCaptures?: readonly CaptureSource[];
  /** The profile to write, or to update if it exists. Without it, nothing is written. */
  output?: string;
  /** The profile to update, in place of the one at `output`. */
  existing?: ProfileDocument;
  /** From a config file or from a running printer. */
  settings?: PrinterSettings;
  /** The axis that was shaken, in place of what the captures' names say. */
  axis?: AxisName;
  /** The nozzle's height in mm for each capture. */
  heights?: readonly number[];
  motors?: { max_velocity?: number; max_accel?: number };
  /** Used in place of what the captures or the config suggest. */
  sweep?: Partial<SweepPlan>;
}

export interface TuneResult {
  profile: ProfileDocument;
  /** The models as they were fitted, with their measurements. */
  tuning: Tuning;
  /** Paragraphs of plain text on what was found, and on what is still to be set. */
  notes: string[];
  /** A few plain lines: how good the measurement is, and what to gain. */
  verdict: string[];
  /** An SVG image, if anything was measured. */
  plot?: string;
  /** The paths of the files that were saved. */
  written: string[];
}

const withoutUnset = <Values extends object>(values?: Values): Partial<Values> =>
  Object.fromEntries(
    Object.entries(values ?? {}).filter(([, value]) => value !== undefined),
  ) as Partial<Values>;

function checkRequest(request: TuneRequest): void {
  const { captures = [], bedCaptures = [], heights, sweep = {}, settings, output } = request;
  const paths = [...captures, ...bedCaptures].filter((source) => typeof source === 'string');
  checkCanSave(output, [...paths, ...(settings?.files ?? [])]);
  if (heights && heights.length !== captures.length)
    throw new UsageError(
      `--heights lists ${heights.length} heights for ${captures.length} captures. Give one for each.`,
    );
  if ((sweep.endHz ?? Infinity) <= (sweep.startHz ?? 0))
    throw new UsageError('--freq-end must be above --freq-start.');
}

/** Reads each file only when it is needed, so that one at a time is in memory. */
async function fitCaptures(request: TuneRequest, { signal, onProgress }: Hooks): Promise<Tuning> {
  const { captures = [], bedCaptures = [], heights, axis, settings, sweep } = request;
  const tuner = new CaptureTuner({ axis, hints: settings?.sweep, overrides: withoutUnset(sweep) });
  const sources = [...captures, ...bedCaptures];
  for (const [i, source] of sources.entries()) {
    const isPath = typeof source === 'string';
    onProgress?.(i / sources.length, `Fitting ${isPath ? source : source.name}`);
    // A fit holds the thread for seconds, so progress and a wish to stop get their turn between two.
    await nextTurn();
    signal?.throwIfAborted();
    for (const capture of isPath ? readCaptures(source) : parseCaptures(source.bytes, source.name)) {
      if (i < captures.length) tuner.add({ ...capture, z: heights?.[i] });
      else tuner.addBed(capture);
    }
  }
  return tuner.finish();
}

/** Throws, and writes nothing, if any capture is refused. */
export async function tuneProfile(request: TuneRequest, hooks: Hooks = {}): Promise<TuneResult> {
  const { captures = [], output } = request;
  checkRequest(request);
  const existing = request.existing ?? existingProfile(output);
  const motors = withoutUnset(request.motors);
  const settings = request.settings && (await settleSettings(request.settings, existing, hooks.offer));
  if (!captures.length && !settings && !(existing && Object.keys(motors).length))
    throw new UsageError('Give captures to fit, --printer to record them, or --config for a rough profile.');
  for (const warning of settings?.warnings ?? []) hooks.onWarning?.(warning);

  const tuning = await fitCaptures(request, hooks);
  const { profile, warnings } = buildProfile(tuning, { sections: settings?.sections, existing, motors });
  for (const warning of [...tuning.warnings, ...warnings, ...motorWarnings(profile)])
    hooks.onWarning?.(warning);

  const plot = tuning.models.length ? tuningPlot(tuning) : undefined;
  const notes = [...(settings?.notes ?? []), ...tuningNotes(profile, tuning)];
  const verdict = tuningVerdict(profile, tuning.models);
  await nextTurn();
  hooks.signal?.throwIfAborted();
  const written = output === undefined ? [] : await saveProfile(output, profile, plot);
  return { profile, tuning, notes, verdict, plot, written };
}
