// Feeds the print sampler from the pipeline.
import type { Limits, Move, TimedMove } from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';
import type { Excerpt } from './sampling/piece.js';
import { PrintSampler } from './sampling/print-sampler.js';

export type { Excerpt };

export class ExcerptRecorder {
  private readonly sampler: PrintSampler;

  constructor(profile: Profile) {
    this.sampler = new PrintSampler({ profile });
  }

  sliced({ move }: TimedMove, ...ignored: boolean[]): void {
    void ignored;
    this.sampler.sliced(move);
  }

  sent(move: Move, limits: Limits, smoothSeconds?: number): void {
    this.sampler.sent(move, limits, smoothSeconds);
  }

  close(): void {
    this.sampler.logs.sent.stop();
  }

  finish(): Excerpt[] {
    return this.sampler.finish();
  }
}
