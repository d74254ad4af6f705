// The file that an owner may send as a measured result. Its schema is an allow-list of numbers and fixed words.
import { z } from 'zod';
import { UnringError } from '../../../core/errors.js';
import { toSignificantDigits } from '../../../core/math/numbers.js';
import { SHAPER_TYPES } from '../../../core/model/input-shapers.js';
import { SHAPER_FREQUENCY_KEYS } from '../../../core/model/own-shaper.js';
import { VERSION } from '../../../core/version.js';
import { writeFileAtomically } from '../../../files/atomic-write.js';
import { checkOutputs } from '../../../files/check-outputs.js';
import type { PrinterSections } from '../../../klipper/config/printer-config.js';
import type { Profile } from '../../../profile/schema.js';
import type { CheckFindings } from './check-summary.js';

const KINEMATICS = ['cartesian', 'corexy', 'corexz'].flatMap((name) => [
  name,
  `limited_${name}`,
  `hybrid_${name}`,
]);
const SMOOTH_SHAPERS = ['zv', 'mzv', 'ei', '2hump_ei', 'zvd_ei', 'si'].map((name) => `smooth_${name}`);
/** The release and the count of commits since. What follows may name a private fork, or the computer that built it. */
const RELEASE = /^v\d{1,4}\.\d{1,2}\.\d{1,2}(-\d{1,5}(?=-g))?/;

const figure = z
  .number()
  .transform((value) => toSignificantDigits(value, 5))
  .optional()
  .catch(undefined);
const figures = (...keys: string[]): Record<string, typeof figure> =>
  Object.fromEntries(keys.map((key) => [key, figure]));
const oneOf = (...words: string[]): z.ZodType<string | undefined> => z.enum(words).optional().catch('other');

const ACCEL_LIMITS = figures('max_velocity', 'max_accel', 'max_x_accel', 'max_y_accel');
const shaperType = oneOf(...SHAPER_TYPES, ...SMOOTH_SHAPERS);
const model = z
  .object({
    modes: z.array(z.object(figures('frequency', 'damping', 'share'))).optional(),
    numerator: z.array(figure).optional(),
    denominator: z.array(figure).optional(),
    lost_motion: figure,
  })
  .optional();

/** All that comes from the profile or the printer passes through this, which drops every key that it does not name. */
const machine = z.object({
  firmware: z
    .object({
      name: oneOf('klipper', 'kalico', 'creality', 'qidi', 'sovol'),
      version: z.string().optional(),
    })
    // With a key named "version", the file would be taken for a profile, and never replaced.
    .transform(({ name, version = '' }) => ({ name, release: RELEASE.exec(version)?.[0] }))
    .optional(),
  printer: z.object({
    kinematics: oneOf(...KINEMATICS, 'generic_cartesian', 'delta', 'deltesian', 'rotary_delta'),
    ...ACCEL_LIMITS,
    ...figures('square_corner_velocity', 'minimum_cruise_ratio', 'max_accel_to_decel'),
  }),
  motors: z.object(ACCEL_LIMITS).optional(),
  input_shaper: z
    .object({
      shaper_type: shaperType,
      shaper_type_x: shaperType,
      shaper_type_y: shaperType,
      ...figures(...SHAPER_FREQUENCY_KEYS, 'damping_ratio_x', 'damping_ratio_y'),
    })
    .optional(),
  axes: z.object({ x: model, y: model }),
  heights: z.array(z.object({ z: figure, x: model, y: model })).optional(),
  coupling: z.object({ x_from_y: model, y_from_x: model }).optional(),
  uncertainty: figure,
  example: z.boolean().optional(),
  rough: z.boolean().optional(),
});

const vibration = z.object(figures('measured', 'onFlats', 'predicted', 'noise'));
const axis = oneOf('x', 'y');

const check = z.object({
  verdict: oneOf('better', 'no measurable gain', 'worse'),
  pace: z.object(figures('speed', 'accel')),
  vibration: z.object({ shaper: vibration, unring: vibration }),
  timeRatio: figure,
  axes: z.array(
    z.object({ axis, ...figures('driftPercent', 'residual'), correction: oneOf('shift', 'refit', 'none') }),
  ),
  friction: z.object({
    along: oneOf('rails', 'belts', 'both', 'unknown'),
    axes: z.array(
      z.object({
        axis,
        decision: oneOf(
          'kept',
          'no gain',
          'worse at corners',
          'loose',
          'too small',
          'unclear',
          'of the belts',
        ),
        lostMotion: figure,
        measured: z.object(figures('value', 'error')).optional(),
        laps: z.object({ without: vibration, compensated: vibration }).optional(),
      }),
    ),
  }),
});

export interface SharedResult {
  format: 1;
  unring: string;
  machine: z.output<typeof machine>;
  /** Vibration is in µm, and lost motion in mm. */
  check: z.output<typeof check>;
}

/** `profile` is the one that the laps ran with. The firmware and its limits are the running printer's. */
export function sharedResult(
  profile: Profile,
  { firmware, printer }: Pick<PrinterSections, 'firmware' | 'printer'>,
  pace: { speed: number; accel: number },
  findings: CheckFindings,
): SharedResult {
  return {
    format: 1,
    unring: VERSION,
    machine: machine.parse({ ...profile, firmware, printer }),
    check: check.parse({ ...findings, pace }),
  };
}

/** Writes NAME.result.json beside the profile. The check has not failed if it cannot, so `text` then only says why. */
export async function saveSharedResult(
  profilePath: string,
  result: SharedResult,
): Promise<{ text: string; written: string[] }> {
  const path = `${profilePath.replace(/\.json$/i, '')}.result.json`;
  try {
    checkOutputs({ inputs: [profilePath], outputs: [path] });
    await writeFileAtomically(path, `${JSON.stringify(result, null, 2)}\n`);
  } catch (error) {
    if (!(error instanceof UnringError)) throw error;
    return { text: `The figures were not saved for sharing. ${error.message}`, written: [] };
  }
  return {
    text: `To share this result, send ${path}. It holds no names or addresses, and Unring never sends it.`,
    written: [path],
  };
}
