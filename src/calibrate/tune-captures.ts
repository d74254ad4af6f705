// From a set of captures to a model for each axis and height that they cover.
import { UsageError } from '../core/errors.js';
import { mean } from '../core/math/statistics.js';
import type { Mode } from '../core/model/axis-model.js';
import { checkKindOfTest, namedAxis, namedDay, namedHeight } from './captures/capture-name.js';
import { AXIS_NAMES, type AxisName, type Capture, CaptureError, namingCapture } from './captures/capture.js';
import { againstBed } from './fit/against-bed.js';
import { type Coupling, identifyCoupling } from './fit/coupling.js';
import { fitBed } from './fit/fit-bed.js';
import { USELESS_RESIDUAL } from './fit/fit-checks.js';
import type { Identification } from './fit/identification.js';
import { identifyCapture } from './fit/identify.js';
import { type Repeat, combineRepeats } from './fit/repeats.js';
import type { SweepKnowledge } from './sweeps/find-sweep.js';

interface TuneOptions extends SweepKnowledge {
  /** The axis that was shaken, in place of what the captures' names say. */
  axis?: AxisName;
}

export interface TunedAxis extends Identification {
  axis: AxisName;
  /** The nozzle's height in mm, if the axis was measured at more than one. */
  z?: number;
  sources: string[];
  /** The day of the oldest capture, if its name says. */
  day?: string;
  /** Set if the model is of the motion against the bed. `shared` is the rocking that the bed went along with. */
  bed?: { sources: string[]; shared: Mode[] };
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

interface Measured extends Repeat {
  axis: AxisName;
  z?: number;
  /** The captures of the bed that belong to this one. */
  beds: { source: string; modes: readonly Mode[] }[];
}

/** The captures of one axis, in groups of repeats from the lowest height up. */
function byHeight(measured: readonly Measured[]): Measured[][] {
  const groups: Measured[][] = [];
  const sorted = [...measured].sort((a, b) => (a.z ?? 0) - (b.z ?? 0));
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
  return (groups.length > 1 ? groups : [sorted]).filter((group) => group.length);
}

function modelOf(group: readonly Measured[], z: number | undefined, warnings: string[]): TunedAxis {
  const { found, used, warnings: more } = combineRepeats(group);
  warnings.push(...more);
  const [day] = used.flatMap((repeat) => repeat.day ?? []).sort();
  const model = { ...found, axis: group[0].axis, z, sources: used.map(({ source }) => source), day };
  const beds = group.flatMap((entry) => entry.beds);
  if (!beds.length) return model;
  const bedModes = beds.flatMap(({ modes }) =>
    modes.map((mode) => ({ ...mode, share: mode.share / beds.length })),
  );
  const { found: relative, shared } = againstBed(found, bedModes);
  return { ...model, ...relative, bed: { sources: beds.map(({ source }) => source), shared } };
}

/** Takes captures one at a time, and keeps only what was measured from them. */
export class CaptureTuner {
  private readonly measured: Measured[] = [];
  private readonly warnings: string[] = [];
  private readonly named = new Set<AxisName>();

  constructor(private readonly options: TuneOptions = {}) {}

  /** Throws if the capture cannot be trusted, naming it and the cause. */
  add(capture: Capture): void {
    const { options, warnings } = this;
    const { source } = capture;
    checkKindOfTest(capture);
    const ownAxis = namedAxis(capture);
    const axis = options.axis ?? ownAxis;
    if (ownAxis && this.named.add(ownAxis).size > 1 && options.axis)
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
    const z = capture.z ?? namedHeight(capture);
    this.measured.push({ source, axis, z, day: namedDay(capture), found, beds: [] });
  }

  /** Adds a sweep that was recorded on the part that should stand still. Its moving part's must come first. */
  addBed(capture: Capture): void {
    const { source, data } = capture;
    checkKindOfTest(capture);
    const partner = this.partnerOf(capture);
    const { modes, residual, warnings } = namingCapture(source, () => {
      if (data.kind === 'recording') return fitBed(data, partner.found);
      throw new CaptureError('is not raw data, which --bed needs. Record it with OUTPUT=raw_data.');
    });
    const isUsable = residual < USELESS_RESIDUAL;
    if (isUsable) partner.beds.push({ source, modes });
    else
      warnings.push(
        `is not used: modes leave ${Math.round(100 * residual)}% of the bed's motion unexplained. Fix the sensor firmly.`,
      );
    if (!modes.length)
      warnings.push(
        'shows no trace of the sweep, so the bed is taken to stand still. If no sweep ran, leave it out.',
      );
    this.warnings.push(...warnings.map((warning) => `${source} ${warning}`));
  }

  finish(): Tuning {
    const warnings = [...this.warnings];
    const [x, y] = AXIS_NAMES.map((axis) =>
      byHeight(this.measured.filter((entry) => entry.axis === axis)).map((group, _, { length }) => {
        const height = Math.round(10 * mean(group.map(({ z = 0 }) => z))) / 10;
        return modelOf(group, length > 1 ? height : undefined, warnings);
      }),
    );
    // A cross term shares the axes' modes, so one that was measured low down would be wrong higher up.
    const coupling = x.length === 1 && y.length === 1 ? identifyCoupling(x[0], y[0]) : {};
    return { models: [...x, ...y], coupling, warnings };
  }

  /** The moving part's capture for a capture of the bed. */
  private partnerOf(bed: Capture): Measured {
    const [axis, z] = [this.options.axis ?? namedAxis(bed), namedHeight(bed)];
    const ofAxis = this.measured.filter((entry) => entry.axis === (axis ?? entry.axis));
    if (!ofAxis.length)
      throw new UsageError(
        `${bed.source} is of the bed. Give the same axis's capture on the moving part as well.`,
      );
    if (ofAxis.some((entry) => entry.axis !== ofAxis[0].axis))
      throw new UsageError(
        `The name of ${bed.source} does not say which axis was shaken. Put _x or _y in it.`,
      );
    const groups = byHeight(ofAxis);
    const isNear = (entry: Measured): boolean => Math.abs((entry.z ?? NaN) - (z ?? NaN)) < SAME_HEIGHT_MM;
    const group = groups.length > 1 ? groups.find((each) => each.some(isNear)) : groups[0];
    if (group) return group.find(({ found }) => found.sweep) ?? group[0];
    throw new UsageError(
      `The name of ${bed.source} gives none of the heights that were measured. Put one in it, such as _z${ofAxis[0].z}.`,
    );
  }
}

export function tuneCaptures(captures: Iterable<Capture>, options: TuneOptions = {}): Tuning {
  const tuner = new CaptureTuner(options);
  for (const capture of captures) tuner.add(capture);
  return tuner.finish();
}
