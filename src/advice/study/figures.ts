// Everything that is measured about each route on one print.
import { timedPieces } from '../../core/simulate/sampling/print-sampler.js';
import type { Profile } from '../../profile/schema.js';
import type { AllowedAccel } from './allowed-accel.js';
import {
  type ContourErrors,
  ContourMeter,
  type EdgeErrors,
  EdgeMeter,
  type Meter,
  travelEffort,
} from '../../core/simulate/meters.js';
import { type ByRoute, type Route, routeEntries } from './routes.js';
import { AS_MEASURED, score, uncertainConditions, worstOf } from '../../core/simulate/score.js';
import type { Study } from './study-print.js';
import type { Condition } from '../../core/simulate/simulation.js';

export type Errors = EdgeErrors & ContourErrors;

/** docs/reference/report.md defines each figure. */
export interface Figures {
  setting: string;
  pulses: Route['pulses'];
  smoothSeconds: Route['smoothSeconds'];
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
  /** For the printer's own shaper, with --faster: its edge error at about the pace that was chosen. */
  atFasterPace?: { accel: number; cornerVelocity: number; edge: number };
  /** The errors when the machine's frequencies are `percent` above the model's. */
  mismatch: (Errors & { percent: number })[];
}

const MISMATCH_PERCENTS = Array.from({ length: 13 }, (_, i) => -15 + 2.5 * i);
const MISMATCHES = MISMATCH_PERCENTS.map((percent): Condition => ({ frequency: 1 + percent / 100 }));
const MELTS_OFF = [0.9, 1.1].map((melt): Condition => ({ frequency: 1, melt }));

/** How the errors grow under those conditions is found on this many pieces, and scaled to the whole sample. */
const MOST_TREND_PIECES = 16;

function scaled(errors: Errors, from: Errors, to: Errors): Errors {
  const keys = Object.keys(errors) as (keyof Errors)[];
  const scale = (key: keyof Errors): number =>
    from[key] ? to[key] * (errors[key] / from[key]) : errors[key];
  return { ...errors, ...Object.fromEntries(keys.map((key) => [key, scale(key)])) };
}

function fullMeter(condition: Condition): Meter<{ errors: Errors; effort: number }> {
  const [edge, contour] = [new EdgeMeter(), new ContourMeter()];
  let effort = 0;
  return {
    add(simulated) {
      edge.add(simulated);
      contour.add(simulated);
      if (condition === AS_MEASURED) effort += travelEffort(simulated);
    },
    read: () => ({ errors: { ...edge.read(), ...contour.read() }, effort }),
  };
}

export function routeFigures(
  profile: Profile,
  study: Study,
  routes: ByRoute<Route>,
  allowedAccels: Record<string, AllowedAccel>,
): ByRoute<Figures> {
  const uncertain = uncertainConditions(profile);
  const entries = routeEntries(routes);
  const treatments = entries.map(([, route]) => route);
  const { drafts, usualFlow } = study;
  const readings = score(profile, timedPieces(drafts), treatments, uncertain, fullMeter, usualFlow);
  const stride = Math.ceil(drafts.length / MOST_TREND_PIECES);
  const fewer = timedPieces(drafts.filter((_, i) => i % stride === 0));
  const trends = score(profile, fewer, treatments, [...MISMATCHES, ...MELTS_OFF], fullMeter, usualFlow);
  const figures = entries.map(([key, route], index): [string, Figures] => {
    const own = readings[index];
    const nominal = own[0].errors;
    const base = trends[index][MISMATCH_PERCENTS.indexOf(0)].errors;
    const trend = trends[index].map(({ errors }) => scaled(errors, base, nominal));
    const { seconds, moves, busiestSecond, maxAccel, bytes } = study.totals[route.file];
    return [
      key,
      {
        setting: route.setting,
        pulses: route.pulses,
        smoothSeconds: route.smoothSeconds,
        nominal,
        worst: worstOf(own.map(({ errors }) => errors)),
        meltOff: worstOf(trend.slice(MISMATCHES.length)),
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
        mismatch: MISMATCH_PERCENTS.map((percent, i) => ({ percent, ...trend[i] })),
      },
    ];
  });
  return Object.fromEntries(figures) as ByRoute<Figures>;
}
