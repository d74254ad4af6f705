// `unring tune --refine`: refines each axis on the printer, shows the outcome, and keeps what is better.
import { writeFileAtomically } from '../files/atomic-write.js';
import { parseProfile, readProfileDocument } from '../profile/load.js';
import type { ProfileDocument } from '../profile/schema.js';
import { percent } from '../report/wording.js';
import { roundedModes } from '../tuning/build-profile.js';
import { MOST_PASSES, type RefineOptions, type Refinement, refineAxis } from '../tuning/live/refine.js';
import { formatTable, warn } from './terminal.js';
import type { LiveSession } from './tune-session.js';

const ENDINGS: Record<Refinement['rounds']['stoppedBy'], string> = {
  'trial limit': 'That was the last round.',
  'error goal': 'No error was left.',
  'no improvement': 'The last round was no better, so learning stopped.',
  'command refused': 'Another round would have passed the limits.',
};

function describe(name: string, { rounds, check, modes, isBetter }: Refinement): string {
  const errors = rounds.errors.map((error, i) => percent(error) + (i === rounds.best ? ' (best)' : ''));
  const frequencies = modes.map(({ frequency }) => frequency.toFixed(1)).join(', ');
  return [
    `\n${name}: acceleration error in each round: ${errors.join(', ')}. ${ENDINGS[rounds.stoppedBy]}`,
    formatTable([
      ['Measured on a different move', 'Error'],
      ['  no compensation', percent(check.plain)],
      ['  before refining', percent(check.before)],
      ['  after refining', percent(check.after)],
      ['  sensor noise alone', percent(check.noise)],
    ]),
    isBetter
      ? `${name} now has the refined model, with modes at ${frequencies} Hz.`
      : `${name} keeps its model, since the refined one is not clearly better.`,
  ].join('\n');
}

export async function refineProfile(session: LiveSession, path: string, highestHz: number): Promise<void> {
  const document = readProfileDocument(path) as ProfileDocument;
  const { axes, heights } = parseProfile(document, path);
  for (const site of session.sites) {
    const name = site.axis.toUpperCase();
    if (heights?.some((entry) => entry[site.axis])) {
      warn(`${name} has models for several heights, which --refine leaves as they are.`);
      continue;
    }
    const refinement = await session.withAxis(site, `Refining ${name}`, (measureOnce, onProgress) => {
      let passes = 0;
      const measure: RefineOptions['measure'] = (motion) => {
        onProgress(passes++ / MOST_PASSES);
        return measureOnce(motion);
      };
      return refineAxis(axes[site.axis], { measure, limits: site.limits, highestHz });
    });
    if (refinement.isBetter) {
      document.axes[site.axis] = { modes: roundedModes(refinement.modes) };
      parseProfile(document, 'The refined profile');
      await writeFileAtomically(path, `${JSON.stringify(document, null, 2)}\n`);
    }
    console.log(describe(name, refinement));
  }
}
