// Finds each axis's lost motion, and keeps it only where the sensor shows that compensating it helps.
import type { AxisName } from '../../../calibrate/captures/capture.js';
import type { AxisDrift, SensorView } from '../../../calibrate/checks/axis-drift.js';
import {
  type Vibration,
  compareVibration,
  vibrationOf,
  zigzagPath,
} from '../../../calibrate/checks/cross-vibration.js';
import { type LostMotion, measureLostMotion, reversalRun } from '../../../calibrate/checks/reversals.js';
import { withLostMotion } from '../../../calibrate/checks/update-axes.js';
import { MOST_LOST_MOTION } from '../../../core/model/friction.js';
import type { TestSite } from '../../../host/test-site.js';
import type { Profile } from '../../../profile/schema.js';
import type { LiveSession } from '../live-session.js';
import { type LapResults, vibrationsOnLaps } from './run-laps.js';

export interface SweptAxis {
  site: TestSite;
  drift: AxisDrift;
}

export const sensorsOf = (swept: readonly SweptAxis[]): Partial<Record<AxisName, SensorView>> =>
  Object.fromEntries(swept.map(({ site, drift }) => [site.axis, drift.sensor]));

/** Only `kept` is compensated. The first three were tried on laps. */
export type FrictionDecision =
  'kept' | 'no gain' | 'worse at corners' | 'loose' | 'too small' | 'unclear' | 'of the belts';

export interface FrictionFinding {
  axis: AxisName;
  decision: FrictionDecision;
  /** In mm: the figure that the decision is about. It is the profile's, unless the reversals were run. */
  lostMotion: number;
  /** From reversals along the axis. */
  measured?: LostMotion;
  /** Ringing on the laps, without and with compensating it. */
  laps?: { without: Vibration; compensated: Vibration };
}

/** Where a CoreXY's friction acts. */
export type FrictionSeat = 'rails' | 'belts' | 'both' | 'unknown';

export interface FrictionFindings {
  axes: FrictionFinding[];
  /** Set on a CoreXY whose reversals showed friction. */
  along?: FrictionSeat;
}

/** In mm. Its kick is under what can be seen on a wall. */
const LEAST_LOST_MOTION = 0.005;
/** A figure whose error is more than this part of it could do as much harm as good. */
const MOST_ERROR = 0.5;
/** Bounds on the rails' part of a CoreXY's friction, and on the chance error of that part. */
const [MOSTLY_RAILS, MOSTLY_BELTS, MOST_PART_ERROR] = [0.7, 0.3, 0.4];
const LAPS = 6;

function untried({ value, error }: LostMotion): FrictionDecision | undefined {
  if (!(error <= MOST_ERROR * value)) return value + error < LEAST_LOST_MOTION ? 'too small' : 'unclear';
  if (value > MOST_LOST_MOTION) return 'loose';
  return value < LEAST_LOST_MOTION ? 'too small' : undefined;
}

/** Runs the reversals at `site`, and reads them for each of `axes`. */
async function runReversals(
  session: LiveSession,
  site: TestSite,
  axes: readonly SweptAxis[],
): Promise<LostMotion[]> {
  const run = reversalRun(site.limits);
  const label = `Reversing ${site.isDiagonal ? 'along a diagonal' : site.axis.toUpperCase()}`;
  const measurement = await session.withAxis(site, label, (measure, onProgress) =>
    measure(run.motion, { onProgress }),
  );
  return axes.map(({ site: { axis }, drift: { fresh, sensor } }) =>
    measureLostMotion(measurement, run, { axis, modes: fresh.modes, sensor }),
  );
}

/**
 * Along an axis both belts of a CoreXY turn back, and along a diagonal only one does. So a diagonal shows all of the
 * rails' friction, and half of the belts'.
 */
function seatOf(
  onAxes: readonly LostMotion[],
  onDiagonal: readonly LostMotion[],
): { along: FrictionSeat; railsPart: number } {
  const [straight, diagonal] = [onAxes, onDiagonal].map(([x, y]) => ({
    value: x.value + y.value,
    scatter: Math.hypot(x.scatter, y.scatter),
  }));
  const ratio = diagonal.value / straight.value;
  const railsPart = 2 * ratio - 1;
  const error = (2 * Math.hypot(diagonal.scatter, ratio * straight.scatter)) / straight.value;
  if (!(error < MOST_PART_ERROR)) return { along: 'unknown', railsPart: 1 };
  if (railsPart > MOSTLY_RAILS) return { along: 'rails', railsPart: 1 };
  return railsPart < MOSTLY_BELTS ? { along: 'belts', railsPart: 0 } : { along: 'both', railsPart };
}

type Candidate = Pick<FrictionFinding, 'axis' | 'lostMotion' | 'measured'> & { decision?: FrictionDecision };

