// Runs the check's lap as sliced under the owner's shaper, and as the pipeline writes it, with the sensor recording.
import type { SensorView } from '../../../calibrate/checks/axis-drift.js';
import { covers } from '../../../calibrate/checks/commanded-motion.js';
import {
  LAP_REST_SECONDS,
  type SideTrace,
  reportedCorners,
  traceLaps,
} from '../../../calibrate/checks/cross-vibration.js';
import {
  type PathCode,
  type TestPath,
  asCompensated,
  asSliced,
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
  /** With the shaper that is in force on the printer. */
  profile: Profile;
  sensors: Partial<Record<AxisName, SensorView>>;
  onProgress: (fraction: number) => void;
}

export async function runLaps(
  head: TestHead,
  { path, laps, profile, sensors, onProgress }: LapJob,
): Promise<LapResults> {
  const { centre, scripts, area } = head;
  let lapsRun = 0;
  // A lap is one request, from rest to rest, so a slow network can delay it but not change it.
  async function record(settings: string, { start, script, lengthMm }: PathCode): Promise<Measurement> {
    await head.travel(start);
    await head.run(`${settings}\nM400`);
    await head.beginRecording();
    for (let lap = 0; lap < laps; lap++) {
      await head.run(`${MODES}\n${REST}\n${script}`);
      onProgress(++lapsRun / (2 * laps));
    }
    await head.run(`${REST}\nM400`);
    return head.recorder.finish(covers(laps * lengthMm), LAP_REST_SECONDS / 2);
  }
  const shaped = await record(scripts.shaped, asSliced(path, centre));
  const compensated = await record(scripts.unshaped, await asCompensated(path, centre, profile));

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
