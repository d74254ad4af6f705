// The top of the report: the verdict on the processed file, and any other way of printing that would serve better.
import { motorLimitsFor } from '../../core/plan/motor-limits.js';
import type { Profile } from '../../profile/schema.js';
import type { Figures } from '../study/figures.js';
import type { ByRoute, RouteKey } from '../study/routes.js';
import { verdictWords } from '../verdict-words.js';
import { type PrintVerdict, judge } from '../verdict.js';
import { microns, whole } from './wording.js';

type Facts = Pick<Figures, 'nominal' | 'worst' | 'peakAccel' | 'setting' | 'atFasterPace'>;

export interface Advice {
  /** The way of printing that the verdict chooses. None if either would do. */
  route?: 'gcode' | 'shaper';
  alternative?: RouteKey;
  sentence: string;
  /** The verdict's reason, and what else there is to know. */
  visibility: string;
}

/** From the least trouble to the most: a setting, a larger file, a plugin in the firmware. */
const CHANGES = ['shortSmoothing', 'bestShaper', 'gcode', 'pulses'] as const;
/** More trouble must be repaid with an error below this share of the easier change's. */
const WORTH_MORE_TROUBLE = 0.8;

/** The best change for its trouble among those that would show, unless that is the processed file. */
function alternativeTo(
  { kind }: PrintVerdict,
  profile: Profile,
  figures: ByRoute<Facts>,
): RouteKey | undefined {
  if (kind === 'sooner') return undefined;
  const mostAccel = Math.max(motorLimitsFor(profile).accel, figures.shaper.peakAccel);
  let best: { route: RouteKey; edge: number } | undefined;
  for (const route of CHANGES) {
    const after = figures[route];
    if (!after || after.worst.edge >= WORTH_MORE_TROUBLE * (best?.edge ?? Infinity)) continue;
    const isSharper =
      route === 'gcode'
        ? kind === 'sharper'
        : judge(profile, { before: figures.shaper, after }).kind === 'sharper' &&
          Math.round(after.peakAccel) <= mostAccel;
    if (isSharper) best = { route, edge: after.worst.edge };
  }
  return best?.route === 'gcode' ? undefined : best?.route;
}

function alternativeSentence(route: RouteKey, { setting, nominal }: Facts): string {
  const action =
    route === 'pulses'
      ? "use Unring's pulse plugin"
      : route === 'bestShaper'
        ? `set your input shaper to ${setting}`
        : `give pressure advance a ${setting}`;
  return `The sliced file would come to ${microns(nominal.edge)} µm if you ${action}.`;
}

export function advise(verdict: PrintVerdict, profile: Profile, figures: ByRoute<Facts>): Advice {
  const { time, headline, reason } = verdictWords(verdict);
  const alternative = alternativeTo(verdict, profile, figures);
  const pace = verdict.savesTime && figures.shaper.atFasterPace;
  const asides = [
    pace &&
      `At that pace, about ${whole(pace.accel)} mm/s² and ${pace.cornerVelocity} mm/s round corners, your shaper would go from ${microns(verdict.before.edge)} to ${microns(pace.edge)} µm.`,
    alternative && alternativeSentence(alternative, figures[alternative] as Facts),
  ];
  return {
    route: ({ changed: 'gcode', today: 'shaper', either: undefined } as const)[verdict.choice],
    alternative,
    sentence: time ? `${time} ${headline}` : headline,
    visibility: [reason, ...asides].filter(Boolean).join(' '),
  };
}
