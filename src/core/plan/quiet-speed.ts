// Chooses the one speed of a wall's face, which runs from corner to corner: the ripple is weighed against the time.
import type { Profile } from '../../profile/schema.js';
import { wallRipple } from '../model/belt-ripple.js';
import { type MachineModel, machineModelAt } from '../model/machine-model.js';
import type { PlannedMove } from './planned-move.js';

/** The most by which a wall's speed changes, as a part of the sliced. */
export const MOST_CHANGE = 0.25;
/** The speeds that are tried, as parts of the sliced one. */
const FACTORS = Array.from({ length: 21 }, (_, i) => 1 + (i / 10 - 1) * MOST_CHANGE);
/** In mm RMS: about what a wall ripples without any teeth, so that less is not worth any time. */
const LEAST_RIPPLE = 0.001;
/** In mm. On a shorter face a resonance has too few teeth to build up. */
const SHORTEST_FACE = 6;
/** A face leaves the speed of the layer below only for one that is better by this part of its sliced ripple. */
const WORTH_A_BAND = 0.35;
/** Where the slicer itself changes a wall's speed by more than this part, there is a band anyway. */
const SAME_SPEED = 0.05;
/** A face lies on the wall below if this part of it does. */
const LEAST_OVERLAP = 1 / 3;
/** A face is looked at this many mm apart, and remembered in squares of that size. */
const SPACING = 1;
/** These bound the work for one move, and the memory. */
const [MOST_POINTS, MOST_REMEMBERED] = [1000, 200_000];
/** How finely the ripple is tabled. */
const [HEADINGS, SPEEDS_PER_E_FOLD] = [90, 100];

export interface WallMove {
  slicedSpeed: number;
  /** Planned at the highest speed that it may be given. */
  fastest: PlannedMove;
}

/** The speed that a face was given, and the highest that it was sliced for. */
export interface FaceSpeed {
  speed: number;
  sliced: number;
}

interface WallPoint {
  of: WallMove;
  x: number;
  y: number;
  heading: number;
  length: number;
  /** What the ramps allow here. */
  reachable: number;
}

/** A move that was sliced slower than the rest of its face is not sped up to match. */
export const speedAt = ({ fastest }: WallMove, faceSpeed: number): number =>
  Math.min(faceSpeed, fastest.topSpeed);

function pointsOf(of: WallMove): WallPoint[] {
  const { move, length, startSpeed, cruiseSpeed, endSpeed, accel } = of.fastest;
  const count = Math.min(Math.ceil(length / SPACING), MOST_POINTS);
  const heading = Math.atan2(move.dy, move.dx);
  const points: WallPoint[] = [];
  for (let i = 0; i < count; i++) {
    const part = (i + 0.5) / count;
    const ramps = Math.min(
      startSpeed ** 2 + 2 * accel * part * length,
      endSpeed ** 2 + 2 * accel * (1 - part) * length,
    );
    const reachable = Math.min(Math.sqrt(ramps), cruiseSpeed);
    const [x, y] = [move.x + part * move.dx, move.y + part * move.dy];
    points.push({ of, x, y, heading, length: length / count, reachable });
  }
  return points;
}

const lengthOf = (points: readonly WallPoint[]): number =>
  points.reduce((sum, { length }) => sum + length, 0);

export function addedSeconds(move: WallMove, speed: number): number {
  if (speed === move.slicedSpeed) return 0;
  let seconds = 0;
  for (const { length, reachable } of pointsOf(move))
    seconds += length / Math.min(reachable, speed) - length / Math.min(reachable, move.slicedSpeed);
  return seconds;
}

/** The squared ripple, as a mean over the frequencies that the profile's uncertainty allows. */
class RippleTable {
  private readonly known = new Map<number, number>();
  private readonly machine: MachineModel;

  constructor(
    private readonly profile: Profile,
    readonly z: number,
  ) {
    this.machine = machineModelAt(profile, z);
  }

  powerAt(speed: number, heading: number): number {
    const row = Math.round(SPEEDS_PER_E_FOLD * Math.log(speed));
    const column = (Math.round((heading / Math.PI) * HEADINGS) + HEADINGS) % HEADINGS;
    let power = this.known.get(row * HEADINGS + column);
    if (power === undefined) {
      const { belt_ripple: sources = [], uncertainty } = this.profile;
      power = 0;
      // Higher frequencies act as a lower speed does.
      for (const factor of [1 - uncertainty, 1, 1 + uncertainty]) {
        const wall = {
          speed: Math.exp(row / SPEEDS_PER_E_FOLD) / factor,
          heading: (column / HEADINGS) * Math.PI,
        };
        power += wallRipple(sources, this.machine, wall) ** 2 / 3;
      }
      this.known.set(row * HEADINGS + column, power);
    }
    return power;
  }
}

