// From a set of captures to a model for each axis and height that they cover.
import { UsageError } from '../errors.js';
import { mean } from '../math/statistics.js';
import { checkKindOfTest, namedAxis, namedHeight } from './captures/capture-name.js';
import { AXIS_NAMES, type AxisName, type Capture } from './captures/capture.js';
import { type Coupling, identifyCoupling } from './fit/coupling.js';
import type { SweepKnowledge } from './measure/find-sweep.js';
import type { Identification } from './fit/identification.js';
import { combineRepeats, identifyCapture } from './fit/identify.js';

interface TuneOptions extends SweepKnowledge {
  /** The axis that was shaken, in place of what the captures' names say. */
  axis?: AxisName;
}

export interface TunedAxis extends Identification {
  axis: AxisName;
  /** The nozzle's height in mm, if the axis was measured at more than one. */
  z?: number;
  sources: string[];
}

export interface Tuning {
  /** X before Y, and each from the lowest height up. */
  models: TunedAxis[];
  coupling: Coupling;
  warnings: string[];
}

export const modelName = ({ axis, z }: Pick<TunedAxis, 'axis' | 'z'>): string =>
  axis.toUpperCase() + (z === undefined ? '' : ` at Z ${z} mm`);

/** Captures closer than this in height are repeats. */
const SAME_HEIGHT_MM = 5;

interface Measured {
  source: string;
  axis: AxisName;
  z?: number;
  found: Identification;
}

function modelsOf(axis: AxisName, measured: readonly Measured[]): TunedAxis[] {
  const groups: Measured[][] = [];
  const sorted = measured.filter((entry) => entry.axis === axis).sort((a, b) => (a.z ?? 0) - (b.z ?? 0));
  for (const entry of sorted.filter(({ z }) => z !== undefined)) {
    const group = groups.at(-1);
    if (group && (entry.z ?? 0) - (group[0].z ?? 0) < SAME_HEIGHT_MM) group.push(entry);
    else groups.push([entry]);
  }
  const unplaced = sorted.find(({ z }) => z === undefined);
  if (groups.length > 1 && unplaced)
    throw new UsageError(
      `The name of ${unplaced.source} gives no height, as the others do. List them all with --heights.`,
    );
  return (groups.length > 1 ? groups : [sorted])
    .filter((group) => group.length)
    .map((group) => ({
      ...combineRepeats(group.map(({ found }) => found)),
      axis,
      z: groups.length > 1 ? Math.round(10 * mean(group.map(({ z = 0 }) => z))) / 10 : undefined,
      sources: group.map(({ source }) => source),
    }));
}

/** Takes captures one at a time, and keeps only what was measured from them. */
export class CaptureTuner {
  private readonly measured: Measured[] = [];
  private readonly warnings: string[] = [];
  private readonly named = new Set<AxisName>();

  constructor(private readonly options: TuneOptions = {}) {}

  /** Throws if the capture cannot be trusted, naming it and the cause. */
  add(capture: Capture): void {
    const { options, named, warnings, measured } = this;
    const { source } = capture;
    checkKindOfTest(capture);

    const ownAxis = namedAxis(capture);
    const axis = options.axis ?? ownAxis;

    if (ownAxis && named.add(ownAxis).size > 1 && options.axis)
      throw new UsageError(
        '--axis applies to every capture, but their names say both X and Y. Leave it out.',
      );
    // What is wrong with a capture matters more than its name, so that comes first.
    const found = identifyCapture(capture, options);
    if (!axis)
      throw new UsageError(
        `The name of ${source} does not say which axis was shaken. Add --axis x or --axis y.`,
      );
    if (ownAxis && ownAxis !== axis)
      warnings.push(
        `${source} is named for ${ownAxis.toUpperCase()}, and is used for ${axis.toUpperCase()} as asked.`,
      );
    warnings.push(...found.warnings.map((warning) => `${source} ${warning}`));
    measured.push({ source, axis, z: capture.z ?? namedHeight(capture), found });
  }

  finish(): Tuning {
    const { measured, warnings } = this;
    const [x, y] = AXIS_NAMES.map((axis) => modelsOf(axis, measured));
    // A cross term shares the axes' modes, so one that was measured low down would be wrong higher up.
    const coupling = x.length === 1 && y.length === 1 ? identifyCoupling(x[0], y[0]) : {};
    return { models: [...x, ...y], coupling, warnings };
  }
}

export function tuneCaptures(captures: Iterable<Capture>, options: TuneOptions = {}): Tuning {
  const tuner = new CaptureTuner(options);
  for (const capture of captures) tuner.add(capture);
  return tuner.finish();
}
