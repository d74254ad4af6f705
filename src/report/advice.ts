// The one sentence at the top of the report.
import type { Figures } from '../simulation/figures.js';
import type { RouteKey } from '../simulation/routes.js';
import { microns, signedPercent } from './wording.js';

type Facts = Pick<Figures, 'worst' | 'timeRatio' | 'peakAccel' | 'setting'>;

export interface Advice {
  route: RouteKey;
  sentence: string;
}

/** A change must remove this share of the error, and this many µm, to be worth making. */
const [LEAST_GAIN_SHARE, LEAST_GAIN_MICRONS] = [0.25, 2];
/** Ripples show more than a rounded corner does, so ringing may grow only by this factor, or to this many µm. */
const [MOST_RINGING_RATIO, UNSEEN_RINGING_MICRONS] = [1.5, 3];
const MOST_TIME_RATIO = 1.1;
/** From the least trouble to the most: a setting, a larger file, a plugin in the firmware. */
const CHANGES = ['bestShaper', 'gcode', 'pulses'] as const;
/** More trouble must be repaid with an error below this share of the easier change's. */
const WORTH_MORE_TROUBLE = 0.8;

/** Goes by the worst figures within the profile's uncertainty. `accelCeiling` is what the motors allow. */
export function advise(figures: Record<RouteKey, Facts>, hasShaper: boolean, accelCeiling: number): Advice {
  const today = figures.shaper.worst;
  const enough = Math.min((1 - LEAST_GAIN_SHARE) * today.contour, today.contour - LEAST_GAIN_MICRONS);
  const accurate = CHANGES.filter((key) => figures[key].worst.contour <= enough);
  const harmless = accurate.filter((key) => {
    const { worst, timeRatio, peakAccel } = figures[key];
    return (
      worst.ringing <= Math.max(MOST_RINGING_RATIO * today.ringing, UNSEEN_RINGING_MICRONS) &&
      timeRatio <= MOST_TIME_RATIO &&
      Math.round(peakAccel) <= Math.max(accelCeiling, figures.shaper.peakAccel)
    );
  });
  if (!harmless.length) {
    const keep = hasShaper ? 'Keep your input shaper' : 'Keep your printer as it is';
    const unless = accurate.length
      ? ' without more ringing, a slower print or more acceleration than your motors allow'
      : '';
    return {
      route: 'shaper',
      sentence: `${keep}: nothing here clearly improves on its ${microns(today.contour)} µm of simulated error${unless}.`,
    };
  }
  const route = harmless.reduce((easier, key) =>
    figures[key].worst.contour < WORTH_MORE_TROUBLE * figures[easier].worst.contour ? key : easier,
  );
  const { worst, timeRatio, setting } = figures[route];
  const action = {
    bestShaper: `Set your input shaper to ${setting}`,
    gcode: 'Process this print with Unring',
    pulses: "Use Unring's pulse plugin",
  }[route];
  const percent = 100 * (timeRatio - 1);
  const time =
    Math.abs(percent) < 0.05 ? 'in the same print time' : `for ${signedPercent(percent)} of print time`;
  return {
    route,
    sentence: `${action}: the worst simulated error falls from ${microns(today.contour)} to ${microns(worst.contour)} µm, ${time}.`,
  };
}
