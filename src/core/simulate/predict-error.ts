// What processing gains on a print, from the excerpts that the pipeline kept of it.
import type { TimedMove } from '../gcode/moves.js';
import { ExtrusionCounter } from './sampling/move-log.js';
import { ClockedMove, type Excerpt, type Piece, extrudedAt, secondsAt } from './sampling/piece.js';
import { canModelShaper } from '../model/own-shaper.js';
import type { Profile } from '../../profile/schema.js';
import { ContourMeter } from './meters.js';
import { ownShaping } from './nozzle.js';
import { usualFlow } from './probes.js';
import { AS_MEASURED, type EdgeScore, score, scoreEdges } from './score.js';
import type { Condition, Treatment } from './simulation.js';

export interface EdgeComparison {
  /** The sliced file, under the printer's own shaper. */
  before: EdgeScore;
  /** The file that is sent. */
  after: EdgeScore;
}

/** Left out before a cut, where the simulation would see a dead stop coming. */
const CUT_OFF_SECONDS = 0.05;

function onClock(moves: readonly TimedMove[], retractsInTravel: boolean): ClockedMove[] {
  const counter = new ExtrusionCounter(retractsInTravel);
  let seconds = 0;
  return moves.map((timed) => {
    const { extruded } = counter;
    counter.add(timed.move);
    const clocked = new ClockedMove(timed, seconds, extruded, counter.extruded);
    seconds = clocked.endSeconds;
    return clocked;
  });
}

/** The pipeline's excerpts are pieces already. Any others are two plain lists of moves. */
function piecesOf(excerpts: readonly Excerpt[], retractsInTravel: boolean): Piece[] {
  return excerpts.flatMap((excerpt) => {
    if ('toExtruded' in excerpt) return excerpt as Piece;
    if (!excerpt.sliced.length || !excerpt.sent.length) return [];
    const files = [excerpt.sliced, excerpt.sent].map((moves) => onClock(moves, retractsInTravel));
    const extruded = Math.min(...files.map((moves) => extrudedAt(moves, Infinity)));
    const toExtruded = Math.min(
      ...files.map((moves) => extrudedAt(moves, secondsAt(moves, extruded) - CUT_OFF_SECONDS)),
    );
    return toExtruded > 0 ? { sliced: files[0], sent: files[1], fromExtruded: 0, toExtruded } : [];
  });
}

/** The sent file itself switches the printer's shaper off wherever it compensates. */
const bothFiles = (profile: Profile): Treatment[] =>
  (['sliced', 'sent'] as const).map((file) => ({ file, shaping: ownShaping(profile) }));

/**
 * The simulated errors of the printed line's edges. Undefined if no line is laid.
 * For a shaper of a type that we cannot model, the nearest of Klipper's stands in.
 */
export function predictEdges(
  profile: Profile,
  excerpts: readonly Excerpt[],
  conditions?: Condition[],
): EdgeComparison | undefined {
  const pieces = piecesOf(excerpts, false);
  const flow = usualFlow(pieces);
  if (!flow) return undefined;
  const [before, after] = scoreEdges(profile, pieces, bothFiles(profile), conditions, flow);
  return { before, after };
}

/**
 * The simulated RMS contour error in µm, of the sliced moves under the printer's own shaper and of the sent ones.
 * Undefined if no filament is laid, or if that shaper is of a type that we cannot model.
 * Set `retractsInTravel` for the output of --retract-during-travel.
 */
export function predictError(
  profile: Profile,
  excerpts: readonly Excerpt[],
  retractsInTravel = false,
): { before: number; after: number } | undefined {
  const pieces = piecesOf(excerpts, retractsInTravel);
  const flow = usualFlow(pieces);
  if (!canModelShaper(profile) || !flow) return undefined;
  const [[before], [after]] = score(
    profile,
    pieces,
    bothFiles(profile),
    [AS_MEASURED],
    () => new ContourMeter(),
    flow,
  );
  return { before: before.contour, after: after.contour };
}
