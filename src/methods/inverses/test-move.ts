// The trapezoidal move on which the inverses are compared.
import type { SmoothTarget } from './multirate.js';

/** In mm/s, mm/s² and mm. The distance must be long enough to reach the speed. */
export interface Trapezoid {
  speed: number;
  accel: number;
  distance: number;
}

/** Position, speed and acceleration, with the move starting at time 0. */
export function testMove({ speed, accel, distance }: Trapezoid): SmoothTarget {
  const [rampSeconds, brakeAt] = [speed / accel, distance / speed];
  return (seconds) => {
    const left = brakeAt + rampSeconds - seconds;
    if (seconds <= 0) return [0, 0, 0];
    if (left <= 0) return [distance, 0, 0];
    if (seconds <= rampSeconds) return [(accel * seconds ** 2) / 2, accel * seconds, accel];
    if (seconds <= brakeAt) return [speed * (seconds - rampSeconds / 2), speed, 0];
    return [distance - (accel * left ** 2) / 2, accel * left, -accel];
  };
}

const LONGEST_RAMP_SECONDS = 0.04;
const CRUISE_SECONDS = 0.05;

/** A short move at the printer's own limits, whose length in time hardly depends on them. */
export function trapezoidWithin(maxSpeed: number, accel: number): Trapezoid {
  const speed = Math.min(maxSpeed, accel * LONGEST_RAMP_SECONDS);
  return { speed, accel, distance: speed * (speed / accel + CRUISE_SECONDS) };
}
