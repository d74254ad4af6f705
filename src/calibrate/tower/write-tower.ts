// Takes the tower through the pipeline, and splices in the bands that must stay as sliced.
import { formatNumber } from '../../core/gcode/format-number.js';
import { GcodeReader } from '../../core/gcode/reader.js';
import type { Settings } from '../../core/gcode/moves.js';
import type { ProcessOptions } from '../../core/contract.js';
import type { Profile } from '../../profile/schema.js';
import { processLines, setAccel } from '../checks/test-path.js';
import { type TowerPlan, type TowerSlicer, labelOf } from './slice-tower.js';
import { type Surround, keptAbove } from './surround.js';

/** The pipeline takes this for a macro, so it hands the printer back with its own shaper, limits and modes. */
const AS_SLICED = 'UNRING_AS_SLICED';
const SMOOTH_TIME = /^SET_PRESSURE_ADVANCE\b[^;]*\sSMOOTH_TIME=([\d.]+)/i;
export const CLEARANCE_MM = 2;
const FIRST_LAYER_ACCEL = 1000;

export function settingsAfterStart(lines: readonly string[], profile: Profile): Settings {
  const reader = new GcodeReader(profile);
  for (const item of reader.read(lines, true)) void item;
  return reader.modalState.settings;
}

export const setAdvance = (seconds: number | undefined): string[] =>
  seconds === undefined ? [] : [`SET_PRESSURE_ADVANCE ADVANCE=${formatNumber(seconds, 6)}`];
const setSmoothTime = (seconds: number): string =>
  `SET_PRESSURE_ADVANCE SMOOTH_TIME=${formatNumber(seconds, 6)} EXTRUDER=extruder`;

/** One character per byte. */
export async function writeTower(
  slicer: TowerSlicer,
  plan: TowerPlan,
  { start, afterFirstLayer, end }: Surround,
  options: ProcessOptions,
): Promise<string[]> {
  const { bands } = plan;
  const own = settingsAfterStart(start, options.profile);
  const ownAdvance = bands.some(({ advance }) => advance !== undefined) ? own.advance.seconds : undefined;
  const clearZ = bands.length * slicer.bandMm + plan.zOffset + CLEARANCE_MM;
  const setAside: string[][] = [];
  const asSliced = (layers: string[][]): string => `${AS_SLICED} PART=${setAside.push(layers.flat()) - 1}`;
  // Every change of a setting goes through the pipeline, which must know of it.
  const bandLines = (index: number): string[] => {
    const layers = slicer.band(plan, index);
    if (index) return bands[index].isCompensated ? layers.flat() : [asSliced(layers)];
    return [
      setAccel(Math.min(FIRST_LAYER_ACCEL, plan.accel)),
      asSliced(layers.slice(0, 1)),
      ...afterFirstLayer,
      setAccel(plan.accel),
      asSliced(layers.slice(1)),
    ];
  };
  const processed = await processLines(
    [
      ...start,
      'G90',
      'M83',
      ...bands.flatMap((band, index) => [
        `; band ${index + 1}: ${labelOf(band)}`,
        ...setAdvance(band.advance ?? ownAdvance),
        ...bandLines(index),
      ]),
      '; end of the tower',
      `G1 Z${formatNumber(clearZ, 3)} F600`,
      setAccel(own.limits.accel),
      ...setAdvance(ownAdvance),
      ...keptAbove(end, clearZ),
    ],
    options,
  );

  // The pipeline's shorter smooth time outlasts a macro, so these bands must undo it and bring it back.
  const { smoothSeconds: ownSmooth } = own.advance;
  let smooth = ownSmooth;
  return processed.flatMap((line) => {
    smooth = Number(SMOOTH_TIME.exec(line)?.[1] ?? smooth);
    if (!line.startsWith(AS_SLICED)) return [line];
    const band = setAside[Number(line.split('=')[1])];
    return ownSmooth === undefined || smooth === ownSmooth
      ? band
      : [setSmoothTime(ownSmooth), ...band, setSmoothTime(smooth)];
  });
}
