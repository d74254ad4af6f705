// Shortens the way into and out of a tracked ramp, on a plant with an unstable zero and a limited command.
import { commandPeak, designTransitions, transitionCommand } from 'unring/methods';

const job = {
  // (1 - s / 10) / (1 + s / 5)³, in ms.
  plant: { numerator: [-12.5, 125], denominator: [1, 15, 75, 125] },
  tracks: [
    { output: [0], duration: 1 },
    { output: [0.5, 0.5], duration: 1 },
    { output: [0], duration: 1 },
  ],
  transitions: [
    { rates: [-2, -2], duration: 1.5 },
    { rates: [-2, -2], duration: 1.5 },
  ],
  step: 0.01,
};
const [limit, fastestRate] = [2, -15];
for (const [name, design] of Object.entries({
  given: job,
  designed: designTransitions(job, limit, fastestRate),
})) {
  const durations = design.transitions.map(({ duration }) => duration.toFixed(2)).join(' and ');
  console.log(`${name}: ${durations} ms, command up to ${commandPeak(transitionCommand(design)).toFixed(2)}`);
}
