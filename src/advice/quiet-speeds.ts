// What a fit of belt ripple means for an owner: the worst and the quietest wall speeds, as data, words and a plot.
import type { RippleFit } from '../calibrate/vibrations/fit-ripple.js';
import { highest, mean } from '../core/math/statistics.js';
import { wallRipple } from '../core/model/belt-ripple.js';
import { SEEN_FROM } from '../core/simulate/meters.js';
import { type Chart, lineCharts } from './report/line-chart.js';
import { microns, whole } from './report/wording.js';

/** A speed in mm/s, and the RMS ripple there in µm. */
interface AtSpeed {
  speed: number;
  ripple: number;
}

export interface WallSpeeds {
  /** As measured, over the headings that were tested: up to three peaks from the highest, and dips from the lowest. */
  worst: AtSpeed[];
  quietest: AtSpeed[];
  /** By the fit, for walls along X, Y and the diagonals. */
  byHeading: { degrees: number; worst: AtSpeed; quietest: AtSpeed }[];
}

const USUAL_HEADINGS = [0, 45, 90, 135];
const ALL_HEADINGS = Array.from({ length: 181 }, (_, degrees) => degrees);
/** Below this share, the fit says little about where the ripple is. */
const POOR_FIT = 0.4;

const rippleAt = ({ sources, machine }: RippleFit, degrees: number, speed: number): number =>
  1000 * wallRipple(sources, machine, { heading: (degrees * Math.PI) / 180, speed });

/** Every whole speed over the range that was tested, or an even two hundred of them. */
function speedsOf({ points }: RippleFit): number[] {
  const tested = points.map(({ speed }) => speed);
  const [low, high] = [Math.ceil(Math.min(...tested)), Math.max(...tested)];
  const step = Math.ceil((high - low) / 200);
  return Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, i) => low + i * step);
}

/** The highest points, or with a `sign` of -1 the lowest, that have no better one within a fifth of their speed. */
function extremes(curve: readonly AtSpeed[], sign: number): AtSpeed[] {
  const isBeaten = (point: AtSpeed): boolean =>
    curve.some(
      ({ speed, ripple }) =>
        Math.abs(Math.log(speed / point.speed)) < 0.2 && sign * ripple > sign * point.ripple,
    );
  return curve.filter((point) => !isBeaten(point)).sort((a, b) => sign * (b.ripple - a.ripple));
}

export function wallSpeeds(fit: RippleFit): WallSpeeds {
  const measured = [...new Set(fit.points.map(({ speed }) => speed))].map((speed) => {
    const powers = fit.points.filter((point) => point.speed === speed).map((point) => point.measured ** 2);
    return { speed, ripple: Math.sqrt(mean(powers)) };
  });
  const peaks = extremes(measured, 1);
  const half = peaks[0].ripple / 2;
  return {
    worst: peaks.filter(({ ripple }) => ripple >= half).slice(0, 3),
    quietest: extremes(measured, -1)
      .filter(({ ripple }, i) => !i || ripple < half)
      .slice(0, 3),
    byHeading: USUAL_HEADINGS.map((degrees) => {
      const curve = speedsOf(fit).map((speed) => ({ speed, ripple: rippleAt(fit, degrees, speed) }));
      const [worst, quietest] = [1, -1].map((sign) => highest(curve, ({ ripple }) => sign * ripple));
      return { degrees, worst, quietest };
    }),
  };
}

const headingName = (degrees: number): string =>
  ({ 0: 'along X', 90: 'along Y' })[degrees] ?? `at ${degrees}°`;
const speedText = ({ speed, ripple }: AtSpeed): string => `${whole(speed)} mm/s (${microns(ripple)} µm)`;

export const isPoorRippleFit = ({ sources, heldOut }: RippleFit): boolean =>
  sources.length > 0 && heldOut.explained < POOR_FIT;

export function describeSpeeds(fit: RippleFit, { worst, quietest, byHeading }: WallSpeeds): string[] {
  if (!fit.sources.length)
    return ['No belt ripple stands out from the noise, so there is no speed to avoid.'];
  const { miss, ripple, explained } = fit.heldOut;
  const faint = worst[0].ripple < SEEN_FROM.ripple ? ' Even that is probably too faint to see.' : '';
  return [
    `Walls ripple most near ${worst.map(speedText).join(', then ')}, as measured on the headings tested.${faint}`,
    `They are quietest at ${quietest.map(speedText).join(', then ')}.`,
    ...(isPoorRippleFit(fit) ? [] : byHeading).map(
      (each) =>
        `By the fit, walls ${headingName(each.degrees)} are worst near ${speedText(each.worst)} and quietest at ${speedText(each.quietest)}.`,
    ),
    `A fit to half of the speeds predicts the others to within ${microns(miss)} µm RMS, out of ${microns(ripple)}, and explains ${whole(100 * explained)}% of their variation.`,
  ];
}

/** An SVG image: each tested heading against speed, and then all headings by the fit. */
export function ripplePlot(fit: RippleFit, { worst, quietest }: WallSpeeds): string {
  const speeds = speedsOf(fit);
  const top = Math.max(
    1,
    ...fit.points.map(({ measured }) => measured),
    ...fit.points.map(({ fitted }) => fitted),
  );
  const y: Chart['y'] = { label: 'Ripple (µm RMS)', range: [0, Math.ceil(1.2 * top)] };
  const x: Chart['x'] = { label: 'Speed (mm/s)' };
  const fitted = (degrees: number): [number, number][] =>
    speeds.map((speed) => [speed, rippleAt(fit, degrees, speed)]);
  const tested = [...new Set(fit.points.map(({ degrees }) => degrees))].map((degrees): Chart => {
    const own = fit.points.filter((point) => point.degrees === degrees);
    const series = [
      { label: 'Measured', dots: true, points: own.map(({ speed, measured }) => [speed, measured] as const) },
      { label: 'Fitted', points: fitted(degrees) },
    ];
    return { title: `Walls ${headingName(degrees)}`, x, y, series };
  });
  const shown = [...new Set([...worst.slice(0, 2), quietest[0]].map(({ speed }) => speed))];
  const overview: Chart[] = [
    {
      title: 'Fitted, against speed',
      x,
      y: { label: y.label },
      series: USUAL_HEADINGS.map((degrees) => ({
        label: `Walls ${headingName(degrees)}`,
        points: fitted(degrees),
      })),
    },
    {
      title: 'Fitted, against heading',
      x: { label: 'Heading (degrees from X)', range: [0, 180] },
      y: { label: y.label },
      series: shown.map((speed) => ({
        label: `${speed} mm/s`,
        points: ALL_HEADINGS.map((degrees) => [degrees, rippleAt(fit, degrees, speed)]),
      })),
    },
  ];
  return lineCharts([...tested, ...overview], 2).text;
}
