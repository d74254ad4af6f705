// A profile's axis models as Bode plots.
import { magnitude } from '../../core/math/complex.js';
import { frequencyResponse, poles } from '../../core/model/axis-model.js';
import { type MachineModel, machineModelAt, measuredHeights } from '../../core/model/machine-model.js';
import type { Profile } from '../../profile/schema.js';
import { bodeCharts } from './bode-charts.js';
import type { Chart } from './line-chart.js';

const POINTS = 400;
const [USUAL_LOWEST_HZ, USUAL_HIGHEST_HZ] = [10, 200];
const NAMES: Record<keyof MachineModel, string> = { x: 'X', y: 'Y', xFromY: 'X from Y', yFromX: 'Y from X' };

/** X and Y, at the lowest and highest measured height if those differ, and then the coupling if there is any. */
export function modelCharts(profile: Profile): Chart[] {
  const heights = measuredHeights(profile).filter((_, i, all) => i === 0 || i === all.length - 1);
  const curvesOf = (parts: (keyof MachineModel)[], at: number[]) =>
    parts.flatMap((part) =>
      at.flatMap((z) => {
        const model = machineModelAt(profile, z)[part];
        return model ? [{ label: at.length > 1 ? `${NAMES[part]} at Z ${z}` : NAMES[part], model }] : [];
      }),
    );
  const groups = { Axes: curvesOf(['x', 'y'], heights), Coupling: curvesOf(['xFromY', 'yFromX'], [0]) };
  return Object.entries(groups).flatMap(([name, curves]) => {
    const modesHz = curves
      .flatMap(({ model }) => poles(model))
      .map((pole) => magnitude(pole) / (2 * Math.PI));
    const low = Math.min(USUAL_LOWEST_HZ, ...modesHz.map((hz) => hz / 2));
    const high = Math.max(USUAL_HIGHEST_HZ, ...modesHz.map((hz) => hz * 1.2));
    const frequencies = Array.from({ length: POINTS }, (_, i) => low * (high / low) ** (i / (POINTS - 1)));
    const charts = bodeCharts(
      name,
      curves.map(({ label, model }) => ({
        label,
        responses: frequencies.map((hz) => [hz, frequencyResponse(model, hz)]),
      })),
    );
    return curves.length
      ? charts.map((chart): Chart => ({ ...chart, x: { ...chart.x, range: [low, high] } }))
      : [];
  });
}
