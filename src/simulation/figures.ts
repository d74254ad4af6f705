// Everything that is measured about one route on one print.
import type { Profile } from '../profile/schema.js';
import type { AllowedAccel } from './allowed-accel.js';
import { uncertainFactors } from './nozzle.js';
import type { Route } from './routes.js';
import { type Errors, score, worstOf } from './score.js';
import type { Study } from './study-print.js';

/** docs/report.md defines each figure. */
export interface Figures {
  setting: string;
  pulses: Route['pulses'];
  nominal: Errors;
  worst: Errors;
  seconds: number;
  timeRatio: number;
  maxAccel: number;
  peakAccel: number;
  travelEffort: number;
  movesPerSecond: number;
  busiestSecond: number;
  bytes: number;
  simulatedShare: number;
  allowedAccel: AllowedAccel;
  /** The errors when the machine's frequencies are `percent` above the model's. */
  mismatch: (Errors & { percent: number })[];
}

const MISMATCH_PERCENTS = Array.from({ length: 13 }, (_, i) => -15 + 2.5 * i);

export function routeFigures(
  profile: Profile,
  study: Study,
  route: Route,
  allowedAccel: AllowedAccel,
): Figures {
  const uncertain = uncertainFactors(profile);
  const scores = score(profile, study.pieces, route, [
    ...uncertain,
    ...MISMATCH_PERCENTS.map((percent) => 1 + percent / 100),
  ]);
  const { travelEffort, ...nominal } = scores[0];
  const { seconds, moves, busiestSecond, maxAccel, bytes } = study.totals[route.file];
  return {
    setting: route.setting,
    pulses: route.pulses,
    nominal,
    worst: worstOf(scores.slice(0, uncertain.length)),
    seconds,
    timeRatio: seconds / study.totals.sliced.seconds,
    maxAccel,
    peakAccel: maxAccel * route.accelGain,
    travelEffort: travelEffort / study.share,
    movesPerSecond: moves / seconds,
    busiestSecond,
    bytes,
    simulatedShare: study.share,
    allowedAccel,
    mismatch: scores
      .slice(uncertain.length)
      .map(({ contour, p99, ringing }, i) => ({ percent: MISMATCH_PERCENTS[i], contour, p99, ringing })),
  };
}
