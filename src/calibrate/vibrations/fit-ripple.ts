// Fits the sources of belt ripple to steady strokes: each is a line in the spectrum, times the axis's response.
import { type Complex, add, magnitude, multiply } from '../../core/math/complex.js';
import { clamp, toSignificantDigits } from '../../core/math/numbers.js';
import { highest, mean, median, sum } from '../../core/math/statistics.js';
import { type AxisModel, frequencyResponse, modalModel } from '../../core/model/axis-model.js';
import { type RippleSource, edgePower, teethPerMm, wallRipple } from '../../core/model/belt-ripple.js';
import type { MachineModel } from '../../core/model/machine-model.js';
import { AXIS_NAMES, type AxisName, CaptureError } from '../captures/capture.js';
import { LEAST_SPEED, type Shake, type SteadyStroke } from './steady-strokes.js';

type Teeth = Pick<RippleSource, 'along' | 'pitch'>;

/** RMS of a wall's edges, in µm. */
export interface RipplePoint {
  degrees: number;
  speed: number;
  measured: number;
  fitted: number;
}

export interface RippleFit {
  sources: RippleSource[];
  /** The one that was given, or else one mode for each axis that suits the strokes. */
  machine: MachineModel;
  points: RipplePoint[];
  /** Of a fit to every other speed, at the rest: its RMS miss and the RMS ripple in µm, and the share of the variance that it explains. */
  heldOut: { miss: number; ripple: number; explained: number };
}

/** In mm: GT2, which nearly all printers have, and its kin. */
const BELT_PITCHES = [2, 1.5, 3];
/** Lower down, a sensor's noise looks like many µm. */
const LEAST_HZ = 12;
/** In mm: about how far the model misses where there is no noise. */
const USUAL_MISS = 0.001;
/** In mm. The profile takes no larger source, and a smaller one leaves no mark even at a resonance. */
const [LEAST_SOURCE, MOST_SOURCE] = [0.00005, 0.1];
/** A line must stand this far above the frequencies beside it, in power, in half of the strokes. */
const LEAST_PROMINENCE = 2;
const LEAST_SPEEDS = 6;

const square = (value: Complex): number => magnitude(value) ** 2;
const conjugate = ({ re, im }: Complex): Complex => ({ re, im: -im });
const hertzOf = (teeth: Teeth, { speed, heading }: SteadyStroke): number =>
  speed * teethPerMm(teeth, heading);
const isFelt = (hertz: number, stroke: SteadyStroke): boolean =>
  hertz >= Math.max(LEAST_HZ, 2 * stroke.resolutionHz) && hertz + 3 * stroke.resolutionHz <= stroke.highestHz;
const overlap = (one: Teeth, other: Teeth, stroke: SteadyStroke): boolean =>
  Math.abs(hertzOf(one, stroke) - hertzOf(other, stroke)) < stroke.resolutionHz;

/** Each belt's teeth and their second harmonic. On a CoreXY, teeth that run over an idler also count X or Y. */
function candidates(pitch: number, isCoreXY: boolean): Teeth[] {
  const belts = isCoreXY ? (['a', 'b'] as const) : AXIS_NAMES;
  return [
    ...belts.map((along) => ({ along, pitch })),
    ...(isCoreXY ? AXIS_NAMES.map((along) => ({ along, pitch })) : []),
    ...belts.map((along) => ({ along, pitch: pitch / 2 })),
  ];
}

/** Of sources that share a line in every stroke, as X and Y do on diagonals, only the first is kept. */
const distinct = (all: readonly Teeth[], strokes: readonly SteadyStroke[]): Teeth[] =>
  all.filter((teeth, i) =>
    all.slice(0, i).every((earlier) => strokes.some((stroke) => !overlap(teeth, earlier, stroke))),
  );

interface Line extends Shake {
  hertz: number;
}

/** From the strokes in which no other source shares the line. */
function linesOf(teeth: Teeth, all: readonly Teeth[], strokes: readonly SteadyStroke[]): Line[] {
  return strokes.flatMap((stroke) => {
    const hertz = hertzOf(teeth, stroke);
    const isAlone = all.every((other) => other === teeth || !overlap(teeth, other, stroke));
    return isAlone && isFelt(hertz, stroke) ? { hertz, ...stroke.shakeAt(hertz) } : [];
  });
}

const prominence = (lines: readonly Line[], axis: AxisName): number =>
  median(lines.map((line) => square(line[axis]) / line.background[axis])) || 0;

/** The command's amplitude that best gives these lines, and the weighted squares that it accounts for. */
function fitAmplitude(
  lines: readonly Line[],
  axis: AxisName,
  model: AxisModel,
): { mm: number; gain: number } {
  let [product, norm] = [0, 0];
  for (const { hertz, background, [axis]: shake } of lines) {
    const response = magnitude(frequencyResponse(model, hertz));
    const weight = 1 / (USUAL_MISS ** 2 + background[axis] / (1 + response ** 2));
    product += weight * response * Math.sqrt(Math.max(square(shake) - background[axis], 0));
    norm += weight * response ** 2;
  }
  return norm ? { mm: product / norm, gain: product ** 2 / norm } : { mm: 0, gain: 0 };
}

