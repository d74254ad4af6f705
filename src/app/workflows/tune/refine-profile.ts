// Refines each axis of a profile on the printer, and keeps what is better.
import { parseProfile } from '../../../profile/load.js';
import type { ProfileDocument } from '../../../profile/schema.js';
import { roundedModes } from '../../../calibrate/build-profile.js';
import type { AxisName } from '../../../calibrate/captures/capture.js';
import {
  MOST_PASSES,
  type RefineOptions,
  type Refinement,
  refineAxis,
} from '../../../calibrate/live/refine.js';
import type { LiveSession } from '../live-session.js';
import { saveProfile } from './profile-files.js';

export interface AxisRefinement extends Refinement {
  axis: AxisName;
}

/** Each gain is saved to `output` at once, so that a later failure does not lose it. */
export async function refineProfile(
  session: LiveSession,
  start: ProfileDocument,
  { highestHz, output }: { highestHz: number; output?: string },
): Promise<{ profile: ProfileDocument; refinements: AxisRefinement[] }> {
  const profile = structuredClone(start);
  const { axes, heights } = parseProfile(profile);
  const refinements: AxisRefinement[] = [];
  for (const site of session.sites) {
    const { axis, limits } = site;
    const name = axis.toUpperCase();
    if (heights?.some((entry) => entry[axis])) {
      session.hooks.onWarning?.(`${name} has models for several heights, which refining leaves as they are.`);
      continue;
    }
    const refinement = await session.withAxis(site, `Refining ${name}`, (measureOnce, onProgress) => {
      let passes = 0;
      const measure: RefineOptions['measure'] = (motion) => {
        onProgress(passes++ / MOST_PASSES);
        return measureOnce(motion);
      };
      return refineAxis(axes[axis], { measure, limits, highestHz });
    });
    refinements.push({ ...refinement, axis });
    if (!refinement.isBetter) continue;
    const { lost_motion } = profile.axes[axis];
    profile.axes[axis] = { modes: roundedModes(refinement.modes), ...(lost_motion && { lost_motion }) };
    parseProfile(profile, 'The refined profile');
    if (output !== undefined) await saveProfile(output, profile);
  }
  return { profile, refinements };
}
