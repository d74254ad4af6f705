// Offers to sweep again with the sensor on the part that stands still, where a fit has found what may be rocking.
import type { TestSite } from '../../../host/test-site.js';
import type { SweepPlan } from '../../../calibrate/live/test-motion.js';
import type { Tuning } from '../../../calibrate/tune-captures.js';
import type { LiveSession } from '../live-session.js';
import { faintMotion } from './advice.js';
import { describeSweep, runSweep } from './sweeps.js';

/** A bed slinger with a sensor on each moving part already has one on each axis's still part. */
function otherSensor({ settings, bedMayMove }: LiveSession, { axis, sensor }: TestSite): string | undefined {
  const other = settings.sweep.accelerometers[axis === 'x' ? 'y' : 'x']?.section;
  return bedMayMove && other !== sensor ? other : undefined;
}

/** Resolves with the paths of the captures, which are none if nobody is there or the offer is declined. */
export async function offerBedSweeps(
  session: LiveSession,
  { models }: Tuning,
  plan: SweepPlan,
  folder: string,
): Promise<string[]> {
  const { offer, signal } = session.hooks;
  const paths: string[] = [];
  for (const model of models.filter(({ rocking }) => rocking.length)) {
    const site = session.sites.find(
      ({ axis, point }) => axis === model.axis && point[2] === (model.z ?? point[2]),
    );
    if (!offer || !site) continue;
    const name = site.axis.toUpperCase();
    const fixed = otherSensor(session, site);
    const part =
      session.bedMayMove && site.axis === 'y' ? 'bed, or to the toolhead if the bed moves in Y' : 'bed';
    const about =
      `${faintMotion(model, model.rocking)}, which is taken to be the whole printer rocking. ` +
      `One more sweep can tell for sure, and may be skipped: ${name} would ${describeSweep(plan)}.` +
      (fixed ? '' : ` First fix the accelerometer to the ${part}, clear of the nozzle.`);
    const isWanted = await offer(
      fixed ? `Sweep ${name} again?` : `Is it fixed there, to sweep ${name} again?`,
      about,
    );
    signal?.throwIfAborted();
    if (isWanted)
      paths.push(await runSweep(session, { ...site, sensor: fixed ?? site.sensor }, plan, folder, 'still'));
  }
  return paths;
}
