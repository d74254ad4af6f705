// The Klipper shaper that suits an axis model best: the hardest baseline that needs nothing from us.
import { lagSeconds } from '../../klipper/pulses/scenarios.js';
import { type Complex, multiply, polar } from '../../core/math/complex.js';
import { frequencyResponse, scaleFrequencies } from '../../core/model/axis-model.js';
import {
  type Pulses,
  SHAPER_TYPES,
  type ShaperType,
  centred,
  shaperPulses,
} from '../../core/model/input-shapers.js';
import { machineModelAt, measuredHeights } from '../../core/model/machine-model.js';
import type { Profile } from '../../profile/schema.js';
import type { Axis } from '../../core/simulate/nozzle.js';
import { uncertainConditions } from '../../core/simulate/score.js';

interface TunedShaper {
  type: ShaperType;
  frequencyHz: number;
  damping: number;
  pulses: Pulses;
}

const DAMPINGS = [0.05, 0.075, 0.1, 0.125, 0.15];
const COARSE_RATIO = 1.05;
/** 8 to 240 Hz. */
const COARSE_HZ = Array.from({ length: 71 }, (_, i) => 8 * COARSE_RATIO ** i);
const FINE_STEP_HZ = 0.5;

/** 2 to 300 Hz. */
const SPECTRUM_HZ = Array.from({ length: 254 }, (_, i) => 2 * 1.02 ** i);
/** A print is a series of speed changes, which look sudden below about this frequency and gradual above it. */
const KNEE_HZ = 75;
/** The power of such a path in each band of the spectrum. */
const PATH_POWER = SPECTRUM_HZ.map((hz) => hz ** -3 / (1 + (hz / KNEE_HZ) ** 2));

/** The axis at every height and frequency error, less its steady lag, which no shaper changes. */
function responses(profile: Profile, axis: Axis): Complex[][] {
  return measuredHeights(profile).flatMap((z) =>
    uncertainConditions(profile).map(({ frequency }) => {
      const model = scaleFrequencies(machineModelAt(profile, z)[axis], frequency);
      const lag = lagSeconds(model);
      return SPECTRUM_HZ.map((hz) =>
        multiply(frequencyResponse(model, hz), polar(1, 2 * Math.PI * hz * lag)),
      );
    }),
  );
}

function worstSquaredError(pulses: Pulses, models: Complex[][]): number {
  const { amplitudes, times } = centred(pulses);
  const sums = new Float64Array(models.length);
  // Thousands of shapers are tried, so this loop makes no complex objects.
  for (let k = 0; k < SPECTRUM_HZ.length; k++) {
    let re = 0;
    let im = 0;
    for (let i = 0; i < times.length; i++) {
      re += amplitudes[i] * Math.cos(2 * Math.PI * SPECTRUM_HZ[k] * times[i]);
      im -= amplitudes[i] * Math.sin(2 * Math.PI * SPECTRUM_HZ[k] * times[i]);
    }
    for (let m = 0; m < models.length; m++) {
      const axis = models[m][k];
      sums[m] +=
        PATH_POWER[k] * ((re * axis.re - im * axis.im - 1) ** 2 + (re * axis.im + im * axis.re) ** 2);
    }
  }
  return Math.max(...sums);
}

/** The type, frequency and damping with the least worst-case error over the profile's uncertainty. */
export function bestShaper(profile: Profile, axis: Axis): TunedShaper {
  const models = responses(profile, axis);
  const least = (shapers: TunedShaper[]): TunedShaper => {
    const errors = shapers.map(({ pulses }) => worstSquaredError(pulses, models));
    return shapers[errors.indexOf(Math.min(...errors))];
  };
  const tune = (type: ShaperType, damping: number): TunedShaper => {
    const at = (frequencyHz: number): TunedShaper => ({
      type,
      frequencyHz,
      damping,
      pulses: shaperPulses(type, frequencyHz, damping),
    });
    const steps = least(COARSE_HZ.map(at)).frequencyHz / FINE_STEP_HZ;
    const [first, last] = [Math.floor(steps / COARSE_RATIO), Math.ceil(steps * COARSE_RATIO)];
    return least(Array.from({ length: last - first + 1 }, (_, i) => at((first + i) * FINE_STEP_HZ)));
  };
  return least(SHAPER_TYPES.flatMap((type) => DAMPINGS.map((damping) => tune(type, damping))));
}
