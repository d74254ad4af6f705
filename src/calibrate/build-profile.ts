// Puts tuned models, the printer's settings and an earlier profile together into a profile.
import { isDeepStrictEqual } from 'node:util';
import { UnringError } from '../core/errors.js';
import { type AxisDescription, type Mode, axisModel } from '../core/model/axis-model.js';
import { carriageMode } from '../core/model/friction.js';
import { parseProfile } from '../profile/load.js';
import type { PrinterSettings } from '../klipper/config/printer-config.js';
import { longAgo } from '../profile/profile-age.js';
import type { Profile, ProfileDocument } from '../profile/schema.js';
import { AXIS_NAMES, type AxisName } from './captures/capture.js';
import type { CrossTerm } from './fit/coupling.js';
import type { Tuning } from './tune-captures.js';
import { highest } from '../core/math/statistics.js';
import { type Stamp, frequencyOf, stampOf } from '../core/model/stamp.js';
import type { Identification } from './fit/identification.js';

interface ProfileSources {
  /** Replace the same sections of `existing`. */
  sections?: PrinterSettings['sections'];
  /** Whatever was not measured again is kept from it. */
  existing?: ProfileDocument;
  motors?: { max_velocity?: number; max_accel?: number };
}

type Axis = ProfileDocument['axes']['x'];
type Settings = Omit<ProfileDocument, 'axes'>;

/** Within the reach of any printer that runs Klipper. */
const CAUTIOUS_PRINTER = { kinematics: 'cartesian', max_velocity: 150, max_accel: 1500 };
/** What Klipper assumes. */
const USUAL_DAMPING = 0.1;
const DEFAULT_UNCERTAINTY = 0.05;

export function roundedModes(modes: readonly Mode[]): Mode[] {
  const round = (value: number, decimals: number): number => Number(value.toFixed(decimals));
  return modes.map(({ frequency, damping, share }) => ({
    frequency: round(frequency, 2),
    damping: round(damping, 4),
    share: round(share, 4),
  }));
}

/** One mode at the shaper's frequency, or none if the axis has no shaper. */
function roughAxis({ input_shaper: shaper }: Settings, axis: AxisName): { modes: Mode[] } {
  const frequency = shaper?.[`shaper_freq_${axis}`] || shaper?.[`smoother_freq_${axis}`];
  const damping = shaper?.[`damping_ratio_${axis}`] || USUAL_DAMPING;
  return { modes: frequency ? [{ frequency, damping, share: 1 }] : [] };
}

/** The existing profile's model, unless that is itself a guess or another printer's. */
function keptAxis(existing: ProfileDocument | undefined, axis: AxisName): Axis | undefined {
  if (!existing || existing.example) return undefined;
  const model = existing.axes[axis];
  const isGuess = isDeepStrictEqual(model, roughAxis(existing, axis)) || model.modes?.length === 0;
  return existing.rough && isGuess ? undefined : model;
}

function settingsFrom({ sections, existing, motors }: ProfileSources): Settings {
  const own = existing?.example ? undefined : existing;
  const { description, do_not_print, harmless_macros, macros, avoid_ripple } = own ?? {};
  const settings = sections
    ? { description, do_not_print, harmless_macros, macros, avoid_ripple, ...sections }
    : (own ?? { printer: CAUTIOUS_PRINTER });
  const allMotors = { ...own?.motors, ...motors };
  return { version: 1, ...settings, motors: Object.keys(allMotors).length ? allMotors : undefined };
}

function heightsFrom(
  { models }: Tuning,
  kept: readonly AxisName[],
  existing?: ProfileDocument,
): ProfileDocument['heights'] {
  const byHeight = new Map<number, { z: number; x?: Axis; y?: Axis }>();
  const put = (z: number, axis: AxisName, model: Axis): void =>
    void byHeight.set(z, { ...byHeight.get(z), z, [axis]: model });
  for (const entry of existing?.heights ?? [])
    for (const axis of kept) if (entry[axis]) put(entry.z, axis, entry[axis]);
  for (const { z, axis, modes } of models) if (z !== undefined) put(z, axis, { modes: roundedModes(modes) });
  return byHeight.size ? [...byHeight.values()].sort((a, b) => a.z - b.z) : undefined;
}

