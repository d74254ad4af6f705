// From a capture of any kind to the modes of its axis, or to the reason why it has none to give.
import { complex } from '../../math/complex.js';
import { fitLine, highest, mean } from '../../math/statistics.js';
import { type Capture, CaptureError, type MeasuredResponse, namingCapture } from '../captures/capture.js';
import { frequencyStep } from '../measure/estimate-response.js';
import type { SweepKnowledge } from '../measure/find-sweep.js';
import { adjustFit, firstGuess, fitModes } from './fit-modes.js';
import { type Identification, mainPeak } from './identification.js';
import { identifyRecording } from './identify-recording.js';
import { ALIGNED, type FitTarget, REFERENCE_HZ, alignmentAt } from './mode-problem.js';
import {
  WRONG_PART_REMEDY,
  checkPeak,
  lowFrequencyLevel,
  trustedPoints,
} from '../measure/response-faults.js';
import {
  type Points,
  between,
  dividedBy,
  gainOf,
  lastHz,
  lowBand,
  modelResidual,
  peakPoint,
  unwrappedPhases,
} from '../measure/response-points.js';
import { spectrumResponse } from '../measure/spectrum-response.js';

const [POOR_RESIDUAL, USELESS_RESIDUAL] = [0.2, 0.45];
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
  return { modes, points, harmonicPoints: [], hasPhase, residual, spread: 0, warnings };
}

function fitWarnings({ residual, points, modes }: Identification): string[] {
  const unexplained = `the model leaves ${Math.round(100 * residual)}% of it unexplained`;
  if (!(residual < USELESS_RESIDUAL)) {
    throw new CaptureError(
      `does not look like an axis: ${unexplained}. A part may be loose, or the sensor on the wrong part. ${WRONG_PART_REMEDY}`,
    );
  }
  const warnings =
    residual > POOR_RESIDUAL ? [`fits poorly: ${unexplained}. Look for a loose belt, part or sensor.`] : [];
  const topHz = lastHz(points);
  const isHighAtEdge = gainOf(points[points.length - 1]) > Math.max(1.5, 0.3 * gainOf(peakPoint(points)));
  if (isHighAtEdge && modes.some(({ frequency }) => frequency > 0.93 * topHz))
    warnings.push(
      `has a mode at the edge of the sweep, near ${topHz.toFixed(0)} Hz. A higher FREQ_END would measure it fully.`,
    );
  return warnings;
}

/** Throws an error that names the capture and the cause if it cannot be trusted. */
export function identifyCapture({ source, data }: Capture, knowledge: SweepKnowledge = {}): Identification {
  return namingCapture(source, () => {
    const found =
      data.kind === 'recording'
        ? identifyRecording(data, knowledge)
        : identifyResponse(data.kind === 'spectrum' ? spectrumResponse(data, knowledge) : data);
    return { ...found, warnings: [...found.warnings, ...fitWarnings(found)] };
  });
}

/** One model for repeated captures of an axis. Those without phase count only if there are no others. */
export function combineRepeats(repeats: readonly Identification[]): Identification {
  const hasPhase = repeats.some((repeat) => repeat.hasPhase);
  const used = repeats.filter((repeat) => repeat.hasPhase === hasPhase);
  if (used.length === 1) return used[0];
  const pooled = (lists: readonly Points[]): Points =>
    lists.flat().sort((a, b) => a.frequencyHz - b.frequencyHz);
  const points = pooled(used.map((repeat) => repeat.points));
  const harmonicPoints = pooled(used.map((repeat) => repeat.harmonicPoints));
  const best = highest(used, ({ residual }) => -residual);
  const target = { points: pooled([points, harmonicPoints]), hasPhase, unknown: [] };
  const modes = [...adjustFit(target, { modes: best.modes, alignment: ALIGNED }).modes].sort(
    (a, b) => a.frequency - b.frequency,
  );
  // Each capture's peak is sought near the common one, in case another peak is almost as high.
  const peakHz = mainPeak({ modes, points }).frequencyHz;
  const near = between(points, peakHz / 1.35, peakHz * 1.35);
  const spread = Math.max(
    ...used.map((repeat) =>
      Math.abs(mainPeak({ modes: repeat.modes, points: near }).frequencyHz / peakHz - 1),
    ),
  );
  const residual = Math.max(...used.map((repeat) => modelResidual(repeat.points, modes, hasPhase)));
  return { ...best, modes, points, harmonicPoints, residual, spread };
}
