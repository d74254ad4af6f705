// Keeps visible walls off the speeds at which belt teeth meet a resonance. It holds one unbroken wall at a time, cuts it
// at its corners, and gives each face one speed. docs/design/method.md has the rules.
import type { Profile } from '../../profile/schema.js';
import {
  type Move,
  type PassedLine,
  type SlicedItem,
  copyOfMove,
  laysFilament,
  needsRest,
  steadySeconds,
} from '../gcode/moves.js';
import { FeatureReader } from './faster/features.js';
import { MOST_HELD_BYTES, bytesOf } from './faster/held-items.js';
import { planFromRest } from './look-ahead.js';
import {
  FaceChooser,
  type FaceSpeed,
  MOST_CHANGE,
  type WallMove,
  addedSeconds,
  speedAt,
} from './quiet-speed.js';
import type { PacedItem, PacedMove } from './timed-path.js';

/** A sharper turn is a corner, where a change of gloss does not show. An octagon has corners, and a dodecagon is a curve. */
const COS_CORNER = Math.cos((40 * Math.PI) / 180);
/** In mm. The heading of a shorter move is mostly rounding. */
const SHORTEST_HEADING = 0.05;
/** In mm. Slicers leave a gap at the seam of a closed wall. */
const SEAM_GAP = 1;
/** A vase never ends, so its speed is chosen on this much of it. */
const MOST_HELD_SECONDS = 30;
const FILAMENT_CHANGE = /^\s*(T\d|M600|ACTIVATE_EXTRUDER)/i;

export const avoidsRipple = (profile: Profile): boolean =>
  Boolean(profile.belt_ripple?.length) && profile.avoid_ripple !== false;

const planeLength = ({ dx, dy }: Move): number => Math.sqrt(dx * dx + dy * dy);
const slicedSpeed = ({ speed, settings }: Move): number => Math.min(speed, settings.limits.velocity);
const flowPerMm = (move: Move): number => (move.extrusion * move.settings.flowFactor) / planeLength(move);

const isCorner = (before: Move, after: Move): boolean =>
  before.dx * after.dx + before.dy * after.dy < COS_CORNER * planeLength(before) * planeLength(after);

const runsInto = (before: Move, after: Move): boolean =>
  Math.hypot(before.x + before.dx - after.x, before.y + before.dy - after.y) < SEAM_GAP &&
  !isCorner(before, after);

export interface WallOptions {
  profile: Profile;
  faster?: boolean;
  /** For a start in mid-file, so that no wall changes its speed there: the label in force, and the earlier choices. */
  wallsSoFar?: { labelLine: string | undefined; chooser: FaceChooser };
}

interface HeldMove {
  paced: PacedMove;
  /** False where an overhang or a bridge interrupts the wall. */
  isWall: boolean;
}

type Face = (HeldMove & WallMove)[];

export class WallSpeeds {
  private readonly features: FeatureReader;
  private readonly chooser: FaceChooser;
  private items: PacedItem[] = [];
  private moves: HeldMove[] = [];
  private bytes = 0;
  private seconds = 0;
  /** The end of a wall that had to be given up before it was whole. */
  private unfinished: { move: Move; speed: FaceSpeed | undefined } | undefined;
  /** The highest flow that the file has reached on an ordinary line, in mm/s of filament. */
  private mostFlow = 0;

  constructor(private readonly options: WallOptions) {
    this.features = new FeatureReader(options.profile.extruder.nozzle_diameter);
    this.chooser = options.wallsSoFar?.chooser ?? new FaceChooser(options.profile);
    this.features.line({ text: options.wallsSoFar?.labelLine ?? '' });
  }

  /** Nothing stays held past a line for which the head rests. */
  *choose(items: Iterable<SlicedItem>): Generator<PacedItem> {
    for (const item of items) {
      if (item.kind === 'line') this.line(item.line);
      const paced = item.kind === 'move' ? this.note(item.move) : item;
      const endsWall = item.kind === 'move' && !laysFilament(item.move);
      if (!this.moves.length) yield paced;
      else {
        this.items.push(paced);
        this.bytes += bytesOf(paced);
        const rests = item.kind === 'end' || (item.kind === 'line' && needsRest(item.line));
        if (endsWall || rests || this.bytes > MOST_HELD_BYTES || this.seconds > MOST_HELD_SECONDS)
          yield* this.release();
      }
      if (endsWall && (item.move.dx || item.move.dy)) this.unfinished = undefined;
    }
  }

