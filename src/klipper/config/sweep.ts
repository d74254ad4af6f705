// What a printer's config says about its resonance test and accelerometers.
import type { ConfigValues } from './values.js';

interface Accelerometer {
  /** Its config section, such as "adxl345" or "lis2dw bed". */
  section: string;
  /** As configured, such as "x, -y, -z". Klipper applies it before it records. */
  axesMap?: string;
  rateHz?: number;
}

/**
 * Only what the config sets, because the defaults differ between versions of Klipper and Kalico.
 * Shake&Tune sweeps with these values too; the max_freq of its own section only bounds its plots.
 */
export interface SweepHints {
  startHz?: number;
  endHz?: number;
  /** mm/s² per Hz. */
  accelPerHz?: number;
  hzPerSecond?: number;
  /** mm/s². */
  sweepingAccel?: number;
  /** 0 when there is no slow sweeping motion. */
  sweepingPeriodSeconds?: number;
  /** The first of probe_points: X, Y and Z. */
  probePoint?: [number, number, number];
  accelerometers: { x?: Accelerometer; y?: Accelerometer };
}

const TESTER = 'resonance_tester';
const CHIP_SECTION = /^(adxl345|lis2dw|lis3dh|mpu9250|icm20948|bmi160)( |$)/;
/** Not every Beacon probe has an accelerometer, so it is the last choice. */
const BEACON_SECTION = /^beacon( sensor \S+)?$/;

function accelerometer(config: ConfigValues, axis: 'x' | 'y'): Accelerometer | undefined {
  // Kalico's accel_chips lists several, and takes precedence.
  const named = ['accel_chips', `accel_chip_${axis}`, 'accel_chip']
    .map((option) => config.text(TESTER, option)?.split(',')[0].trim().replace(/\s+/g, ' '))
    .find(Boolean);
  const find = (pattern: RegExp): string | undefined =>
    [...config.sections.keys()].find((name) => pattern.test(name));
  const section = named ?? find(CHIP_SECTION) ?? find(BEACON_SECTION);
  if (!section) return undefined;
  const key = section.toLowerCase();
  const axesMap = config.text(key, BEACON_SECTION.test(key) ? 'accel_axes_map' : 'axes_map');
  return { section, axesMap, rateHz: config.number(key, 'rate') };
}

export function sweepHints(config: ConfigValues): SweepHints {
  const [x, y, z] = config.numberList(TESTER, 'probe_points');
  return {
    startHz: config.number(TESTER, 'min_freq'),
    endHz: config.number(TESTER, 'max_freq'),
    accelPerHz: config.number(TESTER, 'accel_per_hz'),
    hzPerSecond: config.number(TESTER, 'hz_per_sec'),
    sweepingAccel: config.number(TESTER, 'sweeping_accel'),
    sweepingPeriodSeconds: config.number(TESTER, 'sweeping_period'),
    probePoint: z === undefined ? undefined : [x, y, z],
    accelerometers: { x: accelerometer(config, 'x'), y: accelerometer(config, 'y') },
  };
}
