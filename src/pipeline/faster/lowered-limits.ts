// Notices layers for which a file has lowered its limits, as owners do so that a tall part does not topple.
import type { Limits } from '../../motion/steps.js';

const KEYS = ['accel', 'squareCornerVelocity'] as const;
type Levels = Record<(typeof KEYS)[number], number>;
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
    if (usual && KEYS.some((key) => limits[key] < usual[key])) this.loweredLayer = layer;
    if (this.onLayer.size < MOST_LABELS)
      this.onLayer.set(label, combine(Math.min, this.onLayer.get(label), limits));
  }

  /** A travel often takes a line's acceleration. Only one above every line's is surely the travels' own. */
  noteTravel(layer: number, { accel }: Limits): void {
    const { mostAccel } = this;
    if (mostAccel.line && accel > mostAccel.line && accel < mostAccel.travel) this.loweredLayer = layer;
    mostAccel.travel = Math.max(mostAccel.travel, accel);
  }

  private startLayer(layer: number): void {
    for (const [label, levels] of this.onLayer)
      if (this.usual.size < MOST_LABELS)
        this.usual.set(label, combine(Math.max, this.usual.get(label), levels));
    this.onLayer.clear();
    this.layer = layer;
  }
}

const combine = (pick: typeof Math.min, a: Levels | undefined, b: Levels): Levels => ({
  accel: pick(a?.accel ?? b.accel, b.accel),
  squareCornerVelocity: pick(a?.squareCornerVelocity ?? b.squareCornerVelocity, b.squareCornerVelocity),
});
