// Runs the resonance sweeps of a live session, and saves them as capture files.
import { mkdir } from 'node:fs/promises';
import { explainFileError } from '../../../files/file-errors.js';
import { type TestSite, planSweep } from '../../../host/test-site.js';
import { type SweepPlan, sweepMotion, type Measurement } from '../../../calibrate/live/test-motion.js';
import type { LiveSession, SensedPart } from '../live-session.js';
import { join } from 'node:path';
import { writeFileAtomically } from '../../../files/atomic-write.js';

const SWEEP_REST_SECONDS = 1;

/** What is wanted, then what the config says, within the limits of every site. */
export function chooseSweep({ settings, sites }: LiveSession, wanted: Partial<SweepPlan> = {}): SweepPlan {
  const { sweep } = settings;
  const start: Partial<SweepPlan> = {
    startHz: wanted.startHz ?? sweep.startHz,
    endHz: wanted.endHz ?? sweep.endHz,
    hzPerSecond: wanted.hzPerSecond ?? sweep.hzPerSecond,
    accelPerHz: wanted.accelPerHz ?? sweep.accelPerHz,
  };
  return sites.reduce((plan, { limits }) => planSweep(plan, limits), planSweep(start, sites[0].limits));
}

/** Continues "X will". */
export function describeSweep({ startHz, endHz, hzPerSecond, accelPerHz, swingMm }: SweepPlan): string {
  const seconds = Math.round((endHz - startHz) / hzPerSecond);
  return `shake from ${startHz} to ${Math.round(endHz)} Hz at up to ${Math.round(accelPerHz * endHz)} mm/s², for ${seconds} s, while it swings over ${Math.round(2 * swingMm)} mm`;
}

/** Resolves with the path of the capture. One of the still part is named so that `raw_data_*` does not match it. */
export async function runSweep(
  session: LiveSession,
  site: TestSite,
  plan: SweepPlan,
  folder: string,
  part: SensedPart = 'moving',
): Promise<string> {
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw explainFileError(error, 'write', folder);
  });
  const namesHeight = new Set(session.sites.map(({ point }) => point[2])).size > 1;
  const label = site.axis + (namesHeight ? `_z${site.point[2]}` : '');
  const measurement = await session.withAxis(
    site,
    `Sweeping ${site.axis.toUpperCase()}`,
    (measure, onProgress) => measure(sweepMotion(plan), { restSeconds: SWEEP_REST_SECONDS, onProgress }),
    part,
  );
  const path = await saveCapture(folder, label, measurement, part === 'still' ? 'bed' : undefined);
  session.hooks.onNote?.(`Saved ${path}`);
  return path;
}

/** Sweeps at each of the session's sites. Resolves with the paths of the captures. */
export async function runSweeps(session: LiveSession, plan: SweepPlan, folder: string): Promise<string[]> {
  const paths: string[] = [];
  for (const site of session.sites) paths.push(await runSweep(session, site, plan, folder));
  return paths;
}

// Saves a live measurement: the samples in Klipper's raw CSV form, and the commanded motion beside them.

const MOTION_HEADER = ['time', 'duration', 'start_velocity', 'acceleration', 'start_position', 'direction'];

/** `label` starts with the axis. Resolves with the path of the samples, which `unring tune` can read. */
async function saveCapture(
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
