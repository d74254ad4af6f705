// Where on a printer the test motions run, and how hard.
import { z } from 'zod';
import { clamp } from '../core/math/numbers.js';
import type { PrinterSettings } from '../klipper/config/printer-config.js';
import type { Profile } from '../profile/schema.js';
import type { AxisName } from '../calibrate/captures/capture.js';
import { SWING_RATE, type SweepPlan, type TestLimits } from '../calibrate/live/test-motion.js';
import type { PrinterSocket } from './socket.js';

export interface TestArea {
  /** X, Y and Z, in the machine's own coordinates. */
  point: number[];
  limits: TestLimits;
  isDelta: boolean;
}

export interface TestSite extends TestArea {
  axis: AxisName;
  /** The accelerometer's config section. */
  sensor: string;
  /** Whether the motion goes along X and Y at once, in place of `axis`. */
  isDiagonal?: boolean;
}

const EDGE_MARGIN = 5;
/** Enough for every test motion. */
const [MOST_REACH, MOST_VELOCITY] = [35, 150];
/** The swing of Klipper's own test, and the most of the acceleration limit that it may take from the shaking. */
const [MOST_SWING_MM, SWING_PART] = [18, 0.12];
const [USUAL_HEIGHT, LEAST_HEIGHT] = [20, 5];

const bounds = z.object({
  status: z.object({
    toolhead: z.object({
      axis_minimum: z.array(z.number()).min(3),
      axis_maximum: z.array(z.number()).min(3),
    }),
  }),
});

interface AreaWishes {
  /** By default, the middle of the bed. */
  near?: readonly number[];
  height?: number;
  motors: Profile['motors'];
  /** How far the motions would like to go from the point, given the shorter axis's travel. */
  reachFor?: (travelMm: number) => number;
  /** Whether a stalled motor would move the head up or down. Then Z needs as much room as X and Y. */
  mayStrayInZ?: boolean;
}

/** A point that is moved inwards as far as the motions need. */
export async function findTestArea(
  socket: PrinterSocket,
  { sections }: PrinterSettings,
  { near, height, motors, reachFor = () => MOST_REACH, mayStrayInZ }: AreaWishes,
): Promise<TestArea> {
  const { printer } = socket;
  const objects = { toolhead: ['axis_minimum', 'axis_maximum'] };
  const { toolhead } = (await socket.ask('printer.objects.query', { objects }, bounds)).status;
  const [low, high] = [toolhead.axis_minimum, toolhead.axis_maximum];
  const travel = Math.min(high[0] - low[0], high[1] - low[1], mayStrayInZ ? high[2] : Infinity);
  const reach = Math.min(reachFor(travel), travel / 2 - EDGE_MARGIN);
  if (reach < EDGE_MARGIN)
    throw printer.error('its axes have too little travel for a test. Check position_max.');
  const inset = reach + EDGE_MARGIN;
  const point = [0, 1].map((i) =>
    clamp(near?.[i] ?? (low[i] + high[i]) / 2, low[i] + inset, high[i] - inset),
  );
  const usualHeight = mayStrayInZ ? travel / 2 : USUAL_HEIGHT;
  const z = clamp(height ?? near?.[2] ?? usualHeight, Math.max(low[2], LEAST_HEIGHT), high[2]);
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
  return { point: [...point, z], limits, isDelta: kinematics.includes('delta') };
}

/** Where an axis is measured: at the first of probe_points, or else in the middle of the bed. */
export async function findTestSite(
  socket: PrinterSocket,
  settings: PrinterSettings,
  { axis, height, motors }: { axis: AxisName; height?: number; motors: Profile['motors'] },
): Promise<TestSite> {
  const { accelerometers, probePoint: near } = settings.sweep;
  const sensor = accelerometers[axis]?.section;
  if (!sensor)
    throw socket.printer.error(
      'its config has no accelerometer. Add one, such as [adxl345], and restart Klipper.',
    );
  const area = await findTestArea(socket, settings, { near, height, motors });
  const accel = Math.min(area.limits.accel, motors?.[`max_${axis}_accel`] ?? Infinity);
  return { ...area, limits: { ...area.limits, accel }, axis, sensor };
}

/** The wanted sweep, with Klipper's defaults for the rest, weakened until it keeps to the limits. */
export function planSweep(wanted: Partial<SweepPlan>, { velocity, accel, reach }: TestLimits): SweepPlan {
  const startHz = clamp(wanted.startHz ?? 5, 1, 280);
  const endHz = clamp(wanted.endHz ?? 135, startHz + 20, 300);
  // The slowest half-cycles follow the swing only roughly, which takes it up to twice as far.
  const swingMm = Math.min(
    MOST_SWING_MM,
    0.45 * reach,
    (0.75 * velocity) / SWING_RATE,
    (SWING_PART * accel) / SWING_RATE ** 2,
  );
  // A half-cycle peaks at accel_per_hz / 4 mm/s, and the first covers accel_per_hz / 16 / startHz mm.
  const strongest = Math.min(
    (accel - swingMm * SWING_RATE ** 2) / endHz,
    4 * (velocity - swingMm * SWING_RATE),
    16 * startHz * (reach - 2 * swingMm),
  );
  const accelPerHz = Math.min(clamp(wanted.accelPerHz ?? 60, 1, Infinity), Math.floor(9.99 * strongest) / 10);
  return { startHz, endHz, hzPerSecond: clamp(wanted.hzPerSecond ?? 1, 0.5, 2), accelPerHz, swingMm };
}
