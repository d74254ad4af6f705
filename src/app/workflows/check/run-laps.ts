// Runs the check's lap as sliced under the owner's shaper, and as the pipeline writes it, with the sensor recording.
import type { SensorView } from '../../../calibrate/checks/axis-drift.js';
import { covers } from '../../../calibrate/checks/commanded-motion.js';
import {
  LAP_REST_SECONDS,
  type LapModel,
  type SideTrace,
  type Vibration,
  reportedCorners,
  traceLaps,
  vibrationOf,
} from '../../../calibrate/checks/cross-vibration.js';
import {
  type PathCode,
  type TestPath,
  asCompensated,
  asSliced,
  cornersOf,
} from '../../../calibrate/checks/test-path.js';
import { MODES, type TestHead } from '../../../host/test-head.js';
import type { Profile } from '../../../profile/schema.js';
import { configuredShaperFrequencies } from '../../../core/model/own-shaper.js';
import { applyPulses } from '../../../core/model/input-shapers.js';
import { machineFor, nozzlePath, ownShaping } from '../../../core/simulate/nozzle.js';
import { STEP_SECONDS } from '../../../core/simulate/sampled-motion.js';
import type { AxisName } from '../../../calibrate/captures/capture.js';
import type { Measurement } from '../../../calibrate/live/test-motion.js';

const REST = `G4 P${1000 * LAP_REST_SECONDS}`;

export type Route = 'shaper' | 'unring';
export type LapResults = Record<Route, { traces: SideTrace[]; lapSeconds: number }>;

interface LapJob {
  path: TestPath;
  /** Of each route. */
  laps: number;
  sensors: Partial<Record<AxisName, SensorView>>;
  onProgress: (fraction: number) => void;
}

/** Records one of the two routes of a job. `route` counts from 0. */
async function record(
  head: TestHead,
  { laps, onProgress }: LapJob,
  route: number,
  settings: string,
  { start, script, lengthMm }: PathCode,
): Promise<Measurement> {
  await head.travel(start);
  await head.run(`${settings}\nM400`);
  await head.beginRecording();
  // A lap is one request, from rest to rest, so a slow network can delay it but not change it.
  for (let lap = 1; lap <= laps; lap++) {
    await head.run(`${MODES}\n${REST}\n${script}`);
    onProgress((route + lap / laps) / 2);
  }
  await head.run(`${REST}\nM400`);
  return head.recorder.finish(covers(laps * lengthMm), LAP_REST_SECONDS / 2);
}

/** `profile` has the shaper that is in force on the printer. */
export async function runLaps(head: TestHead, profile: Profile, job: LapJob): Promise<LapResults> {
  const { centre, scripts, area } = head;
  const { path, sensors } = job;
  const shaped = await record(head, job, 0, scripts.shaped, asSliced(path, centre));
  const compensated = await record(
    head,
    job,
    1,
    scripts.unshaped,
    await asCompensated(path, centre, profile),
  );

  const corners = reportedCorners(path, shaped.phases);
  const machine = machineFor(profile, area.point[2], 1);
  const shape = (axis: AxisName, command: Float64Array): Float64Array =>
    applyPulses(ownShaping(profile)(axis, configuredShaperFrequencies(profile)), command, STEP_SECONDS);
  return {
    shaper: traceLaps(shaped, sensors, {
      corners,
      predict: ({ x, y }) => nozzlePath(machine, { x: shape('x', x), y: shape('y', y) }),
      isCompensated: false,
    }),
    unring: traceLaps(compensated, sensors, {
      corners,
      predict: (command) => nozzlePath(machine, command),
      isCompensated: true,
    }),
  };
}

/** Runs the lap as each of two profiles compensates it. Gives the vibration of each axis that has a sensor. */
export async function vibrationsOnLaps(
  head: TestHead,
  profiles: readonly Profile[],
  job: LapJob,
): Promise<Partial<Record<AxisName, Vibration>>[]> {
  const { path, sensors } = job;
  const results = [];
  for (const [route, profile] of profiles.entries()) {
    const code = await asCompensated(path, head.centre, profile);
    const measurement = await record(head, job, route, head.scripts.unshaped, code);
    const [startX, startY] = measurement.phases[0][4];
    const machine = machineFor(profile, head.area.point[2], 1);
    const lap: LapModel = {
      corners: cornersOf(path).map(([x, y]) => ({
        x: startX + x - path.from[0],
        y: startY + y - path.from[1],
      })),
      predict: (command) => nozzlePath(machine, command),
      isCompensated: true,
    };
    const byAxis = Object.entries(sensors).map(
      ([axis, sensor]) =>
        [axis, vibrationOf(traceLaps(measurement, { [axis]: sensor }, lap).traces)] as const,
    );
    results.push(Object.fromEntries(byAxis));
  }
  return results;
}
