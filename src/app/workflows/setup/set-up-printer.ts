// The whole first run through Moonraker, and its undoing.
import { join } from 'node:path';
import { DeclinedError } from '../../../core/errors.js';
import { writeFileAtomically } from '../../../files/atomic-write.js';
import { checkOutputs } from '../../../files/check-outputs.js';
import { connectBridge, requireIdle, withConnection } from '../../../host/connect.js';
import { readPrinterSettings } from '../../../host/printer-settings.js';
import type { Printer } from '../../../host/printer.js';
import { Recorder } from '../../../host/recorder.js';
import { whyNotPrint } from '../../../core/model/do-not-print.js';
import { loadProfile } from '../../../profile/load.js';
import { forgetPrinter, makeDefault, makeFolderFor, printerFolder } from '../../../profile/saved-setups.js';
import { checkPlotPath, checkPrinter } from '../check/check-printer.js';
import type { CheckFindings } from '../check/check-summary.js';
import { saveSharedResult } from '../check/shared-result.js';
import { confirmMotors } from '../confirm-motors.js';
import { type AskingHooks, requireYes } from '../hooks.js';
import { LiveSession } from '../live-session.js';
import { saveToProfile } from '../save-to-profile.js';
import { saveCheckVerdict, saveMotorsVerdict } from '../save-verdicts.js';
import { existingProfile } from '../tune/profile-files.js';
import { tunePrinter } from '../tune/tune-printer.js';
import type { TuneResult } from '../tune/tune-profile.js';
import { isPoorFit } from '../tune/verdict.js';
import {
  type VibrationSource,
  canMeasureRipple,
  fitVibrationProfile,
  measureVibrations,
} from '../vibrations.js';
import type { Finding, SetupHooks, StepName } from './findings.js';
import { installMacros, removeMacros } from './install-macros.js';
import { updatePlugins } from './install-plugins.js';
import { saveFinding } from './saved-findings.js';

type Result = Omit<Finding, 'step'>;

/** With `ifDeclined`, a "no" skips the step, and the run goes on. */
async function runStep(
  { step, profilePath }: { step: StepName; profilePath?: string },
  hooks: SetupHooks,
  work: (hooks: AskingHooks) => Promise<Result>,
  ifDeclined?: string,
): Promise<Finding> {
  hooks.signal?.throwIfAborted();
  hooks.onStep?.(step);
  const result = await work(hooks).catch((error: unknown): Result => {
    if (!(error instanceof DeclinedError) || !ifDeclined) throw error;
    return { outcome: 'skipped', text: [ifDeclined] };
  });
  const finding = { step, ...result };
  if (profilePath) await saveFinding(profilePath, finding);
  hooks.onFinding?.(finding);
  return finding;
}

function macroStep(printer: Printer, hooks: SetupHooks): Promise<Finding> {
  const without = 'Without the macros, restart Klipper after any print that is cut short.';
  const install = async (asking: AskingHooks): Promise<Result> =>
    (await withConnection(printer, (socket) => installMacros(socket, asking)))
      ? { outcome: 'done', text: ['The macros are in place.'] }
      : { outcome: 'skipped', text: [without] };
  return runStep({ step: 'macros' }, hooks, install, `The config is as it was. ${without}`);
}

export function sweepFinding({ verdict, notes, plot, written, tuning }: TuneResult): Finding {
  const concern = tuning.models.some(isPoorFit)
    ? 'The measurement is poor. Fix the accelerometer firmly, look for a loose part, and measure again.'
    : undefined;
  return { step: 'sweep', outcome: 'done', text: verdict, details: notes, concern, plot, written };
}

function sweepStep(printer: Printer, output: string, hooks: SetupHooks): Promise<Finding> {
  const existing = existingProfile(output);
  const isMeasured = existing && !existing.example && !existing.rough;
  const sweep = async (asking: AskingHooks): Promise<Result> => {
    if (isMeasured) await requireYes(asking, 'This printer already has a profile. Measure it again?');
    await makeFolderFor(output);
    const request = { output, captureFolder: join(printerFolder(printer.address), 'captures') };
    return sweepFinding(await withConnection(printer, (socket) => tunePrinter(socket, request, asking)));
  };
  return runStep(
    { step: 'sweep', profilePath: output },
    hooks,
    sweep,
    isMeasured ? 'The earlier measurement stays.' : undefined,
  );
}

function motorStep(printer: Printer, profilePath: string, hooks: SetupHooks): Promise<Finding> {
  const profile = loadProfile(profilePath);
  const confirm = async (asking: AskingHooks): Promise<Result> => {
    const result = await confirmMotors(printer, profile, asking);
    const text = [result.summary, ...(await saveMotorsVerdict(profilePath, result))];
    return { outcome: result.changes ? 'done' : 'bad', text, written: [profilePath] };
  };
  const ifDeclined = profile.motors?.max_accel
    ? "The motors' earlier limits stay."
    : 'Unring will ask no more of the motors than each sliced file does, so prints take a little longer.';
  return runStep({ step: 'motors', profilePath }, hooks, confirm, ifDeclined);
}

export function checkConcern(
  {
    verdict,
    axes,
    needsUpdate,
    friction,
  }: Pick<CheckFindings, 'verdict' | 'axes' | 'needsUpdate'> & Partial<Pick<CheckFindings, 'friction'>>,
  isCorrected: boolean,
): string | undefined {
  if (axes.some(({ correction }) => correction === 'none'))
    return 'The printer no longer resembles its profile. Look for a loose part, and measure again.';
  if (friction?.axes.some(({ decision }) => decision === 'loose'))
    return 'An axis has more play than friction explains. Look for a loose part, and measure again.';
  if (isCorrected) return undefined;
  if (needsUpdate)
    return 'The printer has drifted, and the profile was not corrected. Check again to correct it.';
  return verdict === 'no measurable gain' ? 'The check found no measurable gain on this printer.' : undefined;
}

