// Where on a printer the test motions run, and how hard.
import { z } from 'zod';
import { clamp } from '../math/clamp.js';
import type { PrinterSettings } from '../profile/printer-config.js';
import type { Profile } from '../profile/schema.js';
import type { AxisName } from '../tuning/captures/capture.js';
import type { SweepPlan, TestLimits } from '../tuning/live/test-motion.js';
import type { PrinterSocket } from './socket.js';

export interface TestSite {
  axis: AxisName;
  /** X, Y and Z, in the machine's own coordinates. */
  point: number[];
  limits: TestLimits;
  /** The accelerometer's config section. */
  sensor: string;
  isDelta: boolean;
}

const EDGE_MARGIN = 5;
/** Enough for every test motion. */
const [MOST_REACH, MOST_VELOCITY] = [35, 150];
const [USUAL_HEIGHT, LEAST_HEIGHT] = [20, 5];

const bounds = z.object({
  status: z.object({
    toolhead: z.object({
      axis_minimum: z.array(z.number()).min(3),
      axis_maximum: z.array(z.number()).min(3),
    }),
  }),
});

/** The first of probe_points, or else the middle of the bed, moved inwards as far as the motions need. */
export async function findTestSite(
  socket: PrinterSocket,
  { sections, sweep }: PrinterSettings,
  { axis, height, motors }: { axis: AxisName; height?: number; motors: Profile['motors'] },
): Promise<TestSite> {
  const { printer } = socket;
  const sensor = sweep.accelerometers[axis]?.section;
  if (!sensor)
    throw printer.error('its config has no accelerometer. Add one, such as [adxl345], and restart Klipper.');
  const objects = { toolhead: ['axis_minimum', 'axis_maximum'] };
  const { toolhead } = (await socket.ask('printer.objects.query', { objects }, bounds)).status;
  const [low, high] = [toolhead.axis_minimum, toolhead.axis_maximum];
  const reach = Math.min(MOST_REACH, ...[0, 1].map((i) => (high[i] - low[i]) / 2 - EDGE_MARGIN));
  if (reach < EDGE_MARGIN)
    throw printer.error('its axes have too little travel for a test. Check position_max.');
  const inset = reach + EDGE_MARGIN;
  const point = [0, 1].map((i) =>
    clamp(sweep.probePoint?.[i] ?? (low[i] + high[i]) / 2, low[i] + inset, high[i] - inset),
  );
  const z = clamp(height ?? sweep.probePoint?.[2] ?? USUAL_HEIGHT, Math.max(low[2], LEAST_HEIGHT), high[2]);
  if (height !== undefined && z !== height)
    throw printer.error(
      `it cannot test at a height of ${height} mm. Choose one from ${LEAST_HEIGHT} to ${high[2]}.`,
    );
  const { kinematics, max_velocity: velocity, max_accel: accel } = sections.printer;
  const limits = {
    velocity: Math.min(motors?.max_velocity ?? velocity, MOST_VELOCITY),
    accel: motors?.max_accel ?? accel,
    reach,
  };
  return { axis, point: [...point, z], limits, sensor, isDelta: kinematics.includes('delta') };
}

/** The wanted sweep, with Klipper's defaults for the rest, weakened until it keeps to the limits. */
export function planSweep(wanted: Partial<SweepPlan>, { velocity, accel, reach }: TestLimits): SweepPlan {
  const startHz = clamp(wanted.startHz ?? 5, 1, 280);
  const endHz = clamp(wanted.endHz ?? 135, startHz + 20, 300);
  // A half-cycle peaks at accel_per_hz / 4 mm/s, and the first covers accel_per_hz / 16 / startHz mm.
  const strongest = Math.min(accel / endHz, 4 * velocity, 16 * startHz * reach);
  const accelPerHz = Math.min(clamp(wanted.accelPerHz ?? 60, 1, Infinity), Math.floor(9.99 * strongest) / 10);
  return { startHz, endHz, hzPerSecond: clamp(wanted.hzPerSecond ?? 1, 0.5, 2), accelPerHz };
}
