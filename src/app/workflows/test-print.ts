// Writes a tower whose bands alternate between the owner's shaper and Unring.
import { UnringError, UsageError } from '../../core/errors.js';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { checkOutputs } from '../../files/check-outputs.js';
import type { Point } from '../../calibrate/checks/test-path.js';
import { TowerSlicer, bandsFor, labelOf } from '../../calibrate/tower/slice-tower.js';
import { readSlicedExample } from '../../calibrate/tower/sliced-example.js';
import { type SurroundOptions, surroundOf } from '../../calibrate/tower/surround.js';
import { settingsAfterStart, writeTower } from '../../calibrate/tower/write-tower.js';
import type { Profile } from '../../profile/schema.js';
import { hasShaper } from '../../core/model/own-shaper.js';
import type { Settings } from '../../core/gcode/moves.js';
import type { Hooks } from './hooks.js';

export interface TestPrintOptions extends SurroundOptions {
  /** The path of one of the user's sliced files, for the filament that the tower will be printed in. */
  like?: string;
  /** A pressure advance for each compensated band. */
  advances?: readonly number[];
  /** Of the walls. Neither passes the profile's limits. */
  speed?: number;
  accel?: number;
  /** By default the middle of the bed, or else of the sliced file's print. */
  centre?: Point;
}

const USUAL_ACCEL = 5000;

export function placeOnBed(
  { stepper_x: x, stepper_y: y }: Profile,
  reachMm: number,
  wanted?: Point,
  fallback?: Point,
): Point {
  const ranges = x && y ? [x, y] : [];
  const [middleX, middleY] = ranges.map((range) => (range.position_min + range.position_max) / 2);
  const centre = wanted ?? (ranges.length ? ([middleX, middleY] as const) : fallback);
  if (!centre)
    throw new UsageError('The profile does not give the size of the bed. Give its middle with --centre X,Y.');
  if (
    ranges.some(
      (range, i) => centre[i] - reachMm < range.position_min || centre[i] + reachMm > range.position_max,
    )
  )
    throw new UnringError(
      `The print is ${Math.ceil(2 * reachMm)} mm across, and would leave the bed at X${centre[0]} Y${centre[1]}. Check --centre, and the profile's stepper_x and stepper_y.`,
    );
  return centre;
}

/** The shaper's bands are not held to the motors by the pipeline, so the tower must keep to them itself. */
export function paceOf(
  { printer, motors }: Profile,
  usualSpeed: number,
  wanted: TestPrintOptions,
): { speed: number; accel: number } {
  const least = (...limits: (number | undefined)[]): number =>
    Math.min(...limits.map((limit) => limit ?? Infinity));
  return {
    speed: least(wanted.speed ?? usualSpeed, printer.max_velocity, motors?.max_velocity),
    accel: least(
      wanted.accel ?? Math.min(USUAL_ACCEL, printer.max_accel),
      motors?.max_accel ?? printer.max_accel,
      motors?.max_x_accel,
      motors?.max_y_accel,
    ),
  };
}

export function requireOwnAdvance({ advance }: Settings): number {
  if (advance.seconds !== undefined) return advance.seconds;
  throw new UsageError(
    'Your own pressure advance is not known, so it could not be put back. Set it in the start code, or add it to the profile with "unring tune --config".',
  );
}

/** The file is ready to print, and counts as processed. `summary` is plain text for the owner. */
export async function writeTestPrint(
  outputPath: string,
  profile: Profile,
  options: TestPrintOptions,
  { onWarning = () => {}, signal }: Hooks = {},
): Promise<{ summary: string }> {
  const { like, advances } = options;
  checkOutputs({ inputs: [like], outputs: [outputPath] });
  const example = like === undefined ? undefined : await readSlicedExample(like, profile);
  const surround = surroundOf(example, options, onWarning);
  if (advances) requireOwnAdvance(settingsAfterStart(surround.start, profile));
  if (!hasShaper(profile))
    onWarning('The profile has no input shaper, so the S bands have no compensation at all.');

  const slicer = new TowerSlicer(profile.extruder);
  const plan = {
    priming: surround.priming,
    ...paceOf(profile, slicer.usualSpeed, options),
    bands: bandsFor(advances),
    centre: placeOnBed(profile, slicer.reachMm, options.centre, example?.centre),
    zOffset: example?.zOffset ?? 0,
  };
  const lines = await writeTower(slicer, plan, surround, { profile, onWarning });
  signal?.throwIfAborted();
  await writeFileAtomically(outputPath, Buffer.from(`${lines.join('\n')}\n`, 'latin1'));

  const [x, y] = plan.centre.map(Math.round);
  const summary = [
    `A tower ${Math.ceil(2 * slicer.reachMm)} mm across and ${Math.round(plan.bands.length * slicer.bandMm)} mm tall, at X${x} Y${y}, ` +
      `with walls at ${plan.speed} mm/s and ${plan.accel} mm/s².`,
    `Its bands, from the bed up, are labelled on the back: ${plan.bands.map(labelOf).join(', ')}. S is your shaper, and U is Unring.`,
    'Print the file as it is. Then compare the bands under a low light: the corners, and the flats after the notches.',
  ].join('\n');
  return { summary };
}