function fitSource(teeth: Teeth, lines: readonly Line[], machine: MachineModel): RippleSource[] {
  const [x, y] = AXIS_NAMES.map((axis) => {
    const { mm } = fitAmplitude(lines, axis, machine[axis]);
    const isReal = mm >= LEAST_SOURCE && prominence(lines, axis) >= LEAST_PROMINENCE;
    return isReal ? toSignificantDigits(Math.min(mm, MOST_SOURCE), 3) : 0;
  });
  // Whether the two axes are pushed the same way or opposite ways decides whether a diagonal wall wavers or bulges.
  const agreement = lines.reduce(
    (total, line) => {
      const [ofX, ofY] = AXIS_NAMES.map((axis) =>
        multiply(line[axis], conjugate(frequencyResponse(machine[axis], line.hertz))),
      );
      return add(total, multiply(ofX, conjugate(ofY)));
    },
    { re: 0, im: 0 } as Complex,
  );
  return x || y ? [{ ...teeth, x, y: x && y && agreement.re < 0 ? -y : y }] : [];
}

/** 15 to 150 Hz. */
const SINGLE_MODES = Array.from({ length: 117 }, (_, i) => 15 * 1.02 ** i).flatMap((frequency) =>
  [0.03, 0.06, 0.12].map((damping) => ({ frequency, damping, share: 1 })),
);

/** For a printer with no profile. */
function guessMachine(lines: readonly Line[][]): MachineModel {
  const models = SINGLE_MODES.map((mode) => modalModel([mode]));
  const [x, y] = AXIS_NAMES.map((axis) => {
    const clear = lines.filter((own) => prominence(own, axis) >= LEAST_PROMINENCE);
    return highest(models, (model) => sum(clear.map((own) => fitAmplitude(own, axis, model).gain)));
  });
  return { x, y };
}

/** In mm²: what the lines of these teeth do to a wall, less what the frequencies beside them would. */
function measuredPower(all: readonly Teeth[], stroke: SteadyStroke): number {
  const powers = distinct(all, [stroke]).map((teeth) => {
    const hertz = hertzOf(teeth, stroke);
    if (!isFelt(hertz, stroke)) return 0;
    const shake = stroke.shakeAt(hertz);
    const [x, y] = AXIS_NAMES.map((axis) => {
      const share = clamp(1 - shake.background[axis] / square(shake[axis]), 0, 1) || 0;
      return multiply(shake[axis], { re: Math.sqrt(share), im: 0 });
    });
    return edgePower({ x, y }, hertz / stroke.speed, stroke.heading);
  });
  return sum(powers);
}

/** Strokes along the diagonals mean a CoreXY. */
export const areDiagonal = (strokes: readonly { degrees: number }[]): boolean =>
  strokes.some(({ degrees }) => degrees % 90);

export function fitRipple(strokes: readonly SteadyStroke[], given?: MachineModel): RippleFit {
  const speeds = [...new Set(strokes.map(({ speed }) => speed))].sort((a, b) => a - b);
  if (speeds.length < LEAST_SPEEDS)
    throw new CaptureError(
      `has steady strokes at ${speeds.length} speeds from ${LEAST_SPEED} mm/s up, and a fit needs ${LEAST_SPEEDS}. ` +
        'Check that the accelerometer is fixed to the part that moves, and record more speeds.',
    );
  const choices = BELT_PITCHES.map((pitch) => distinct(candidates(pitch, areDiagonal(strokes)), strokes));
  const teeth = highest(choices, (all) =>
    sum(
      all
        .slice(0, 2)
        .flatMap((belt) => AXIS_NAMES.map((axis) => prominence(linesOf(belt, [], strokes), axis))),
    ),
  );
  const fitTo = (some: readonly SteadyStroke[]): Pick<RippleFit, 'sources' | 'machine'> => {
    const lines = teeth.map((each) => linesOf(each, teeth, some));
    const machine = given ?? guessMachine(lines);
    return { machine, sources: teeth.flatMap((each, i) => fitSource(each, lines[i], machine)) };
  };
  const whole = fitTo(strokes);
  const walls = [...new Map(strokes.map((stroke) => [`${stroke.degrees} ${stroke.speed}`, stroke])).values()]
    .sort((a, b) => a.degrees - b.degrees || a.speed - b.speed)
    .map(({ degrees, heading, speed }) => {
      const own = strokes.filter((stroke) => stroke.degrees === degrees && stroke.speed === speed);
      // Where no line stands out there is only noise to measure.
      const power = mean(
        own.map((stroke) => measuredPower(whole.sources.length ? whole.sources : teeth, stroke)),
      );
      return { degrees, heading, speed, measured: 1000 * Math.sqrt(power) };
    });

  const isHeldOut = ({ speed }: { speed: number }): boolean => speeds.indexOf(speed) % 2 === 1;
  const half = fitTo(strokes.filter((stroke) => !isHeldOut(stroke)));
  const others = walls.filter(isHeldOut);
  const rms = (values: number[]): number => Math.sqrt(mean(values.map((value) => value ** 2)));
  const measured = others.map((wall) => wall.measured);
  const miss = rms(others.map((wall) => wall.measured - 1000 * wallRipple(half.sources, half.machine, wall)));
  const spread = rms(measured.map((value) => value - mean(measured)));
  return {
    ...whole,
    points: walls.map(({ heading, ...wall }) => ({
      ...wall,
      fitted: 1000 * wallRipple(whole.sources, whole.machine, { heading, speed: wall.speed }),
    })),
    heldOut: { miss, ripple: rms(measured), explained: Math.max(1 - (miss / spread) ** 2, 0) || 0 },
  };
}
