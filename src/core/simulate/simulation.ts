// The simulator: one piece of a print, printed in some way on some machine.
import { type Excerpt, type Piece, stretchOf } from './sampling/piece.js';
import { runInSeconds } from './sampling/print-sampler.js';
import { knowsAdvance } from '../gcode/moves.js';
import type { Melt } from '../model/extruder.js';
import type { Profile } from '../../profile/schema.js';
import { withBeltTeeth } from './belt-teeth.js';
import { type ExtrudedSample, pairByFilament, squaredContourErrors } from './contour.js';
import { type LineErrors, type SearchRanges, closestPasses, searchRanges, widthErrors } from './edge.js';
import { type Shaping, machineFor, nozzlePath, shapedCommand } from './nozzle.js';
import { plasticExtruded } from './plastic.js';
import { type Probes, placeProbes } from './probes.js';
import { type SampledMotion, type XySeries, flatSamples, sampleMotion } from './sampled-motion.js';

/** A way of printing: which file the printer gets, and what its firmware does with it. */
export interface Treatment {
  readonly file: keyof Excerpt;
  readonly shaping: Shaping;
  /** The extruder's smooth time, wherever the file's is longer. */
  readonly smoothSeconds?: number;
}

/** How the machine differs from its profile: factors on all its frequencies, on its lost motion and on the melt's lag. */
export interface Condition {
  readonly frequency: number;
  readonly friction?: number;
  readonly melt?: number;
}

/** What came of a trial. Each error is worked out when it is asked for. */
export interface SimulatedPiece {
  readonly motion: SampledMotion;
  readonly nozzle: XySeries;
  line(): { probes: Probes; errors: LineErrors };
  contour(): { samples: readonly ExtrudedSample[]; squaredErrors: Float64Array };
}

/** As slicers choose it by default. */
export const lineWidthMm = ({ extruder }: Profile): number => 1.125 * extruder.nozzle_diameter;

/** How early or late the inverse of an ordinary melt sends filament. */
const MOST_SHIFTED_FILAMENT_MM = 0.2;

function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}

interface SampledFile {
  motion: SampledMotion;
  ranges(): SearchRanges;
  samples(): ExtrudedSample[];
}

export class Simulation {
  private readonly files: Record<keyof Excerpt, () => SampledFile>;
  private readonly probes: () => Probes;
  private readonly profile: Profile;
  private readonly toolhead: Profile | undefined;
  private readonly z: number;
  /** With an advance that is not known, all that can be assumed is that it is tuned. */
  private readonly melt: Melt | undefined;

  /** `usualFlow` is the filament per mm that gives a line of the usual width. */
  constructor(
    profile: Profile,
    private readonly piece: Piece,
    private readonly usualFlow: number,
  ) {
    const runIn = runInSeconds(profile, piece.melt);
    const sample = (file: keyof Excerpt): SampledMotion => sampleMotion(stretchOf(piece, file), runIn);
    const sliced = sample('sliced');
    const flat = flatSamples(sliced);
    const melt = (this.melt = piece.sliced.every(({ move }) => knowsAdvance(move.settings))
      ? piece.melt
      : undefined);
    const fileOf = (motion: SampledMotion): SampledFile => ({
      motion,
      ranges: once(() =>
        searchRanges(
          this.probes(),
          motion,
          melt && motion !== sliced ? plasticExtruded(motion, { melt }) : undefined,
        ),
      ),
      samples: once(() => pairByFilament(sliced, flat, motion)),
    });
    this.probes = once(() => placeProbes(piece, sliced, flat));
    this.files = { sliced: once(() => fileOf(sliced)), sent: once(() => fileOf(sample('sent'))) };
    const { z, settings } = sliced.moves[sliced.moveIndex[Math.max(sliced.end - 1, 0)]].move;
    this.z = z;
    this.toolhead = settings.toolhead?.profile;
    this.profile = this.toolhead ?? profile;
  }

  /** Does the work that all conditions share, and returns what does the rest. */
  prepare({ file, shaping, smoothSeconds }: Treatment): (condition: Condition) => SimulatedPiece {
    const { profile } = this;
    const { motion, ranges, samples } = this.files[file]();
    const shaped = shapedCommand(motion, (axis, frequencies) => shaping(axis, frequencies, this.toolhead));
    const command = withBeltTeeth(shaped, motion, profile.belt_ripple);
    const plasticAt = (factor: number): Float64Array =>
      plasticExtruded(motion, { smoothSeconds, melt: this.melt }, factor);
    const tunedPlastic = plasticAt(1);
    const shiftMm = file === 'sent' && this.melt ? MOST_SHIFTED_FILAMENT_MM / this.usualFlow : 0;
    return ({ frequency, friction, melt }) => {
      const nozzle = nozzlePath(machineFor(profile, this.z, frequency), command, friction);
      return {
        motion,
        nozzle,
        line: () => {
          const probes = this.probes();
          const { x, y, when } = closestPasses(probes, ranges(), motion, nozzle);
          const plastic = melt ? plasticAt(melt) : tunedPlastic;
          const width = widthErrors(probes, when, plastic, lineWidthMm(profile) / 2 / this.usualFlow);
          return { probes, errors: { x, y, width } };
        },
        contour: () => ({
          samples: samples(),
          squaredErrors: squaredContourErrors(this.piece.sliced, samples(), motion, nozzle, shiftMm),
        }),
      };
    };
  }
}