function couplingFrom({ coupling: { xFromY, yFromX } }: Tuning): ProfileDocument['coupling'] {
  const written = (term?: CrossTerm): { modes: Mode[] } | undefined =>
    term && { modes: roundedModes(term.modes) };
  return (xFromY ?? yFromX) && { x_from_y: written(xFromY), y_from_x: written(yFromX) };
}

/** The teeth are the belts' own, so they outlast a new sweep, but not a change of kinematics. */
function keptRipple({ existing, sections }: ProfileSources): ProfileDocument['belt_ripple'] {
  if (!existing || existing.example) return undefined;
  const isRebuilt =
    sections && !lacksSettings(existing) && stampOf(sections).kinematics !== stampOf(existing).kinematics;
  return isRebuilt ? undefined : existing.belt_ripple;
}

/** The day of the oldest capture. One whose name has no date is taken to be today's. */
function measuredOn({ models }: Tuning): string | undefined {
  const today = new Date().toISOString().slice(0, 10);
  return models.map(({ day = today }) => day).sort()[0];
}

function guessWarning(axis: AxisName, { modes }: { modes: Mode[] }): string {
  const name = axis.toUpperCase();
  return modes.length
    ? `${name} is a rough guess from the shaper's ${modes[0].frequency} Hz, and may do no better than the shaper. Tune it from a capture.`
    : `${name} has no capture and no shaper frequency, so it is left uncompensated. Tune it from a capture before you print.`;
}

/** Whether the profile still has the limits that stand in for a config. */
export const lacksSettings = ({ printer }: ProfileDocument): boolean =>
  isDeepStrictEqual(printer, CAUTIOUS_PRINTER);

function settingsWarnings(profile: ProfileDocument, { sections, existing }: ProfileSources): string[] {
  const warnings = existing?.example
    ? ['The example profile was replaced, since it describes another printer.']
    : [];
  if (!sections && lacksSettings(profile)) {
    warnings.push(
      `Without --config the profile has cautious limits (${CAUTIOUS_PRINTER.max_velocity} mm/s, ${CAUTIOUS_PRINTER.max_accel} mm/s²), ` +
        'knows no bed size and cannot switch your input shaper off. Before you print, run tune again with --config printer.cfg, ' +
        'or fill in "printer", "input_shaper", "stepper_x" and "stepper_y" as docs/reference/profile.md describes.',
    );
  }
  return warnings;
}

/** For each axis that would be kept although the printer has plainly changed, what shows that. */
function outdatedAxes({ models }: Tuning, { sections, existing }: ProfileSources): Map<AxisName, string> {
  const outdated = new Map<AxisName, string>();
  if (!sections || !existing || lacksSettings(existing)) return outdated;
  for (const axis of AXIS_NAMES) {
    const isKept = keptAxis(existing, axis) && !models.some((model) => model.axis === axis);
    const change = isKept && plainChange(existing, sections, axis);
    if (change) outdated.set(axis, change);
  }
  // Where an axis was measured just now, the other may be next, so it is guessed until then.
  if (outdated.size && !models.length) {
    throw new UnringError(
      `The printer has changed since it was measured: ${[...new Set(outdated.values())].join(', and ')}. It needs a new sweep, ` +
        'so the profile was left as it was. Run "unring tune --printer" without --no-sweep, or give new captures together with --config.',
    );
  }
  return outdated;
}

/**
 * Lost motion is friction over stiffness, and a sweep does not measure it. So a new model inherits it only if its
 * resonance shows the same machine. `notes` gets what the owner should know.
 */
