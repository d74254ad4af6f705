// Fits a melt to the table of OrcaSlicer's adaptive pressure advance. Each row is the advance that made the best corner
// at one flow and acceleration. A corner is over before the melt has settled, so each is simulated.
import { UnringError } from '../../core/errors.js';
import { minimiseSquares } from '../../core/math/nonlinear-least-squares.js';
import { clamp, dot, toSignificantDigits } from '../../core/math/numbers.js';
import { DEFAULT_SMOOTH_SECONDS, type Melt, outflow } from '../../core/model/extruder.js';
import { filamentPerMm } from '../../core/plan/smooth-time.js';
import type { Profile } from '../../profile/schema.js';

export interface AdaptiveRow {
  advanceSeconds: number;
  /** In mm³/s, and in mm/s² at the nozzle. */
  flow: number;
  accel: number;
}

const STEP_SECONDS = 0.002;
/** Simulated before the corner's braking, and after it has gathered speed again. */
const MARGIN_SECONDS = 0.1;
/** In mm: plastic spreads under the nozzle, so an error at a standstill counts as if made over this much line. */
const SPREAD_MM = 0.2;
/** In mm/s of filament. A table says little about it, so a factor of e from this costs as much as a row that is 5% off. */
const [USUAL_VELOCITY, VELOCITY_COST] = [1.5, 0.05];
/** The RMS part by which the rows may miss the fit. Owners read them to about a tenth. */
const MOST_MISFIT = 0.25;
/** Below this ratio of the highest flow to the lowest, a table does not show a curve. */
const LEAST_FLOW_RATIO = 1.5;
const MOST_ROWS = 100;

/** OrcaSlicer's default table is rows of zeros, which are left out. */
export function parseAdaptiveTable(table: string): AdaptiveRow[] {
  return table.split('\n').flatMap((line) => {
    const numbers = line.split(',').map(Number);
    if (numbers.every((value) => value === 0)) return [];
    const [advanceSeconds, flow, accel] = numbers;
    if (
      numbers.length === 3 &&
      advanceSeconds > 0 &&
      advanceSeconds <= 2 &&
      flow >= 0.1 &&
      flow <= 500 &&
      accel >= 100
    )
      return { advanceSeconds, flow, accel };
    throw new UnringError(
      `The adaptive pressure advance table has the row ${JSON.stringify(line.slice(0, 40))}. Each must be an advance, a flow in mm³/s and an acceleration, such as 0.04,3.96,3000. Correct it in OrcaSlicer's filament settings.`,
    );
  });
}

/** The advance that leaves the evenest line through a square corner, where the nozzle is smoothed as the extruder is. */
export function bestAdvanceAtCorner(melt: Melt, row: AdaptiveRow, { printer, extruder }: Profile): number {
  const perMm = filamentPerMm(extruder);
  const speed = row.flow / (Math.PI * (extruder.filament_diameter / 2) ** 2) / perMm;
  const half = Math.ceil((Math.min(speed / row.accel, 1) + MARGIN_SECONDS) / STEP_SECONDS);
  const width = DEFAULT_SMOOTH_SECONDS / 2 / STEP_SECONDS;
  const speedAt = (k: number): number =>
    Math.min(printer.square_corner_velocity + row.accel * STEP_SECONDS * Math.abs(k - half), speed);
  const flows = new Float64Array(2 * half).map((_, k) => {
    let sum = 0;
    for (let i = 1 - width; i < width; i++) sum += (width - Math.abs(i)) * speedAt(k + i);
    return (perMm * sum) / width ** 2;
  });
  const due = new Float64Array(flows.length);
  for (let k = 1; k < due.length; k++) due[k] = due[k - 1] + 0.5 * STEP_SECONDS * (flows[k - 1] + flows[k]);
  const errorsAt = (advance: number): Float64Array => {
    const motor = due.map((mm, k) => mm + advance * flows[k]);
    const plastic = outflow(melt, motor, STEP_SECONDS, new Float64Array(due.length), flows[0]);
    return due.map(
      (mm, k) =>
        k &&
        (plastic[k] - plastic[k - 1] - mm + due[k - 1]) /
          Math.sqrt((STEP_SECONDS * flows[k]) / perMm + SPREAD_MM),
    );
  };
  // The errors are nearly linear in the advance, so a few Gauss-Newton steps find it.
  let advance = row.advanceSeconds;
  for (let round = 0, nudge = 0.02 * advance; round < 3; round++) {
    const errors = errorsAt(advance);
    const slopes = errorsAt(advance + nudge).map((error, k) => (error - errors[k]) / nudge);
    advance -= dot(errors, slopes) / dot(slopes, slopes);
  }
  return advance;
}

export function fitAdaptiveTable(rows: readonly AdaptiveRow[], profile: Profile): Melt {
  const flows = rows.map(({ flow }) => flow);
  if (rows.length > MOST_ROWS || !(Math.max(...flows) >= LEAST_FLOW_RATIO * Math.min(...flows)))
    throw new UnringError(
      `The adaptive pressure advance table must have up to ${MOST_ROWS} rows, with the highest flow at least ${LEAST_FLOW_RATIO} times the lowest. Measure it in OrcaSlicer, or use "unring test-print --melt".`,
    );
  const least = Math.min(...rows.map(({ advanceSeconds }) => advanceSeconds));
  // Squares keep the two terms from going negative.
  const meltOf = ([linear, offset, velocity]: readonly number[]): Melt => ({
    model: 'tanh',
    linear_advance: least * linear ** 2,
    nonlinear_offset: least * USUAL_VELOCITY * offset ** 2,
    linearization_velocity: USUAL_VELOCITY * Math.exp(clamp(velocity, -3, 3)),
    time_offset: 0,
  });
  const residuals = (parameters: readonly number[]): Float64Array =>
    Float64Array.of(
      ...rows.map((row) => bestAdvanceAtCorner(meltOf(parameters), row, profile) / row.advanceSeconds - 1),
      VELOCITY_COST * parameters[2],
    );
  const jacobian = (parameters: readonly number[]): number[][] => {
    const NUDGE = 0.01;
    const columns = parameters.map((_, i) =>
      [NUDGE, -NUDGE].map((nudge) =>
        residuals(parameters.map((value, j) => (i === j ? value + nudge : value))),
      ),
    );
    return Array.from(columns[0][0], (_, row) =>
      columns.map(([up, down]) => (up[row] - down[row]) / (2 * NUDGE)),
    );
  };
  const { parameters, cost } = minimiseSquares({ residuals, jacobian }, [0.9, 1, 0], 1e-3);
  if (!(Math.sqrt(cost / rows.length) <= MOST_MISFIT))
    throw new UnringError(
      'No melt gives that adaptive pressure advance table: the advance should fall, or stay level, as the flow and the acceleration rise. Check the table, or use "unring test-print --melt".',
    );
  const melt = meltOf(parameters);
  return {
    ...melt,
    linear_advance: toSignificantDigits(melt.linear_advance, 3),
    nonlinear_offset: toSignificantDigits(melt.nonlinear_offset, 3),
    linearization_velocity: toSignificantDigits(melt.linearization_velocity, 3),
  };
}
