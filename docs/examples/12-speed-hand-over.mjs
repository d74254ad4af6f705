// Slows from 150 to 40 mm/s over 4 mm in 50 ms, with no acceleration left at the end to start ringing.
import { optimalTransfer } from 'unring/methods';

// The states are position, speed and acceleration. The input is jerk.
const handOver = optimalTransfer({
  a: [
    [0, 1, 0],
    [0, 0, 1],
    [0, 0, 0],
  ],
  b: [0, 0, 1],
  start: [0, 150, 0],
  end: [4, 40, 0],
  duration: 0.05,
});
handOver.sample(5).forEach(({ state: [position, speed, accel] }, k) => {
  console.log(
    `${10 * k} ms: ${position.toFixed(2)} mm, ${speed.toFixed(1)} mm/s, ${Math.round(accel)} mm/s²`,
  );
});
