// What a capture file can hold, and what is measured from it.
import { UnringError } from '../../core/errors.js';
import type { Complex } from '../../core/math/complex.js';

export const AXIS_NAMES = ['x', 'y'] as const;
export type AxisName = (typeof AXIS_NAMES)[number];

/** Accelerometer samples, at rising times that need not be evenly spaced. */
export interface SensorRecording {
  kind: 'recording';
  seconds: Float64Array;
  /** mm/s² along each of the sensor's own three axes. */
  channels: readonly Float64Array[];
  /** The file stops in the middle of a line. */
  cutShort?: boolean;
}

/** Klipper's power spectral density of a sweep, which has no phase. */
export interface Spectrum {
  kind: 'spectrum';
  frequenciesHz: Float64Array;
  /** One for each of the sensor's axes, or only their sum. */
  densities: readonly Float64Array[];
  /** SHAPER_CALIBRATE divides the density by the frequency before it saves it. */
  dividedByFrequency: boolean;
}

export interface ResponsePoint {
  frequencyHz: number;
  /** Nozzle motion over commanded motion. */
  response: Complex;
  /** The standard error of `response`, where it is known. */
  noise?: number;
}

/** A frequency response, in order of rising frequency. */
export interface MeasuredResponse {
  kind: 'response';
  points: readonly ResponsePoint[];
  /** When false, only the size of each response means anything. */
  hasPhase: boolean;
}

export interface Capture {
  /** Names the capture in messages: its file, as the user gave it. */
  source: string;
  /** The name that Shake&Tune gave the recording inside the file. */
  label?: string;
  /** The nozzle's height in mm, where the user gave it. */
  z?: number;
  data: SensorRecording | Spectrum | MeasuredResponse;
}

/** A capture that cannot be used. The message continues a sentence that starts with the capture's name. */
export class CaptureError extends UnringError {
  override name = 'CaptureError';
}

/** Runs `work`, putting the capture's name before any complaint about it. */
export function namingCapture<Result>(source: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof CaptureError ? new UnringError(`${source} ${error.message}`) : error;
  }
}