const squareOf = (x: number, y: number): number => Math.floor(x / SPACING) * 8192 + Math.floor(y / SPACING);

/** The speed of the latest wall at each place on the bed. */
class WallMemory {
  private readonly latest = new Map<number, { face: FaceSpeed; count: number }>();
  private count = 0;

  /** The speed that most of the wall below these points has, if there is such a wall. */
  speedBelow(points: readonly WallPoint[]): FaceSpeed | undefined {
    const lengths = new Map<FaceSpeed, number>();
    let covered = 0;
    for (const { x, y, length } of points) {
      // A wall that leans may have left the square, where an older one may still stand.
      let newest;
      for (let i = 0; i < 4; i++) {
        const near = this.latest.get(squareOf(x + ((i & 1) - 0.5) * SPACING, y + ((i >> 1) - 0.5) * SPACING));
        if (near && near.count > (newest?.count ?? 0)) newest = near;
      }
      if (!newest) continue;
      covered += length;
      lengths.set(newest.face, (lengths.get(newest.face) ?? 0) + length);
    }
    return covered >= LEAST_OVERLAP * lengthOf(points)
      ? [...lengths].sort((a, b) => b[1] - a[1])[0][0]
      : undefined;
  }

  remember(points: readonly WallPoint[], face: FaceSpeed): void {
    if (this.latest.size > MOST_REMEMBERED) this.latest.clear();
    const entry = { face, count: ++this.count };
    for (const { x, y } of points) this.latest.set(squareOf(x, y), entry);
  }
}

export class FaceChooser {
  private readonly memory = new WallMemory();
  private table: RippleTable | undefined;

  constructor(private readonly profile: Profile) {}

  /** `begun` is for a face whose beginning has been given up already. */
  choose(face: readonly WallMove[], begun?: FaceSpeed): FaceSpeed {
    const points = face.flatMap(pointsOf);
    const sliced = face.reduce((top, move) => Math.max(top, move.slicedSpeed), 0);
    const most = face.reduce((least, move) => Math.min(least, move.fastest.topSpeed), Infinity);
    const isAllowed = (speed: number): boolean =>
      speed >= (1 - MOST_CHANGE) * sliced && speed <= Math.max(sliced, most);
    const matching = (other: FaceSpeed | undefined): number | undefined => {
      if (!other) return undefined;
      if (other.speed !== other.sliced) return isAllowed(other.speed) ? other.speed : undefined;
      return Math.abs(sliced / other.sliced - 1) <= SAME_SPEED ? sliced : undefined;
    };
    const below = matching(this.memory.speedBelow(points));
    const speeds =
      lengthOf(points) < SHORTEST_FACE ? [] : FACTORS.map((factor) => factor * sliced).filter(isAllowed);
    const chosen = { speed: matching(begun) ?? this.cheapest(points, sliced, speeds, below), sliced };
    this.memory.remember(points, chosen);
    return chosen;
  }

  /** A speed costs the part by which it changes the time, less the part by which it lowers the ripple. */
  private cheapest(
    points: readonly WallPoint[],
    sliced: number,
    speeds: readonly number[],
    below = NaN,
  ): number {
    if (!speeds.length) return below || sliced;
    const table = this.tableAt(points[0].of.fastest.move.z);
    const printedAt = (faceSpeed: number): { ripple: number; seconds: number } => {
      let [power, seconds] = [0, 0];
      for (const { of, heading, length, reachable } of points) {
        const speed = Math.min(reachable, speedAt(of, faceSpeed));
        power += length * table.powerAt(speed, heading);
        seconds += length / speed;
      }
      return { ripple: Math.max(Math.sqrt(power / lengthOf(points)), LEAST_RIPPLE), seconds };
    };
    const asSliced = printedAt(sliced);
    let best = { speed: sliced, cost: 0 };
    for (const speed of below ? [below, ...speeds] : speeds) {
      const { ripple, seconds } = printedAt(speed);
      const [fall, change] = [1 - ripple / asSliced.ripple, Math.abs(seconds / asSliced.seconds - 1)];
      const cost = change - fall - (speed === below ? WORTH_A_BAND : 0);
      if (fall >= 0 && cost < best.cost) best = { speed, cost };
    }
    return best.speed;
  }

  private tableAt(z: number): RippleTable {
    const height = this.profile.heights ? Math.round(z) : 0;
    if (this.table?.z !== height) this.table = new RippleTable(this.profile, height);
    return this.table;
  }
}
