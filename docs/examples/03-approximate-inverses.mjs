// Classifies the zeros of an axis that first moves the wrong way, then tries the four classic inverses on it.
import * as unring from 'unring/methods';

const axis = unring.axisModel({ numerator: [-100, 60000], denominator: [1, 50, 60000] });
const { zeros, leadSeconds } = unring.classifyZeros(axis, 0.001);
for (const { sampled, origin, stable } of zeros)
  console.log(`zero at ${sampled.re.toFixed(3)}: ${origin}, ${stable ? 'stable' : 'unstable'}`);
console.log(`the exact command starts ${(1000 * leadSeconds).toFixed(0)} ms early`);

const system = unring.heldSystem([[axis]], 0.001);
const factored = unring.zerosAndPoles(system);
const target = Float64Array.from({ length: 301 }, (_, k) => 5 + 5 * Math.tanh((k - 150) / 20));
const inverses = {
  'NPZ-ignore': unring.npzIgnoreCommand(factored, target),
  ZPETC: unring.zpetcCommand(factored, target),
  ZMETC: unring.zmetcCommand(factored, target),
  'truncated series': unring.truncatedSeriesCommand(factored, target, () => 15),
};
for (const [name, { command, previewSamples }] of Object.entries(inverses)) {
  const [nozzle] = unring.simulate(system, [command]);
  const errorUm = 1000 * Math.max(...nozzle.map((y, k) => Math.abs(y - target[k])));
  console.log(`${name}: ${errorUm.toFixed(1)} µm, preview ${previewSamples} ms`);
}
