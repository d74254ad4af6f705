import { add, complex, magnitude, multiply, subtract } from '../../src/core/math/complex.js';
import { frequencyResponse, modalModel } from '../../src/core/model/axis-model.js';

/** Keeps the inverse finite where the axis hardly answers. */
const LEAST_POWER = 0.3 ** 2;

/**
 * The error that is left when one model's inverse drives the other, over the error with no compensation. Both are
 * the RMS of the nozzle's position after a step in acceleration, whose spectrum falls with the cube of frequency.
 */
export function compensationDifference(tuned, actual) {
  let [left, plain] = [0, 0];
  for (let hz = 8; hz < 130; hz += 0.25) {
    const [model, truth] = [tuned, actual].map((modes) => frequencyResponse(modalModel(modes), hz));
    const scale = complex(1 / (magnitude(model) ** 2 + LEAST_POWER));
    const inverse = multiply(add(complex(model.re, -model.im), complex(LEAST_POWER)), scale);
    left += magnitude(subtract(multiply(inverse, truth), complex(1))) ** 2 / hz ** 6;
    plain += magnitude(subtract(truth, complex(1))) ** 2 / hz ** 6;
  }
  return Math.sqrt(left / plain);
}
