// One way of printing, simulated on one piece of a print.
import { type MachineModel, machineModelAt } from '../profile/machine-model.js';
import type { Profile } from '../profile/schema.js';
import { type LaidSample, contourErrors, pairByFilament } from './contour.js';
import { type Shaping, mistuned, nozzleTrack, runInSeconds, shapedCommand } from './nozzle.js';
import { type Piece, heightOf } from './recording.js';
import { type SampledMotion, type Track, sampleMotion } from './sampled-motion.js';

/** A way of printing: which file the printer gets, and what its firmware does with it. */
export interface Treatment {
  readonly file: keyof Piece;
  readonly shaping: Shaping;
}

export class TrialRun {
  readonly motion: SampledMotion;
  readonly samples: readonly LaidSample[];
  private readonly command: Track;
  private readonly machine: MachineModel;

  constructor(
    profile: Profile,
    private readonly piece: Piece,
    { file, shaping }: Treatment,
    stepSeconds = 0.0005,
  ) {
    this.motion = sampleMotion(piece[file], stepSeconds, runInSeconds(profile));
    this.samples = pairByFilament({ sliced: piece.sliced, sent: piece[file] }, this.motion);
    this.command = shapedCommand(this.motion, shaping);
    this.machine = machineModelAt(profile, heightOf(piece.sliced));
  }

  /** With the machine's frequencies multiplied by `factor`: the nozzle's track, and its error at each laid sample. */
  simulate(factor = 1): { nozzle: Track; errors: Track } {
    const nozzle = nozzleTrack(mistuned(this.machine, factor), this.command, this.motion.stepSeconds);
    return { nozzle, errors: contourErrors(this.piece.sliced.moves, this.samples, nozzle) };
  }
}