function withEarlierLostMotion(
  axis: AxisName,
  tuned: { modes: Mode[] },
  { existing, sections }: ProfileSources,
  notes: string[],
): Axis {
  const earlier = keptAxis(existing, axis);
  if (!existing || !earlier?.lost_motion) return tuned;
  const [wasHz, isHz] = [earlier, tuned].map(
    (each) => carriageMode(axisModel(each as AxisDescription))?.frequency ?? NaN,
  );
  const isSameMachine =
    shift(wasHz, isHz) <= PLAIN_SHIFT &&
    (sections ?? existing).printer.kinematics === existing.printer.kinematics;
  const figure = `The lost motion of ${axis.toUpperCase()}, ${Math.round(1000 * earlier.lost_motion)} µm,`;
  notes.push(
    isSameMachine
      ? `${figure} is kept from before. If you have worked on the rails or belts since, measure it again with "unring check --update".`
      : `${figure} is dropped, since the axis has changed. "unring check --update" measures it again.`,
  );
  return isSameMachine ? { ...tuned, lost_motion: earlier.lost_motion } : tuned;
}

/** The document is checked, so it loads. An axis that was never measured is guessed, and the profile marked rough. */
export function buildProfile(
  tuning: Tuning,
  sources: ProfileSources = {},
): { profile: ProfileDocument; warnings: string[] } {
  const { existing } = sources;
  const settings = settingsFrom(sources);
  const tuned = (axis: AxisName): { modes: Mode[] } | undefined => {
    const lowest = tuning.models.find((model) => model.axis === axis);
    return lowest && { modes: roundedModes(lowest.modes) };
  };
  const outdated = outdatedAxes(tuning, sources);
  const kept = AXIS_NAMES.filter((axis) => !tuned(axis) && keptAxis(existing, axis) && !outdated.has(axis));
  const guessed = AXIS_NAMES.filter((axis) => !tuned(axis) && !kept.includes(axis));
  const lostMotionNotes: string[] = [];
  const [x, y] = AXIS_NAMES.map((axis) => {
    const fresh = tuned(axis);
    if (fresh) return withEarlierLostMotion(axis, fresh, sources, lostMotionNotes);
    return (outdated.has(axis) ? undefined : keptAxis(existing, axis)) ?? roughAxis(settings, axis);
  });
  const shaped = guessed.filter((axis) => roughAxis(settings, axis).modes.length);
  if (guessed.length === 2 && !shaped.length) {
    throw new UnringError(
      'The config was read, but it sets no input shaper frequency to guess from. Give a capture of each axis: see docs/guides/capture-files.md.',
    );
  }

  // A rough profile's figure was that of its guess, and says nothing of an axis that is kept from it.
  const keptUncertainty =
    (existing?.rough && existing.uncertainty === ROUGH_UNCERTAINTY ? undefined : existing?.uncertainty) ??
    DEFAULT_UNCERTAINTY;
  const draft: ProfileDocument = {
    ...settings,
    rough: guessed.length ? true : undefined,
    measured_on: measuredOn(tuning) ?? (kept.length ? existing?.measured_on : undefined),
    axes: { x, y },
    heights: heightsFrom(tuning, kept, existing),
    coupling: kept.length ? existing?.coupling : couplingFrom(tuning),
    belt_ripple: keptRipple(sources),
    uncertainty: Math.max(
      ...tuning.models.map(uncertaintyOf),
      kept.length ? keptUncertainty : 0,
      shaped.length ? ROUGH_UNCERTAINTY : 0,
    ),
  };
  const profile = JSON.parse(JSON.stringify(draft)) as ProfileDocument;
  parseProfile(profile, 'The tuned profile');
  const warnings = [
    ...[...outdated].map(
      ([axis, change]) => `The earlier model of ${axis.toUpperCase()} is dropped, since ${change}.`,
    ),
    ...lostMotionNotes,
    ...guessed.map((axis) => guessWarning(axis, roughAxis(settings, axis))),
  ];
  // The profile has one date, which is about to hide the age of an axis that is kept.
  const age = existing && tuning.models.length && longAgo(existing);
  if (age)
    warnings.push(...kept.map((axis) => `${axis.toUpperCase()} was measured ${age}. Tune it again too.`));
  return { profile, warnings: [...warnings, ...settingsWarnings(profile, sources)] };
}

