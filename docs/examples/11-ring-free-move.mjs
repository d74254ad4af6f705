// Moves an axis that rings at 40 Hz by 2 mm and leaves it still: in the least time, and gently in 10% more.
import { BoundedTransfer, fastestTransfer } from 'unring/methods';

const [w, damping] = [2 * Math.PI * 40, 0.1];
// The states are position, speed, and the nozzle's deflection and its rate. The input is acceleration.
const axis = {
  a: [
    [0, 1, 0, 0],
    [0, 0, 0, 0],
    [0, 0, 0, 1],
    [0, 0, -w * w, -2 * damping * w],
  ],
  b: [0, 1, 0, -1],
};
const [start, end, limit] = [[0, 0, 0, 0], [2, 0, 0, 0], 5000];

const phases = fastestTransfer({ ...axis, start, end, limit }, 0.2);
const shortest = phases.reduce((sum, { seconds }) => sum + seconds, 0);
console.log(
  `fastest: ${phases.map(({ seconds, inputSign }) => `${inputSign * limit} mm/s² for ${(1000 * seconds).toFixed(2)} ms`).join(', ')}`,
);

const [steps, duration] = [200, 1.1 * shortest];
const accels = new BoundedTransfer(axis, duration / steps).inputs(start, end, steps, limit);
const effort = accels.reduce((sum, accel) => sum + (accel * accel * duration) / steps, 0);
console.log(`in 10% more time: ${((100 * effort) / (limit * limit * shortest)).toFixed(0)}% of the effort`);
