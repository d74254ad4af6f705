// The sentences at the top of the report: what to do, and whether it could be seen.
import type { FasterTotals } from '../../core/plan/faster/faster.js';
import type { ProcessSummary } from '../../core/contract.js';
import type { Figures } from '../study/figures.js';
import type { ByRoute, RouteKey } from '../study/routes.js';
import { SEEN_FROM } from '../../core/simulate/meters.js';
import { weigh, weighFaster } from '../verdict.js';
import { fasterSentence, savesTime } from './faster-wording.js';
import { IDEAL, duration, microns, signedPercent, whole } from './wording.js';

type Facts = Pick<Figures, 'nominal' | 'worst' | 'timeRatio' | 'peakAccel' | 'setting'>;

export interface Advice {
  route: RouteKey;
  sentence: string;
  /** Whether the advised route, or else processing, would look any different. */
  visibility: string;
}

const MOST_TIME_RATIO = 1.1;
/** From the least trouble to the most: a setting, a larger file, a plugin in the firmware. */
const CHANGES = ['shortSmoothing', 'bestShaper', 'gcode', 'pulses'] as const;
/** More trouble must be repaid with an error below this share of the easier change's. */
const WORTH_MORE_TROUBLE = 0.8;
/** A fault that shows must shrink to this share for the difference to show. */
const SEEN_SHARE = 2 / 3;

function visibility({ nominal: today }: Facts, { nominal: changed }: Facts): string {
  const improves = (figure: keyof typeof SEEN_FROM): boolean =>
    today[figure] >= SEEN_FROM[figure] && changed[figure] <= SEEN_SHARE * today[figure];
  const seen = [
    improves('peak') &&
      `crisper corners, whose edges go from ${whole(today.peak)} to ${whole(changed.peak)} µm out of place`,
    improves('ripple') &&
      `smoother flat walls in raking light, as their ripple falls from ${microns(today.ripple)} to ${microns(changed.ripple)} µm`,
  ].filter(Boolean);
  if (seen.length) return `At best, you could see up close ${seen.join(', and ')}.`;
  const isFaint = today.peak < SEEN_FROM.peak && today.ripple < SEEN_FROM.ripple;
  return isFaint
    ? `You would probably not see a difference: ${IDEAL.where}, today's corners are already within ${whole(today.peak)} µm, and the ripple is too faint to catch the light.`
    : 'You would probably not see an improvement: the corners and the ripple that show today would still show.';
}

/** `motorAccel` is what the motors allow. */
export function advise(figures: ByRoute<Facts>, hasShaper: boolean, motorAccel: number): Advice {
  const today = figures.shaper;
  const changes = CHANGES.flatMap((route) => {
    const facts = figures[route];
    return facts ? { route, facts, verdict: weigh(today, facts) } : [];
  });
  const accurate = changes.filter(({ verdict }) => verdict === 'worthwhile' || verdict === 'ripples');
  const harmless = accurate.filter(
    ({ facts, verdict }) =>
      verdict === 'worthwhile' &&
      facts.timeRatio <= MOST_TIME_RATIO &&
      Math.round(facts.peakAccel) <= Math.max(motorAccel, today.peakAccel),
  );
  if (!harmless.length) {
    const keep = hasShaper ? 'Keep your input shaper' : 'Keep your printer as it is';
    const unless = accurate.length
      ? ' without more ripple, a slower print or more acceleration than your motors allow'
      : '';
    return {
      route: 'shaper',
      sentence: `${keep}: nothing here clearly improves on its ${microns(today.nominal.edge)} µm of simulated edge error${unless}.`,
      visibility: visibility(today, figures.gcode),
    };
  }
  const { route, facts } = harmless.reduce((easier, harder) =>
    harder.facts.worst.edge < WORTH_MORE_TROUBLE * easier.facts.worst.edge ? harder : easier,
  );
  const action = {
    shortSmoothing: `Keep your shaper and give pressure advance a ${facts.setting}`,
    bestShaper: `Set your input shaper to ${facts.setting}`,
    gcode: 'Process this print with Unring',
    pulses: "Use Unring's pulse plugin",
  }[route];
  const percent = 100 * (facts.timeRatio - 1);
  const time =
    Math.abs(percent) < 0.05 ? 'in the same print time' : `for ${signedPercent(percent)} of print time`;
  return {
    route,
    sentence: `${action}: ${IDEAL.where}, the simulated edge error falls from ${microns(today.nominal.edge)} to ${microns(facts.nominal.edge)} µm, ${time}.`,
    visibility: visibility(today, facts),
  };
}

/** With --faster. `fasterShaper` is the printer's own shaper at about the pace that was chosen, if one was. */
export function adviseFaster(
  { shaper, gcode }: ByRoute<Facts>,
  summary: ProcessSummary & { faster: FasterTotals },
  usual: Advice,
  fasterShaper: Figures['atFasterPace'],
): Advice {
  const keepsQuality = weighFaster(shaper, gcode) !== 'worse';
  const headline = fasterSentence(summary, summary.faster, keepsQuality);
  if (!savesTime(summary)) return { ...usual, sentence: `${headline}. ${usual.sentence}` };
  const today = microns(shaper.nominal.edge);
  const times = `${duration(summary.outputSeconds)} in place of ${duration(summary.slicedSeconds)}`;
  const pace =
    fasterShaper &&
    `${whole(fasterShaper.accel)} mm/s² and ${fasterShaper.cornerVelocity} mm/s round corners`;
  return {
    route: keepsQuality ? 'gcode' : 'shaper',
    sentence: `${headline}: ${times}, with ${microns(gcode.nominal.edge)} µm of simulated edge error against today's ${today}.`,
    visibility: [
      keepsQuality ? 'At best, the print looks no worse than it does today.' : 'The print may look worse.',
      ...(pace
        ? [
            `At that pace, about ${pace}, your shaper would go from ${today} to ${microns(fasterShaper.edge)} µm.`,
          ]
        : []),
    ].join(' '),
  };
}
