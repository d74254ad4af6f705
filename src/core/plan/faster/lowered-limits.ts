// Notices layers for which a file has lowered its limits, as owners do so that a tall part does not topple.
import type { Limits } from '../../gcode/moves.js';

type Levels = Pick<Limits, 'accel' | 'squareCornerVelocity'>;
/** Bounds memory. Slicers have about twenty. */
const MOST_LABELS = 100;

/** Slicers give each kind of line its own limits, so a line is only compared with earlier ones of its kind. */
export class LoweredLimits {
  /** By label: the lowest limits on this layer, and the highest of those on earlier ones. */
  private readonly onLayer = new Map<string, Levels>();
  private readonly usual = new Map<string, Levels>();
  private readonly mostAccel = { line: 0, travel: 0 };
  private layer = 0;
  private loweredLayer = -Infinity;

  /** The layer after a lowered one counts too, since it may open with a kind of line that was low all along. */
  covers(layer: number): boolean {
    return layer <= this.loweredLayer + 1;
  }

  noteLine(layer: number, label: string, limits: Limits): void {
    if (layer !== this.layer) this.startLayer(layer);
    this.mostAccel.line = Math.max(this.mostAccel.line, limits.accel);
    const usual = this.usual.get(label);
    if (usual && isBelow(limits, usual)) this.loweredLayer = layer;
    if (this.onLayer.size < MOST_LABELS)
      this.onLayer.set(label, lowest(this.onLayer.get(label) ?? limits, limits));
  }

  /** A travel often takes a line's acceleration. Only one above every line's is surely the travels' own. */
  noteTravel(layer: number, { accel }: Limits): void {
    const { mostAccel } = this;
    if (mostAccel.line && accel > mostAccel.line && accel < mostAccel.travel) this.loweredLayer = layer;
    mostAccel.travel = Math.max(mostAccel.travel, accel);
  }

  private startLayer(layer: number): void {
    const isByFeature = [...this.onLayer.values()].some(({ accel }) => accel < this.mostAccel.travel);
    for (const [label, levels] of this.onLayer) {
      const usual = this.usual.get(label);
      // SuperSlicer leaves the travels' acceleration on some lines for many layers, and then returns to their own.
      const isLeftOver = isByFeature && levels.accel === this.mostAccel.travel;
      if (usual ? !isBelow(levels, usual) && !isLeftOver : this.usual.size < MOST_LABELS)
        this.usual.set(label, levels);
    }
    this.onLayer.clear();
    this.layer = layer;
  }
}

const isBelow = (a: Levels, b: Levels): boolean =>
  a.accel < b.accel || a.squareCornerVelocity < b.squareCornerVelocity;

const lowest = (a: Levels, b: Levels): Levels => ({
  accel: Math.min(a.accel, b.accel),
  squareCornerVelocity: Math.min(a.squareCornerVelocity, b.squareCornerVelocity),
});
