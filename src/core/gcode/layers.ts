// Counts layers from the motion itself, since every slicer marks them differently.
import { type Move, laysFilament } from './moves.js';

const THINNEST_LAYER_MM = 0.02;
/** A spiral has no steps, so it is cut into layers this thick. Thicker than the ramp of a scarf seam. */
const SPIRAL_LAYER_MM = 0.4;

export interface Layer {
  /** Counted from 1. */
  readonly number: number;
  readonly z: number;
}

export class LayerCounter {
  /** The layer of the last move that laid filament. */
  layer: Layer = { number: 0, z: -Infinity };
  private hasTravelled = true;

  add(move: Move): void {
    const lays = laysFilament(move);
    const leastRise = this.hasTravelled && !move.dz ? THINNEST_LAYER_MM : SPIRAL_LAYER_MM;
    if (lays && Math.abs(move.z - this.layer.z) >= leastRise)
      this.layer = { number: this.layer.number + 1, z: move.z };
    this.hasTravelled = !lays;
  }
}
