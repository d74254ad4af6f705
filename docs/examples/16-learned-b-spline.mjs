// Learns the command for one B-spline bump on an axis that differs from its model, then follows a new path with it.
import { axisModel, commandFromElement, frequencyResponse, learnElement, timeResponse } from 'unring/methods';

const stepSeconds = 0.001;
const resonance = (frequency) => axisModel({ modes: [{ frequency, damping: 0.05, share: 1 }] });
const model = resonance(40);
// On a real machine this would play the command and return the measured position.
const machine = (command) => timeResponse(resonance(41), command, stepSeconds);

const element = await learnElement(machine, {
  response: (frequencyHz) => frequencyResponse(model, frequencyHz),
  stepSeconds,
  samplesPerKnot: 10,
  gain: 0.8,
  maxTrials: 8,
});
const microns = (mm) => (1000 * mm).toFixed(2);
console.log(`RMS error of each trial, µm: ${element.learning.errors.map(microns).join(', ')}`);

// 20 mm in 0.15 s, with rest before and after.
const path = Float64Array.from({ length: 1500 }, (_, i) => {
  const part = Math.min(Math.max((i - 400) / 150, 0), 1);
  return 20 * part ** 3 * (10 - 15 * part + 6 * part ** 2);
});
const peakError = (command) => Math.max(...machine(command).map((value, i) => Math.abs(value - path[i])));
console.log(`Peak error on a new path, commanded as it is: ${microns(peakError(path))} µm`);
console.log(`With the learned element: ${microns(peakError(commandFromElement(element, path)))} µm`);