// Tells from a printer's new settings that an axis is no longer the one that was measured.

type PrinterAndShaper = Pick<ProfileDocument, 'printer' | 'input_shaper'>;

/** Twice what resonances drift in months. */
const PLAIN_SHIFT = 0.1;
/** Roughly where Klipper's calibration puts each shaper, over the resonance. For the others that is 1. */
const TUNED_ABOVE: Record<string, number> = { ei: 1.2, '2hump_ei': 1.5, '3hump_ei': 1.8 };

const shift = (from: number, to: number): number => Math.abs(to / from - 1);

function shaperOf(stamp: Stamp, axis: AxisName): { type: string; hertz: number; resonanceHz: number } {
  const [type = '', hertz] = [stamp[`shaper_type_${axis}`], frequencyOf(stamp, axis)];
  return { type, hertz, resonanceHz: hertz / (TUNED_ABOVE[type] ?? 1) };
}

/** Such as "the X shaper is mzv at 42 Hz, not mzv at 54 Hz". Nothing if the model may still hold. */
export function plainChange(
  measured: ProfileDocument | Profile,
  now: PrinterAndShaper,
  axis: AxisName,
): string | undefined {
  const [was, is] = [measured, now].map(({ printer, input_shaper }) => stampOf({ printer, input_shaper }));
  if (was.kinematics !== is.kinematics) return `kinematics is ${is.kinematics}, not ${was.kinematics}`;
  const [before, after] = [shaperOf(was, axis), shaperOf(is, axis)];
  if (!before.hertz || !after.hertz) return undefined;
  // Another type's frequency tells less, and may also have been left as it was.
  const tolerance = before.type === after.type ? PLAIN_SHIFT : 1.5 * PLAIN_SHIFT;
  const moved = Math.min(shift(before.resonanceHz, after.resonanceHz), shift(before.hertz, after.hertz));
  if (moved <= tolerance) return undefined;
  // A shaper that was out of date, and has now caught up with the measurement, is no news.
  const model = measured.axes[axis];
  const modes = ('modes' in model && model.modes) || [];
  const mainHz = modes.length ? highest(modes, ({ share }) => share).frequency : NaN;
  if (shift(mainHz, after.resonanceHz) < Math.min(PLAIN_SHIFT, shift(mainHz, before.resonanceHz)))
    return undefined;
  return `the ${axis.toUpperCase()} shaper is ${after.type} at ${after.hertz} Hz, not ${before.type} at ${before.hertz} Hz`;
}

// The fraction by which a tuned model's frequencies may be off. docs/reference/measurements.md explains the rule.

/** Four in five real printers' curves shifted by less than this within a week. */
const WEEKS_DRIFT = 0.027;
/** A judgement: magnitudes alone cannot tell a share's sign. */
const WITHOUT_PHASE = 0.08;
/** Against plain moves, owners' sweeps read about 5% high at a standstill, which is this much more than drift allows. */
const STANDSTILL = 0.023;
const MOST = 0.3;

/** For a model guessed from the input shaper, whose frequency is often not the resonance's own. */
const ROUGH_UNCERTAINTY = 0.12;

export function uncertaintyOf({ residual, spread, hasPhase, isStandstill }: Identification): number {
  // The part of the measurement's power that the model misses: about 1% for a usual fit, and 13% for a poor one.
  const total =
    (hasPhase ? WEEKS_DRIFT : WITHOUT_PHASE) + residual ** 2 + spread + (isStandstill ? STANDSTILL : 0);
  return Math.min(Math.round(total * 1000) / 1000, MOST);
}
