// From a capture of any kind to the modes of its axis, or to the reason why it has none to give.
import { complex } from '../../core/math/complex.js';
import { fitLine, mean } from '../../core/math/statistics.js';
import { type Capture, type MeasuredResponse, namingCapture } from '../captures/capture.js';
import { frequencyStep } from '../sweeps/estimate-response.js';
import type { SweepKnowledge } from '../sweeps/find-sweep.js';
import { checkFit } from './fit-checks.js';
import { firstGuess, fitModes } from './fit-modes.js';
import { type Identification, withFittedModes } from './identification.js';
import { identifyRecording } from './identify-recording.js';
import { ALIGNED, type FitTarget, REFERENCE_HZ, alignmentAt } from './mode-problem.js';
import { checkPeak, lowFrequencyLevel, trustedPoints } from '../sweeps/response-faults.js';
import {
  type Points,
  between,
  dividedBy,
  lowBand,
  modelResidual,
  unwrappedPhases,
} from '../sweeps/response-points.js';
import { spectrumResponse } from '../sweeps/spectrum-response.js';

const [LOWEST_HZ, HIGHEST_HZ] = [1, 400];
const NOTABLE_LAG_MS = 0.2;
const NO_PHASE =
  'holds magnitudes but no phase, so the model is less sure and its uncertainty is wider. ' +
  'TEST_RESONANCES with OUTPUT=raw_data keeps the phase.';

/** Averages neighbours in a table that has more rows than a fit needs. */
function thinned(points: Points): Points {
  const groups: Points[number][][] = [];
  for (const point of between(points, LOWEST_HZ, HIGHEST_HZ)) {
    const group = groups.at(-1);
    if (group && point.frequencyHz < group[0].frequencyHz + frequencyStep(point.frequencyHz))
      group.push(point);
    else groups.push([point]);
  }
  return groups.map((group) => ({
    frequencyHz: mean(group.map(({ frequencyHz }) => frequencyHz)),
    response: complex(
      mean(group.map(({ response }) => response.re)),
      mean(group.map(({ response }) => response.im)),
    ),
  }));
}

function identifyResponse(response: MeasuredResponse): Identification {
  const { hasPhase } = response;
  const measured = trustedPoints(thinned(response.points));
  const level = lowFrequencyLevel(measured);
  const scaled = dividedBy(measured, () => complex(level));
  checkPeak(scaled);
  const target: FitTarget = {
    points: scaled,
    hasPhase,
    unknown: hasPhase ? ['logGain', 'delay'] : ['logGain'],
  };
  // The sensor may have faced backwards, and its filter delays everything.
  const { slope, intercept } = fitLine(unwrappedPhases(lowBand(scaled)));
  const start = {
    ...ALIGNED,
    offset: Math.PI * Math.round(intercept / Math.PI),
    delay: slope * REFERENCE_HZ,
  };
  const { modes, alignment } = fitModes(target, firstGuess(target, start));
  const points = dividedBy(scaled, (hz) => alignmentAt(alignment, hz));
  const residual = modelResidual(points, modes, hasPhase);
  const warnings = hasPhase ? [] : [NO_PHASE];
  const lagMs = (-1000 * alignment.delay) / (2 * Math.PI * REFERENCE_HZ);
  if (hasPhase && Math.abs(lagMs) > NOTABLE_LAG_MS)
    warnings.push(
      `lags by ${lagMs.toFixed(1)} ms at every frequency, which is taken to be the sensor's delay and left out of the model.`,
    );
  return withFittedModes({ points, harmonicPoints: [], hasPhase, residual, spread: 0, warnings }, modes);
}

/** Throws an error that names the capture and the cause if it cannot be trusted. */
export function identifyCapture({ source, data }: Capture, knowledge: SweepKnowledge = {}): Identification {
  return namingCapture(source, () => {
    const found =
      data.kind === 'recording'
        ? identifyRecording(data, knowledge)
        : identifyResponse(data.kind === 'spectrum' ? spectrumResponse(data, knowledge) : data);
    return { ...found, warnings: [...found.warnings, ...checkFit(found)] };
  });
}