/** Corrects the profile for the drift if `update` is set, or if that is needed and the owner agrees. Lost motion that was measured is always saved. */
export function checkStep(
  printer: Printer,
  profilePath: string,
  hooks: SetupHooks,
  update = false,
  measuresFriction = update,
): Promise<Finding> {
  const plotPath = checkPlotPath(profilePath);
  const check = async (asking: AskingHooks): Promise<Result> => {
    const profile = loadProfile(profilePath);
    checkOutputs({ savedProfile: profilePath, outputs: [plotPath] });
    const checked = await checkPrinter(printer, profile, asking, { measuresFriction });
    const { verdict, summary, plot, changes, frictionChanges, needsUpdate } = checked;
    const text = [summary, ...(await saveCheckVerdict(profilePath, verdict))];
    await writeFileAtomically(plotPath, plot);
    const savesFriction = measuresFriction && !!frictionChanges;
    if (savesFriction) await saveToProfile(profilePath, frictionChanges);
    const result = {
      text,
      plot,
      written: text.length > 1 || savesFriction ? [plotPath, profilePath] : [plotPath],
    };
    const isCorrected =
      !!changes &&
      (update ||
        (needsUpdate && (await asking.confirm('The printer has drifted. Correct the profile?', summary))));
    if (isCorrected) {
      await saveToProfile(profilePath, changes);
      result.text.push(
        'The profile is corrected. These figures are for the old one. Make any processed files again.',
      );
      result.written.push(profilePath);
    }
    const shared = await saveSharedResult(profilePath, checked.shared);
    result.text.push(shared.text);
    result.written.push(...shared.written);
    return {
      outcome: verdict === 'worse' || whyNotPrint(loadProfile(profilePath)) ? 'bad' : 'done',
      concern: checkConcern(checked, isCorrected),
      ...result,
    };
  };
  return runStep({ step: 'check', profilePath }, hooks, check, 'The gain has not been measured.');
}

/** Fits a Shake&Tune `file`, or else measures the printer. */
export async function rippleStep(
  { printer, file }: { printer?: Printer; file?: VibrationSource },
  profilePath: string,
  hooks: SetupHooks,
): Promise<Finding> {
  const measure = async (asking: AskingHooks): Promise<Result> => {
    const { text, plot, written } = await (file
      ? fitVibrationProfile({ ...file, profilePath }, asking)
      : measureVibrations(printer as Printer, profilePath, asking));
    return { outcome: 'done', text, plot, written };
  };
  const saved = existingProfile(profilePath) && profilePath;
  const finding = await runStep(
    { step: 'ripple', profilePath: saved },
    hooks,
    measure,
    'Belt ripple was not measured.',
  );
  if (printer && finding.outcome === 'done') await updatePlugins(printer, profilePath, hooks);
  return finding;
}

/** Refuses a printer that cannot be measured, or a profile that cannot be saved, before anything is changed. */
function checkFit(printer: Printer, profilePath: string, hooks: AskingHooks): Promise<void> {
  checkOutputs({ savedProfile: profilePath });
  existingProfile(profilePath);
  return withConnection(printer, async (socket) => {
    await requireIdle(socket);
    const { sites } = await LiveSession.open(socket, await readPrinterSettings(socket), {}, hooks);
    for (const sensor of new Set(sites.map((site) => site.sensor))) {
      const bridge = await connectBridge(printer);
      await Recorder.start(bridge, sensor).finally(() => bridge.close());
    }
  });
}

/** Sweeps, confirms the motors and checks the gain. The profile is saved, as the default, after each. */
export async function calibrate(
  printer: Printer,
  profilePath: string,
  hooks: SetupHooks,
): Promise<Finding[]> {
  const sweep = await sweepStep(printer, profilePath, hooks);
  await makeDefault(profilePath, printer.address);
  const motors = await motorStep(printer, profilePath, hooks);
  // Motors that slip would spoil the check.
  const check = motors.outcome === 'bad' ? [] : [await checkStep(printer, profilePath, hooks, false, true)];
  await updatePlugins(printer, profilePath, hooks);
  const findings = [sweep, motors, ...check];
  // It is optional, so it is left out where nobody is there to choose.
  const isOffered =
    hooks.offer &&
    findings.every(({ outcome }) => outcome !== 'bad') &&
    canMeasureRipple(loadProfile(profilePath).printer.kinematics);
  return isOffered ? [...findings, await rippleStep({ printer }, profilePath, hooks)] : findings;
}

/** Asks before each change or motion, and is safe to run again. */
export async function setUpPrinter(
  printer: Printer,
  profilePath: string,
  hooks: SetupHooks,
): Promise<Finding[]> {
  await checkFit(printer, profilePath, hooks);
  return [await macroStep(printer, hooks), ...(await calibrate(printer, profilePath, hooks))];
}

export async function undoSetup(printer: Printer, hooks: AskingHooks): Promise<void> {
  await withConnection(printer, (socket) => removeMacros(socket, hooks));
  const forgotten = await forgetPrinter(printer.address);
  if (forgotten) {
    hooks.onNote?.(
      `${printer.address} is no longer saved. Its profile stays at ${forgotten.profile}.\n` +
        "If you gave your slicer Unring's line, take that out too.",
    );
  }
}
