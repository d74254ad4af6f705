import { addConfigFolder } from '../../support/stand-in/config-folder.js';
import { startStandIn } from '../../support/stand-in/server.js';
import { addSimulatedAxes } from '../../support/stand-in/simulated-axes.js';

const mode = (frequency) => ({ frequency, damping: 0.06, share: 0.9 });
const TESTER = { accel_chip: 'adxl345', min_freq: 5, max_freq: 90, hz_per_sec: 2 };

export const RESONANCES = { x: 52, y: 37 };
export const SLIPS_AT = 9000;

/** A stand-in with an accelerometer and a config folder, and by default nothing of Unring's. */
export async function newPrinter({ settings, ...options } = {}) {
  const standIn = await startStandIn({
    macros: false,
    settings: { adxl345: {}, resonance_tester: TESTER, ...settings },
    ...options,
  });
  const { klipper } = standIn;
  const simulation = addSimulatedAxes(
    standIn,
    { x: [mode(RESONANCES.x)], y: [mode(RESONANCES.y)] },
    { motors: { limits: { stepper_x: SLIPS_AT, stepper_y: SLIPS_AT } } },
  );
  return {
    ...{ standIn, klipper, simulation, folder: addConfigFolder(standIn) },
    moves: () => klipper.executed.filter((line) => /^G28|^G[01] /.test(line)).length,
    settingsNow: () => [
      klipper.query({ toolhead: ['max_velocity', 'max_accel', 'square_corner_velocity'] }),
      { ...klipper.shaper },
    ],
  };
}
