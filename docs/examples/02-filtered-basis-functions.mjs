// Builds the same move from three sets of basis functions, with the whole target in view.
import {
  blockPulseBasis,
  bSplineBasis,
  cosineBasis,
  filteredBasisCommand,
  modalModel,
  timeResponse,
} from 'unring/methods';

const axis = modalModel([{ frequency: 40, damping: 0.1, share: 1 }]);
const respond = (command) => timeResponse(axis, command, 0.001);
// 10 mm in 0.1 s, with rest on both sides.
const target = Float64Array.from(
  { length: 301 },
  (_, k) => 5 - 5 * Math.cos(Math.PI * Math.min(Math.max(k / 100 - 1, 0), 1)),
);
const errorUm = (command) => 1000 * Math.max(...respond(command).map((y, k) => Math.abs(y - target[k])));

console.log(`no compensation: ${errorUm(target).toFixed(1)} µm`);
for (const basis of [bSplineBasis, cosineBasis, blockPulseBasis]) {
  const command = filteredBasisCommand(respond, basis(target.length, 45), target);
  console.log(`${basis.name}: ${errorUm(command).toFixed(1)} µm`);
}
