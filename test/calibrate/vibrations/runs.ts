// Recordings of a printer whose belts have teeth, worked out in time and not from the model that is fitted.
import { modalModel } from '../../../src/core/model/axis-model.js';
import { timeResponse } from '../../../src/core/model/time-response.js';
import { noiseSource } from '../../support/stand-in/simulated-axes.js';

const [STEP, ACCEL] = [1 / 1600, 3000];
export const MODES = {
  x: [{ frequency: 52, damping: 0.06, share: 1 }],
  y: [{ frequency: 39, damping: 0.06, share: 1 }],
};
export const MACHINE = { x: modalModel(MODES.x), y: modalModel(MODES.y) };
export const SPEEDS = Array.from({ length: 14 }, (_, i) => Math.round(40 * 1.12 ** i));
export const TEETH = [
  { along: 'a', pitch: 2, x: 0.0012, y: 0.0015 },
  { along: 'b', pitch: 2, x: 0.001, y: -0.002 },
  { along: 'x', pitch: 2, x: 0, y: 0.0008 },
];

/** `mount` gives the sensor's three readings from X, Y and up. */
export function runsOf(sources, headings, { speeds = SPEEDS, noise = 60, mount = (felt) => felt } = {}) {
  const gaussian = noiseSource();
  const record = (degrees, speed) => {
    const way = [Math.cos, Math.sin].map((part) => part((degrees * Math.PI) / 180));
    const seconds = Float64Array.from({ length: 1.9 / STEP }, (_, k) => k * STEP);
    let along = 0;
    const path = Array.from(seconds, (time) => {
      const [since, sign] = time < 0.85 ? [time - 0.05, 1] : [time - 0.85, -1];
      along += sign * STEP * Math.max(0, Math.min(speed, ACCEL * since, ACCEL * (0.8 - since)));
      return way.map((part) => part * along);
    });
    const [x, y] = ['x', 'y'].map((axis, i) => {
      const command = Float64Array.from(path, ([atX, atY], k) =>
        sources.reduce((mm, source) => {
          const travel = { x: atX, y: atY, a: atX + atY, b: atX - atY }[source.along];
          return mm + source[axis] * Math.sin((2 * Math.PI * travel) / source.pitch);
        }, path[k][i]),
      );
      const nozzle = timeResponse(MACHINE[axis], command, STEP);
      return nozzle.map((mm, k) => (nozzle[k - 1] - 2 * mm + nozzle[k + 1]) / STEP ** 2 || 0);
    });
    const rows = Array.from(seconds, (_, k) => mount([x[k], y[k], 9810]));
    const channels = [0, 1, 2].map((c) => Float64Array.from(rows, (row) => row[c] + noise * gaussian()));
    return { degrees, speed, recording: { kind: 'recording', seconds, channels } };
  };
  return headings.flatMap((degrees) => speeds.map((speed) => record(degrees, speed)));
}
