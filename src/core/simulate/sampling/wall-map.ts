// Notes which visible walls were kept off the belts' ripple, and keeps the outlines of an even spread of layers to show it.
import { LayerCounter } from '../../gcode/layers.js';
import { type PacedMove, changedSpeedOf } from '../../plan/timed-path.js';
import { SpreadSample } from './spread-sample.js';

export type WallChange = 'asSliced' | 'slower' | 'faster';

export interface WallTotals {
  /** Below zero if --faster has gained more than the slower walls cost. */
  addedSeconds: number;
  /** The length of visible wall, by what became of its speed. */
  mm: Record<WallChange, number>;
}

/** A stretch of wall, as x, y and z of each point in turn. */
export interface WallOutline {
  change: WallChange;
  points: number[];
}

/** In mm. Closer points are merged. */
const FINEST_DETAIL = 0.5;
/** These bound memory and the drawing. A layer of few points counts as more, or layers would hide one another. */
const [MOST_POINTS, MOST_POINTS_PER_LAYER, LEAST_POINTS_PER_LAYER] = [10_000, 4000, 400];

export class WallMap {
  readonly totals: WallTotals = { addedSeconds: 0, mm: { asSliced: 0, slower: 0, faster: 0 } };
  private readonly layers = new LayerCounter();
  /** Apart, so that a few changed layers are not lost among the others. */
  private readonly samples = {
    changed: new SpreadSample<WallOutline[]>(MOST_POINTS),
    others: new SpreadSample<WallOutline[]>(MOST_POINTS),
  };
  private layer = { number: 0, points: 0, outlines: [] as WallOutline[] };
  private open: WallOutline | undefined;

  add(paced: PacedMove): void {
    const { move, wall } = paced;
    this.layers.add(move);
    if (this.layers.layer.number !== this.layer.number) this.endLayer();
    if (!wall) return void (this.open = undefined);
    const seconds = changedSpeedOf(paced)?.addedSeconds ?? 0;
    const change = !seconds ? 'asSliced' : seconds > 0 ? 'slower' : 'faster';
    this.totals.addedSeconds += seconds;
    this.totals.mm[change] += Math.hypot(move.dx, move.dy);
    const { layer } = this;
    if (layer.points > MOST_POINTS_PER_LAYER) return;
    if (this.open?.change !== change) {
      layer.outlines.push((this.open = { change, points: [move.x, move.y, move.z] }));
      layer.points++;
    }
    const { points } = this.open;
    const [xBefore, yBefore, , x, y] = points.slice(-6);
    if (Math.hypot(x - xBefore, y - yBefore) < FINEST_DETAIL) points.length -= 3;
    else layer.points++;
    points.push(move.x + move.dx, move.y + move.dy, move.z + move.dz);
  }

  /** Call it once the print has ended. */
  outlines(): WallOutline[] {
    this.endLayer();
    return [...this.samples.others.items(), ...this.samples.changed.items()].flat();
  }

  private endLayer(): void {
    const { number, points, outlines } = this.layer;
    const sample = this.samples[outlines.some(({ change }) => change !== 'asSliced') ? 'changed' : 'others'];
    if (points) sample.offer(number, outlines, Math.max(points, LEAST_POINTS_PER_LAYER));
    [this.layer, this.open] = [{ number: this.layers.layer.number, points: 0, outlines: [] }, undefined];
  }
}
