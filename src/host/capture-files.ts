// Saves a live measurement: the samples in Klipper's raw CSV form, and the commanded motion beside them.
import { join } from 'node:path';
import { writeFileAtomically } from '../files/atomic-write.js';
import type { Measurement } from '../calibrate/live/test-motion.js';

const MOTION_HEADER = ['time', 'duration', 'start_velocity', 'acceleration', 'start_position', 'direction'];

/** `label` starts with the axis. Resolves with the path of the samples, which `unring tune` can read. */
export async function saveCapture(
  folder: string,
  label: string,
  { recording, phases }: Measurement,
  prefix = 'raw_data',
): Promise<string> {
  const stamp = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '_');
  const rows = Array.from(
    recording.seconds,
    (seconds, i) =>
      `${seconds.toFixed(6)},${recording.channels.map((values) => values[i].toFixed(2)).join(',')}\n`,
  );
  const path = join(folder, `${prefix}_${label}_${stamp}.csv`);
  await writeFileAtomically(path, `#time,accel_x,accel_y,accel_z\n${rows.join('')}`);
  const motion = JSON.stringify({ header: MOTION_HEADER, data: phases });
  await writeFileAtomically(join(folder, `motion_${label}_${stamp}.json`), motion);
  return path;
}
