// The acceleration that Klipper's resonance test commands, which its captures do not hold.

/** Klipper's default sweeping_period, of the slow motion on which its test rides. */
export const SWEEPING_SECONDS = 1.2;

export interface Sweep {
  /** On the recording's clock. */
  startSeconds: number;
  startHz: number;
  endHz: number;
  hzPerSecond: number;
}

/**
 * One odd harmonic of the test's square wave at each of the times, for an accel_per_hz of 1. The test holds
 * a frequency for half a cycle, which starts and ends at rest, and then raises it by that time's worth.
 */
export function sweepHarmonic(sweep: Sweep, seconds: Float64Array, harmonic: 1 | 3): Float64Array {
  const amplitude = ((harmonic === 1 ? 1 : -1) * 4) / (Math.PI * harmonic);
  let [hz, halfCycleStart, sign] = [sweep.startHz, sweep.startSeconds, 1];
  return seconds.map((time) => {
    while (time >= halfCycleStart + 0.5 / hz) {
      halfCycleStart += 0.5 / hz;
      hz += (0.5 / hz) * sweep.hzPerSecond;
      sign = -sign;
    }
    if (time < sweep.startSeconds || hz > sweep.endHz) return 0;
    return sign * amplitude * hz * Math.cos(2 * Math.PI * harmonic * hz * (time - halfCycleStart));
  });
}