  private line(line: PassedLine): void {
    this.features.line(line);
    // Another filament may melt more slowly.
    if (FILAMENT_CHANGE.test(line.text)) this.mostFlow = 0;
  }

  private note(move: Move): PacedMove {
    const paced: PacedMove = { kind: 'move', move, raised: undefined, wall: undefined };
    const feature = this.features.featureOf(move);
    if (!laysFilament(move)) return paced;
    const speed = slicedSpeed(move);
    if (feature !== 'kept' && planeLength(move) * move.settings.limits.accel > 2 * speed * speed)
      this.mostFlow = Math.max(this.mostFlow, speed * flowPerMm(move));
    const isWall = this.features.isOnOuterWall && !move.settings.toolhead;
    if (isWall || this.moves.length) {
      this.moves.push({ paced, isWall });
      this.seconds += steadySeconds(move);
    }
    return paced;
  }

  private release(): PacedItem[] {
    const { items, moves, unfinished } = this;
    [this.items, this.moves, this.bytes, this.seconds] = [[], [], 0, 0];
    const headed = moves
      .map(({ paced }) => paced.move)
      .filter((move) => planeLength(move) > SHORTEST_HEADING);
    const [first, last] = [headed[0], headed.at(-1)];
    if (!last) return items;
    const faces = this.facesOf(moves);
    // The seam of a closed wall may lie in mid-face.
    const isClosed = faces.length > 1 && runsInto(last, first);
    if (isClosed) faces[0].push(...faces.pop()!);
    const begun = unfinished && runsInto(unfinished.move, first) ? unfinished.speed : undefined;
    const speeds = faces.map((face, i) => this.giveSpeed(face, i ? undefined : begun));
    this.unfinished = { move: last, speed: speeds[isClosed ? 0 : speeds.length - 1] };
    return items;
  }

  private facesOf(held: readonly HeldMove[]): Face[] {
    const topSpeed = held.reduce((top, { paced }) => Math.max(top, slicedSpeed(paced.move)), 0);
    const mostSpeeds = held.map(({ paced, isWall }) =>
      isWall ? this.mostSpeed(paced.move, topSpeed) : paced.move.speed,
    );
    const planned = planFromRest(
      held.map(({ paced }, i) => Object.assign(copyOfMove(paced.move), { speed: mostSpeeds[i] })),
      this.options.profile,
    );
    const faces: Face[] = [[]];
    let before: Move | undefined;
    held.forEach(({ paced, isWall }, i) => {
      const { move } = paced;
      if (planeLength(move) > SHORTEST_HEADING) {
        if (before && isCorner(before, move)) faces.push([]);
        before = move;
      }
      const fastest = planned[i];
      if (isWall)
        faces[faces.length - 1].push({
          paced,
          isWall,
          fastest,
          slicedSpeed: Math.min(move.speed, fastest.topSpeed),
        });
    });
    return faces;
  }

  /**
   * Only --faster goes above the sliced speed, and only to a flow that the file has reached. What the slicer has slowed
   * within a wall, as for an overhang, stays slow.
   */
  private mostSpeed(move: Move, wallsTopSpeed: number): number {
    const speed = slicedSpeed(move);
    if (!this.options.faster || speed < wallsTopSpeed) return speed;
    return Math.max(speed, Math.min((1 + MOST_CHANGE) * speed, this.mostFlow / flowPerMm(move)));
  }

  private giveSpeed(face: Face, begun: FaceSpeed | undefined): FaceSpeed | undefined {
    if (!face.length) return undefined;
    const chosen = this.chooser.choose(face, begun);
    for (const wallMove of face) {
      const speed = speedAt(wallMove, chosen.speed);
      const { paced, slicedSpeed } = wallMove;
      paced.wall = { speed, slicedSpeed, addedSeconds: addedSeconds(wallMove, speed) };
    }
    return chosen;
  }
}
