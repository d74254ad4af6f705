// Inverts a stage with an unstable zero exactly, by starting the input before the move.
import { axisModel, heldSystem, multirateCommand, simulate } from 'unring/methods';

const STEP = 1e-4;
const stage = axisModel({ numerator: [-1, 40, 14000], denominator: [1, 2022, 84040, 8.016e7, 1.6e8, 0] });

// Three more poles than zeros, so the target comes with its speed and acceleration.
function target(seconds) {
  const tanh = Math.tanh(200 * (seconds - 0.2));
  const speed = 100 * (1 - tanh ** 2);
  return [(1 + tanh) / 2, speed, -400 * tanh * speed];
}

const { command, frameSamples } = multirateCommand(stage, target, STEP, 4000);
const [position] = simulate(heldSystem([[stage]], STEP), [command]);
const error = Math.max(...position.map((y, k) => Math.abs(y - target(k * STEP)[0])));
console.log(`${frameSamples} inputs a frame; largest error on a unit step: ${error.toExponential(1)}`);
