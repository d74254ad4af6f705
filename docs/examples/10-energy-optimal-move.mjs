// Compares the energy-optimal travel with plain trapezoids of the same duration.
import { energyOptimalMove } from 'unring/methods';

const [maxSpeed, maxAccel] = [300, 10000];

/** The integral of squared acceleration for a trapezoid with ramps of this length, if it is within the limits. */
function trapezoidEffort(distance, duration, rampSeconds) {
  const speed = distance / (duration - rampSeconds);
  const accel = speed / rampSeconds;
  return speed <= maxSpeed && accel <= 1.000001 * maxAccel ? 2 * accel ** 2 * rampSeconds : Infinity;
}

for (const distance of [5, 20, 100]) {
  const shortestRamp = Math.min(maxSpeed / maxAccel, Math.sqrt(distance / maxAccel));
  const duration = 1.1 * (shortestRamp + distance / (maxAccel * shortestRamp));
  const fullAccelRamp = duration / 2 - Math.sqrt(duration ** 2 / 4 - distance / maxAccel);
  const ramps = Array.from({ length: 5000 }, (_, i) => (duration * (i + 1)) / 10000);
  const efforts = {
    'as sliced': 2 * maxAccel ** 2 * shortestRamp,
    'lower feed': trapezoidEffort(distance, duration, fullAccelRamp),
    'best trapezoid': Math.min(...ramps.map((ramp) => trapezoidEffort(distance, duration, ramp))),
    optimal: energyOptimalMove({ distance, duration, maxSpeed, maxAccel }).effort,
  };
  const cells = Object.entries(efforts).map(([name, effort]) => `${name} ${(effort / 1e6).toFixed(2)}`);
  console.log(`${distance} mm with 10% more time, in m²/s³: ${cells.join(', ')}`);
}
