// Shares one move between a screw drive and a linear motor in three ways, and adds up the heat.
import { causalForces, heatOf, leastHeatForces, leastStableBias, rigidBodyForces } from 'unring/methods';

const drive = {
  screw: { mass: 616.2, friction: 44.8, motorConstant: 380.8 },
  linear: { mass: 46.3, friction: 83.3, motorConstant: 21 },
  stiffness: 3.1469e6,
  damping: 5777.2,
};
// A 30 ms pulse of speed that peaks at 0.1 m/s.
const stepSeconds = 1e-4;
const angles = Float64Array.from(
  { length: 2300 },
  (_, k) => Math.PI * Math.min(Math.max((k - 1000) / 300, 0), 1),
);
const motion = {
  stepSeconds,
  speed: angles.map((angle) => 0.1 * Math.sin(angle) ** 4),
  accel: angles.map((angle) => 0.4 * Math.sin(angle) ** 3 * Math.cos(angle) * (Math.PI / 0.03)),
};

const allocations = {
  'each motor moves its own mass': rigidBodyForces(drive, motion),
  'without preview': causalForces(drive, motion, 30 * leastStableBias(drive)),
  'least heat': leastHeatForces(drive, motion),
};
for (const [name, forces] of Object.entries(allocations)) {
  const { screw, linear } = heatOf(drive, forces, stepSeconds);
  console.log(`${name}: ${(screw + linear).toFixed(2)} J`);
}
