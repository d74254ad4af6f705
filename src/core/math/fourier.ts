// The discrete Fourier transform of a real signal whose length is a power of two.
import FFT from 'fft.js';
import { type Complex, complex } from './complex.js';

/** The bins from zero frequency up to and including half the sample rate. */
export function realSpectrum(samples: Float64Array): Complex[] {
  const parts = new Float64Array(2 * samples.length);
  new FFT(samples.length).realTransform(parts, samples);
  return Array.from({ length: samples.length / 2 + 1 }, (_, k) => complex(parts[2 * k], parts[2 * k + 1]));
}

/** The inverse of `realSpectrum`. */
export function realSignal(bins: readonly Complex[]): Float64Array {
  const length = 2 * (bins.length - 1);
  const [parts, signal] = [new Float64Array(2 * length), new Float64Array(2 * length)];
  bins.forEach(({ re, im }, k) => parts.set([re, im], 2 * k));
  const transform = new FFT(length);
  transform.completeSpectrum(parts);
  transform.inverseTransform(signal, parts);
  return Float64Array.from({ length }, (_, i) => signal[2 * i]);
}
