// The response of the part that should stand still to a sweep like one that the moving part was measured with.
import { dot } from '../../core/math/numbers.js';
import { mean } from '../../core/math/statistics.js';
import { CaptureError, type SensorRecording } from '../captures/capture.js';
import { NoSweepError, findSweep } from './find-sweep.js';
import type { Sweep } from './klipper-sweep.js';
import { measureSweep } from './measure-sweep.js';
import { trustedPoints } from './response-faults.js';
import type { Points } from './response-points.js';
import { alongDirection, principalDirection } from './sensor-direction.js';

const SAME_SETTINGS = 'Record the bed with the same settings as the moving part.';
/** A third of 1 g, in mm/s². A recording with less has had its mean taken out. */
const LEAST_GRAVITY = 3000;
const SAME_RATE = 0.02;

/** A bed also bounces up and down, which does not move the line sideways. */
function levelDirection(channels: readonly Points[], gravity: readonly number[]): number[] {
  const size = Math.hypot(...gravity);
  const down = gravity.map((part) => (size > LEAST_GRAVITY ? part / size : 0));
  const rows = channels[0].flatMap(({ frequencyHz }, p) =>
    (['re', 'im'] as const).map((part) => {
      // Low frequencies count most, since that is where the bed goes furthest.
      const motion = channels.map((points) => points[p].response[part] / frequencyHz);
      return motion.map((value, c) => value - dot(motion, down) * down[c]);
    }),
  );
  return principalDirection(rows);
}

/** The sweep `like`, on this recording's clock. Its faint start is lost in the noise, so only its line is sought. */
function sameSweep(recording: SensorRecording, like: Sweep): Sweep | undefined {
  const { seconds } = recording;
  const sweepSeconds = (like.endHz - like.startHz) / like.hzPerSecond;
  if (seconds[seconds.length - 1] - seconds[0] < 0.95 * sweepSeconds)
    throw new CaptureError(
      `is shorter than the ${sweepSeconds.toFixed(0)} s of the axis's sweep. ${SAME_SETTINGS}`,
    );
  try {
    const { hzPerSecond } = findSweep(recording, { hints: like });
    if (Math.abs(hzPerSecond / like.hzPerSecond - 1) < SAME_RATE)
      return findSweep(recording, { overrides: like });
    throw new CaptureError(
      `sweeps at ${hzPerSecond.toFixed(2)} Hz/s, and the axis's capture at ${like.hzPerSecond.toFixed(2)}. ${SAME_SETTINGS}`,
    );
  } catch (error) {
    if (error instanceof NoSweepError) return undefined;
    throw error;
  }
}

/** In mm/s² per Hz, with the error in the sweep's timing still in the phase. Nothing if the sweep left no trace. */
export function measureBed(recording: SensorRecording, like: Sweep): Points | undefined {
  const sweep = sameSweep(recording, like);
  if (!sweep) return undefined;
  const { bySensorAxis } = measureSweep(recording, sweep);
  return trustedPoints(
    alongDirection(bySensorAxis, levelDirection(bySensorAxis, recording.channels.map(mean))),
  );
}
