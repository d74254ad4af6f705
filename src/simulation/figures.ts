// Everything that is measured about each route on one print.
import type { Profile } from '../profile/schema.js';
import type { AllowedAccel } from './allowed-accel.js';
import {
  type ContourErrors,
  ContourMeter,
  type EdgeErrors,
  EdgeMeter,
  type Meter,
  travelEffort,
} from './meters.js';
import { ROUTE_KEYS, type Route, type RouteKey, byRoute } from './routes.js';
import { AS_MEASURED, score, uncertainConditions, worstOf } from './score.js';
import type { Study } from './study-print.js';
import type { Condition } from './trial.js';

export type Errors = EdgeErrors & ContourErrors;

/** docs/report.md defines each figure. */
export interface Figures {
  setting: string;
  pulses: Route['pulses'];
  nominal: Errors;
  worst: Errors;
  /** With the pressure advance 10% off, whichever way is worse. */
  meltOff: Errors;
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
const MISMATCHES = MISMATCH_PERCENTS.map((percent): Condition => ({ frequency: 1 + percent / 100 }));
const MELTS_OFF = [0.9, 1.1].map((melt): Condition => ({ frequency: 1, melt }));

function fullMeter(condition: Condition): Meter<{ errors: Errors; effort: number }> {
  const [edge, contour] = [new EdgeMeter(), new ContourMeter()];
  let effort = 0;
  return {
    add(outcome) {
      edge.add(outcome);
      contour.add(outcome);
      if (condition === AS_MEASURED) effort += travelEffort(outcome);
    },
    read: () => ({ errors: { ...edge.read(), ...contour.read() }, effort }),
  };
}

export function routeFigures(
  profile: Profile,
  study: Study,
  routes: Record<RouteKey, Route>,
  allowedAccels: Record<RouteKey, AllowedAccel>,
): Record<RouteKey, Figures> {
  const uncertain = uncertainConditions(profile);
  const conditions = [...uncertain, ...MELTS_OFF, ...MISMATCHES];
  const treatments = ROUTE_KEYS.map((key) => routes[key]);
  const readings = score(profile, study.pieces, treatments, conditions, fullMeter);
  return byRoute((key) => {
    const route = routes[key];
    const own = readings[ROUTE_KEYS.indexOf(key)];
    const errorsAt = (condition: Condition): Errors => own[conditions.indexOf(condition)].errors;
    const { seconds, moves, busiestSecond, maxAccel, bytes } = study.totals[route.file];
    return {
      setting: route.setting,
      pulses: route.pulses,
      nominal: errorsAt(AS_MEASURED),
      worst: worstOf(uncertain.map(errorsAt)),
      meltOff: worstOf(MELTS_OFF.map(errorsAt)),
      seconds,
      timeRatio: seconds / study.totals.sliced.seconds,
      maxAccel,
      peakAccel: maxAccel * route.accelGain,
      travelEffort: own[0].effort / study.share,
      movesPerSecond: moves / seconds,
      busiestSecond,
      bytes,
      simulatedShare: study.share,
      allowedAccel: allowedAccels[key],
      mismatch: MISMATCHES.map((condition, i) => ({ percent: MISMATCH_PERCENTS[i], ...errorsAt(condition) })),
    };
  });
}
