// The items of a file while they wait for their pace.
import type { PacedItem, PacedMove } from '../timed-path.js';
import type { Feature } from './features.js';

export interface LabelledMove extends PacedMove {
  feature: Feature;
  layer: number;
}

export type HeldItem = LabelledMove | Exclude<PacedItem, PacedMove>;

/** Bounds memory. A stage that holds this much decides with what it has. */
export const MOST_HELD_BYTES = 1 << 23;

export const bytesOf = (item: PacedItem): number => 256 + (item.kind === 'line' ? item.line.text.length : 0);
