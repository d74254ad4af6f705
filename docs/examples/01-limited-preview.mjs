// Compensates a ringing axis while reading only a short way ahead, as `unring process` does.
import { limitedPreviewCommand, modalModel, scaleFrequencies, timeResponse } from 'unring/methods';

const axis = modalModel([{ frequency: 40, damping: 0.1, share: 1 }]);
// 10 mm in 0.1 s, sampled every millisecond.
const target = Float64Array.from(
  { length: 600 },
  (_, k) => 5 - 5 * Math.cos(Math.PI * Math.min(Math.max(k / 100 - 1, 0), 1)),
);
const errorUm = (model, command) =>
  (1000 * Math.max(...timeResponse(model, command, 0.001).map((y, k) => Math.abs(y - target[k])))).toFixed(1);

const { command, previewSeconds } = limitedPreviewCommand(axis, target);
console.log(`no compensation: ${errorUm(axis, target)} µm`);
console.log(`with ${(1000 * previewSeconds).toFixed(0)} ms of preview: ${errorUm(axis, command)} µm`);
console.log(`if the resonance is really 5% lower: ${errorUm(scaleFrequencies(axis, 0.95), command)} µm`);
