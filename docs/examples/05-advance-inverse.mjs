// Cancels the sideways motion that an X move causes on a machine with coupled axes.
import { advanceCommands, advanceInverse, heldSystem, modalModel, simulate } from 'unring/methods';

const [fast, slow] = [
  { frequency: 55, damping: 0.07 },
  { frequency: 41, damping: 0.05 },
];
const [x, y] = [modalModel([{ ...fast, share: 1 }]), modalModel([{ ...slow, share: 1 }])];
// A cross term has no steady gain.
const cross = modalModel(
  [
    { ...fast, share: 0.1 },
    { ...slow, share: -0.1 },
  ],
  0,
);
const machine = heldSystem(
  [
    [x, cross],
    [cross, y],
  ],
  0.001,
);
const separate = heldSystem(
  [
    [x, undefined],
    [undefined, y],
  ],
  0.001,
);

const targets = [
  Float64Array.from({ length: 400 }, (_, k) => 10 + 10 * Math.tanh((k - 200) / 25)),
  new Float64Array(400),
];
for (const [name, model] of Object.entries({ 'each axis alone': separate, 'both together': machine })) {
  const inverse = advanceInverse(model);
  const [, sideways] = simulate(machine, advanceCommands(inverse, targets));
  const errorUm = 1000 * Math.max(...sideways.map(Math.abs));
  console.log(`${name}: advance ${inverse.advance}, ${errorUm.toFixed(1)} µm sideways`);
}
