// Sums up the errors of many trials, in fixed memory. All figures are in µm, weighted by the length of line.
import { isLaying } from './contour.js';
import { STEP_SECONDS, squaredAccelAt } from './sampled-motion.js';
import type { SimulatedPiece } from './simulation.js';

export interface Meter<Reading> {
  add(simulated: SimulatedPiece): void;
  read(): Reading;
}

/** RMS, all but `peak`. */
export interface EdgeErrors {
  /** How far the line's edges are from where they were sliced: the root of offset² + width². */
  edge: number;
  /** How far from each sliced point the nozzle passes. */
  offset: number;
  /** The error of the line's half-width. */
  width: number;
  /** The edge error on flat walls alone. */
  ripple: number;
  /** The edge error that the worst hundredth of the line exceeds: in practice, at corners. */
  peak: number;
}

/**
 * Rules of thumb, in µm: a glossy wall shows ripples from about a quarter of a usual microstep, and a corner looks
 * different once its edge is out by about a tenth of a line's width.
 */
export const SEEN_FROM = { ripple: 3, peak: 45 };

export interface ContourErrors {
  contour: number;
  p99: number;
  ringing: number;
}

/** Bins are even in the square root of the error: 0.04 µm wide at 1 µm, and the last is at 10 mm. */
const [BINS, BINS_PER_ROOT_MICRON] = [5000, 50];

class MeanSquare {
  protected weight = 0;
  private sum = 0;

  add(squaredMm: number, weight: number): void {
    this.weight += weight;
    this.sum += weight * squaredMm;
  }

  rms(): number {
    return this.weight && 1000 * Math.sqrt(this.sum / this.weight);
  }
}

class Distribution {
  private readonly histogram = new Float64Array(BINS);

  add(squaredMm: number, weight: number): void {
    const bin = Math.round(Math.sqrt(1000 * Math.sqrt(squaredMm)) * BINS_PER_ROOT_MICRON);
    this.histogram[Math.min(bin, BINS - 1)] += weight;
  }

  p99(): number {
    let left = 0.99 * this.histogram.reduce((a, b) => a + b);
    return (this.histogram.findIndex((weight) => (left -= weight) <= 1e-9) / BINS_PER_ROOT_MICRON) ** 2;
  }
}

export class EdgeMeter implements Meter<EdgeErrors> {
  private readonly offset = new MeanSquare();
  private readonly width = new MeanSquare();
  private readonly flat = new MeanSquare();
  private readonly edges = new Distribution();

  add(simulated: SimulatedPiece): void {
    const { probes, errors } = simulated.line();
    const { x, y, width } = errors;
    for (let n = probes.first; n < probes.end; n++) {
      if (Number.isNaN(width[n])) continue;
      const offset2 = x[n] * x[n] + y[n] * y[n];
      const width2 = width[n] * width[n];
      this.offset.add(offset2, 1);
      this.width.add(width2, 1);
      this.edges.add(offset2 + width2, 1);
      this.flat.add(offset2 + width2, probes.isFlat[n]);
    }
  }

  read(): EdgeErrors {
    const [offset, width] = [this.offset.rms(), this.width.rms()];
    return {
      edge: Math.hypot(offset, width),
      offset,
      width,
      ripple: this.flat.rms(),
      peak: this.edges.p99(),
    };
  }
}

export class ContourMeter implements Meter<ContourErrors> {
  private readonly all = new MeanSquare();
  private readonly flat = new MeanSquare();
  private readonly distances = new Distribution();

  add(simulated: SimulatedPiece): void {
    const { samples, squaredErrors } = simulated.contour();
    for (let n = 0; n < samples.length; n++) {
      const { weightMm, isFlat } = samples[n];
      this.all.add(squaredErrors[n], weightMm);
      this.distances.add(squaredErrors[n], weightMm);
      if (isFlat) this.flat.add(squaredErrors[n], weightMm);
    }
  }

  read(): ContourErrors {
    return { contour: this.all.rms(), p99: this.distances.p99(), ringing: this.flat.rms() };
  }
}

/** The integral of squared nozzle acceleration while no filament is laid, in m²/s³. */
export function travelEffort({ motion, nozzle }: SimulatedPiece): number {
  let sum = 0;
  for (let k = motion.first; k < motion.end; k++) if (!isLaying(motion, k)) sum += squaredAccelAt(nozzle, k);
  return (sum * STEP_SECONDS) / 1e6;
}
