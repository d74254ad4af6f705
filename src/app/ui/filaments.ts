// The melt of each of a printer's filaments: the pattern that was last made, and the readings that were entered.
import { join } from 'node:path';
import { z } from 'zod';
import { ROW_NAMES } from '../../calibrate/melt/scale.js';
import { type Melt, lagSeconds } from '../../core/model/extruder.js';
import { isSameFilament } from '../../core/model/melt-choice.js';
import { loadProfile } from '../../profile/load.js';
import { makeFolderFor } from '../../profile/saved-setups.js';
import type { Profile } from '../../profile/schema.js';
import type { AskingHooks } from '../workflows/hooks.js';
import type { JobRequest } from '../workflows/jobs/jobs.js';
import { runJob } from '../workflows/jobs/run-job.js';
import { HttpError } from './http-error.js';
import { type ModelEvents, SavedRecord, digestOf } from './saved-record.js';
import type { ProfileInUse } from './sliced-file.js';
import type { FilamentState, MeltState } from './state.js';
import { type Upload, requireSliced, withOwnName } from './uploads.js';

export const PATTERN_NAME = 'unring-melt-pattern.gcode';

/** `basis` stands for what the words are about, so that they lapse when a command measures it again. */
const words = { text: z.array(z.string()), basis: z.string() };

const savedResults = z.object({
  pattern: z
    .object({
      ...words,
      like: z.string(),
      filament: z.string().optional(),
      rows: z.array(z.object({ name: z.string(), from: z.number(), to: z.number() })),
    })
    .optional(),
  melts: z.array(z.object({ ...words, name: z.string(), readings: z.string(), plot: z.string() })),
});

/** The melt that has no name is under the empty one. */
const meltsOf = ({ extruder: { melt, melts } }: Profile): [string, Melt][] =>
  Object.entries({ ...(melt && { '': melt }), ...melts });

const meltBasis = (profile: Profile, name: string): string =>
  JSON.stringify(meltsOf(profile).find(([each]) => isSameFilament(each, name))?.[1] ?? null);

export class Filaments {
  readonly record;
  private readonly patternPath: string;

  constructor(folder: string, events: ModelEvents) {
    this.record = new SavedRecord(join(folder, 'filaments.json'), savedResults, events);
    this.patternPath = join(folder, PATTERN_NAME);
  }

  private get saved(): z.infer<typeof savedResults> {
    return this.record.value ?? { melts: [] };
  }

  stateWith(profile: Profile, basis: string): MeltState {
    const { pattern, melts } = this.saved;
    const read = melts.filter(({ name, basis }) => basis === meltBasis(profile, name));
    const others = meltsOf(profile).filter(([name]) => !read.some((each) => isSameFilament(each.name, name)));
    return {
      pattern: pattern && { ...pattern, isStale: pattern.basis !== basis },
      rowNames: ROW_NAMES,
      filaments: [
        ...read.map(({ name, readings, text, plot }) => ({
          name,
          readings,
          text,
          plotUrl: `plots/${digestOf(plot)}`,
        })),
        ...others.map(describeMelt),
      ],
    };
  }

  get plots(): string[] {
    return this.saved.melts.map(({ plot }) => plot);
  }

  /** The path of the pattern, if it was made with the profile as it is now. */
  patternFor(basis: string | undefined): string {
    if (!basis || this.saved.pattern?.basis !== basis)
      throw new HttpError(409, 'There is no pattern for this profile. Make it again.');
    return this.patternPath;
  }

  async makePattern(
    like: Upload,
    advance: number | undefined,
    profile: ProfileInUse,
    hooks: AskingHooks,
  ): Promise<void> {
    requireSliced(like.name);
    await makeFolderFor(this.patternPath);
    const request = { like: like.path, advance, profilePath: profile.path, output: this.patternPath };
    const { summary, rows, filament } = await withOwnName(like, hooks, (naming) =>
      runJob('meltPattern', request, naming),
    );
    const pattern = { like: like.name, text: [summary], rows, filament, basis: profile.basis };
    this.record.save({ ...this.saved, pattern });
  }

  async saveMelt(request: JobRequest<'melt'>, hooks: AskingHooks): Promise<void> {
    const { text, plot } = await runJob('melt', request, hooks);
    const name = request.filament.trim();
    const basis = meltBasis(loadProfile(request.profilePath), name);
    const others = this.saved.melts.filter((each) => !isSameFilament(each.name, name));
    this.record.save({
      ...this.saved,
      melts: [{ name, readings: request.readings, text, plot, basis }, ...others],
    });
  }
}

function describeMelt([name, melt]: [string, Melt]): FilamentState {
  const [slow, fast] = [lagSeconds(melt, 0), melt.linear_advance].map((seconds) => seconds.toPrecision(2));
  return { name, text: [`Its advance goes from ${slow} at the lowest flow toward ${fast} at the highest.`] };
}