async function measureCandidates(
  session: LiveSession,
  swept: readonly SweptAxis[],
): Promise<{ candidates: Candidate[]; along?: FrictionSeat }> {
  const onAxes: LostMotion[] = [];
  for (const each of swept) onAxes.push(...(await runReversals(session, each.site, [each])));
  const candidatesOf = (railsPart: number): Candidate[] =>
    swept.map(({ site: { axis } }, i) => ({
      axis,
      measured: onAxes[i],
      lostMotion: Number((railsPart * onAxes[i].value).toFixed(4)),
      decision: untried(onAxes[i]) ?? (railsPart ? undefined : 'of the belts'),
    }));
  const candidates = candidatesOf(1);
  if (!session.isCoreXY || candidates.every(({ decision }) => decision)) return { candidates };
  if (swept.length < 2 || candidates.some(({ decision }) => decision === 'loose'))
    return { candidates, along: 'unknown' };

  const [{ site }] = swept;
  const accel = Math.min(...swept.map((each) => each.site.limits.accel));
  const diagonal = { ...site, limits: { ...site.limits, accel }, isDiagonal: true };
  const { along, railsPart } = seatOf(onAxes, await runReversals(session, diagonal, swept));
  // Compensation turns round with X and Y. On a wall near either, the belts do not, so their part would leave a mark.
  return { candidates: candidatesOf(railsPart), along };
}

function profilesCandidates(profile: Profile, swept: readonly SweptAxis[]): Candidate[] {
  return swept.flatMap(({ site: { axis } }) => {
    const lostMotion = profile.axes[axis].lost_motion;
    return lostMotion
      ? [{ axis, lostMotion, decision: lostMotion > MOST_LOST_MOTION ? 'loose' : undefined }]
      : [];
  });
}

interface FrictionJob {
  /** Corrected for the drift, whose ringing would otherwise hide that of friction. */
  profile: Profile;
  pace: { speed: number; accel: number };
  /** Whether to run the reversals. Otherwise it is the profile's figures that are tried. */
  measures: boolean;
}

/** `swept` are the axes that the sensor moves with, where it is now. */
export async function checkFriction(
  session: LiveSession,
  swept: readonly SweptAxis[],
  { profile, pace, measures }: FrictionJob,
): Promise<FrictionFindings> {
  const { candidates, along } = measures
    ? await measureCandidates(session, swept)
    : { candidates: profilesCandidates(profile, swept), along: undefined };
  const tried = candidates.filter(({ decision }) => !decision);
  const [{ site }] = swept;
  const profiles = [[], tried].map((some) => {
    const [x, y] = ['x', 'y'].map((axis) => some.find((each) => each.axis === axis)?.lostMotion);
    return { ...profile, axes: withLostMotion(profile.axes, { x, y }) };
  });
  const vibrations = tried.length
    ? await session.withHead(
        site,
        'Running laps, without and with friction compensated',
        (head, onProgress) =>
          vibrationsOnLaps(head, profiles, {
            path: zigzagPath(pace.speed, pace.accel, site.limits.reach),
            laps: LAPS,
            sensors: sensorsOf(swept),
            onProgress,
          }),
      )
    : [];
  const axes = candidates.map(({ decision, ...candidate }): FrictionFinding => {
    if (decision) return { ...candidate, decision };
    const [without, compensated] = vibrations.map((byAxis) => byAxis[candidate.axis] as Vibration);
    const isGain = compareVibration(without, compensated) === 'better';
    return { ...candidate, decision: isGain ? 'kept' : 'no gain', laps: { without, compensated } };
  });
  return { axes, along };
}

/**
 * Runs the check's own laps with what was kept. If they lose to the shaper because of it, it is given up: otherwise every
 * update would put it back, and the profile could never pass.
 */
export async function confirmAtCorners(
  findings: FrictionFinding[],
  lapsWith: (findings: readonly FrictionFinding[]) => Promise<LapResults>,
): Promise<{ findings: FrictionFinding[]; results: LapResults }> {
  const results = await lapsWith(findings);
  const compare = (...[first, second]: LapResults['unring'][]) =>
    compareVibration(vibrationOf(first.traces), vibrationOf(second.traces));
  const isKept = ({ decision }: FrictionFinding): boolean => decision === 'kept';
  if (!findings.some(isKept) || compare(results.shaper, results.unring) !== 'worse')
    return { findings, results };
  const givenUp = findings.map((each): FrictionFinding =>
    isKept(each) ? { ...each, decision: 'worse at corners' } : each,
  );
  const without = await lapsWith(givenUp);
  return compare(results.unring, without.unring) === 'better'
    ? { findings: givenUp, results: without }
    : { findings, results };
}

/** The axes with the lost motion that was kept, and without what was not. */
export const withFindings = (axes: Profile['axes'], findings: readonly FrictionFinding[]): Profile['axes'] =>
  withLostMotion(
    axes,
    Object.fromEntries(
      findings.map(({ axis, decision, lostMotion }) => [axis, decision === 'kept' ? lostMotion : undefined]),
    ),
  );
