// The simulator's simple entries: two files against each other, and a printer's gain on a built-in path.
import { filamentPerMm } from '../../core/plan/smooth-time.js';
import type { ProcessOptions } from '../../core/contract.js';
import { readText } from '../../core/gcode/reader.js';
import { dryRun } from '../../core/pipeline.js';
import { measuredHeights } from '../../core/model/machine-model.js';
import type { Profile } from '../../profile/schema.js';
import type { PulseDesign } from '../../klipper/pulses/design.js';
import { outlineGcode } from '../../klipper/pulses/test-path.js';
import type { PulsePair } from '../../klipper/pulses/scenarios.js';
import { type SampledRun, sampleAsWritten } from '../../core/simulate/sampling/print-sampler.js';
import { ownShaping } from '../../core/simulate/nozzle.js';
import type { EdgeComparison } from '../../core/simulate/predict-error.js';
import { type EdgeScore, scoreEdges, worstOf } from '../../core/simulate/score.js';

export interface Comparison extends EdgeComparison {
  /** The sent file's print time over the sliced file's. */
  timeRatio: number;
}

export interface CompareOptions {
  /** For the sent file: pulses in place of the printer's shaper, and a shorter smooth time than the file's. */
  pulses?: PulsePair;
  smoothSeconds?: number;
  /** A longer print is sampled. */
  sampleSeconds?: number;
}

/** About a quarter of a minute of walls, arcs and rough curves. */
const TEST_FEATURES = 96;
const SAMPLE_SECONDS = 120;

/** Simulates a sliced file under the printer's own shaper, and a file that is sent in its place. */
export function compareGcode(
  profile: Profile,
  slicedText: string,
  sentText: string,
  { sampleSeconds = SAMPLE_SECONDS, ...firmware }: CompareOptions = {},
): Comparison {
  const sliced = readText(profile, slicedText);
  const sent = sentText === slicedText ? sliced : readText(profile, sentText);
  return compareRun(profile, sampleAsWritten({ profile, sampleSeconds }, sliced, sent), firmware);
}

function compareRun(
  profile: Profile,
  { pieces, seconds }: SampledRun,
  { pulses, smoothSeconds }: CompareOptions = {},
): Comparison {
  const own = ownShaping(profile);
  const [before, after] = scoreEdges(profile, pieces, [
    { file: 'sliced', shaping: own },
    { file: 'sent', shaping: pulses ? (axis) => pulses[axis] : own, smoothSeconds },
  ]);
  return { before, after, timeRatio: seconds.sent / seconds.sliced };
}

/** The built-in path: one line at 60 to 200 mm/s. It is not for printing, as it leaves the bed. */
export function testGcode({ printer, extruder }: Profile, accel = printer.max_accel, z = 1): string {
  return `${[...outlineGcode(accel, TEST_FEATURES, filamentPerMm(extruder), z)].join('\n')}\n`;
}

export interface GainOptions extends Omit<ProcessOptions, 'profile'> {
  /** What the path is sliced for, in mm/s². Default: the printer's `max_accel`. */
  accel?: number;
  /** The printer as it really is, where the profile that the path is processed with may be out of date. */
  actual?: Profile;
}

/** What processing gains over the printer's own shaper, on the built-in path. */
export function estimateGain(profile: Profile, options: GainOptions = {}): Comparison {
  const anyBed = { ...profile, stepper_x: undefined, stepper_y: undefined };
  const sliced = readText(anyBed, testGcode(profile, options.accel));
  const run = dryRun(sliced, { ...options, profile: anyBed, sampleSeconds: SAMPLE_SECONDS });
  return compareRun(options.actual ?? profile, run);
}

/** What pulses gain over the printer's own shaper, on the built-in path at the worst of the measured heights. */
export function estimatePulseGain(
  profile: Profile,
  { pulses, printAccel, smoothSeconds }: PulseDesign,
): EdgeComparison {
  const byHeight = measuredHeights(profile).map((z) => {
    const text = testGcode(profile, printAccel, z);
    return compareGcode(profile, text, text, { pulses, smoothSeconds });
  });
  const overHeight = (side: keyof EdgeComparison): EdgeScore => ({
    nominal: worstOf(byHeight.map((comparison) => comparison[side].nominal)),
    worst: worstOf(byHeight.map((comparison) => comparison[side].worst)),
  });
  return { before: overHeight('before'), after: overHeight('after') };
}
