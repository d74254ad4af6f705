// Shows that an input shaper ends the ringing after a move, at the price of blurring the move itself.
import { applyPulses, modalModel, shaperPulses, timeResponse } from 'unring/methods';

const axis = modalModel([{ frequency: 40, damping: 0.1, share: 1 }]);
// 5 mm in 50 ms, ending at sample 150.
const path = Float64Array.from(
  { length: 400 },
  (_, k) => 2.5 - 2.5 * Math.cos(Math.PI * Math.min(Math.max(k / 50 - 2, 0), 1)),
);
const commands = {
  none: path,
  mzv: applyPulses(shaperPulses('mzv', 40), path, 0.001),
  ei: applyPulses(shaperPulses('ei', 40), path, 0.001),
};
for (const [name, command] of Object.entries(commands)) {
  const errorsUm = timeResponse(axis, command, 0.001).map((y, k) => 1000 * Math.abs(y - path[k]));
  const [during, after] = [errorsUm.slice(0, 170), errorsUm.slice(170)].map((part) => Math.max(...part));
  console.log(`${name}: ${during.toFixed(0)} µm during the move, ${after.toFixed(0)} µm after it`);
}
