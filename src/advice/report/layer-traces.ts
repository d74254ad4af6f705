// Keeps some whole layers as a print streams past, and simulates as many of them as fit in the page.
import { deflateSync } from 'node:zlib';
import type { Layer } from '../../core/gcode/layers.js';
import type { PieceDraft } from '../../core/simulate/sampling/print-sampler.js';
import { SpreadSample } from '../../core/simulate/sampling/spread-sample.js';
import type { Profile } from '../../profile/schema.js';
import { AS_MEASURED } from '../../core/simulate/score.js';
import { withScratch } from '../../core/simulate/scratch.js';
import { type Treatment, Simulation } from '../../core/simulate/simulation.js';
import {
  type StrokePoint,
  edgeErrorMm,
  packStrokes,
  printedStrokes,
  simplify,
  slicedStrokes,
} from './strokes.js';
import type { PackedPiece, Peak, ViewerLayer } from './viewer-data.js';

/** Leaves the rest of the page room to stay under 5 MB. */
const [PAGE_BYTES, LAYER_BYTES] = [4e6, 1e6];
/** Of motion: in all the layers that are drawn, and in any one of them. */
const [DRAWN_SECONDS, LAYER_SECONDS] = [90, 120];
/** What a layer takes besides its pieces. */
const OVERHEAD_BYTES = 300;

interface KeptLayer extends Layer {
  drafts: PieceDraft[];
  seconds: number;
}

const rounded = (value: number): number => Number(value.toFixed(3));

function higherPeak(peak: Peak, point: StrokePoint): Peak {
  const microns = 1000 * edgeErrorMm(point);
  return microns > peak.microns
    ? { x: rounded(point.x), y: rounded(point.y), microns: rounded(microns) }
    : peak;
}

export class LayerTraces {
  /** How many layers the print has, so far. */
  count = 0;
  private readonly pinned: number[];
  private readonly sample: SpreadSample<KeptLayer>;
  private open: KeptLayer | undefined;

  /** `pinnedLayers` are kept in preference to any other. */
  constructor(pinnedLayers: readonly number[] = []) {
    this.pinned = pinnedLayers.map((number) => number - 1);
    this.sample = new SpreadSample(DRAWN_SECONDS * Math.max(pinnedLayers.length, 1), this.pinned);
  }

  wants(layer: Layer): boolean {
    if (layer.number !== this.count) {
      this.close();
      this.count = layer.number;
      if (this.sample.wants(this.count - 1)) this.open = { ...layer, drafts: [], seconds: 0 };
    }
    return this.open !== undefined && this.open.seconds <= LAYER_SECONDS;
  }

  add(draft: PieceDraft): void {
    if (!this.open) return;
    this.open.drafts.push(draft);
    this.open.seconds += draft.cost;
  }

  /** `usualFlow` is the print's filament per mm. Each treatment gets a panel. */
  draw(
    profile: Profile,
    panels: readonly Treatment[],
    usualFlow: number,
    budgetBytes = PAGE_BYTES,
  ): ViewerLayer[] {
    this.close();
    const drawn = new SpreadSample<ViewerLayer>(budgetBytes, this.pinned);
    for (const kept of this.sample.items()) {
      if (!drawn.wants(kept.number - 1)) continue;
      const layer = drawLayer(profile, kept, panels, usualFlow);
      drawn.offer(kept.number - 1, layer, OVERHEAD_BYTES + JSON.stringify(layer.pieces).length);
    }
    return drawn.items();
  }

  private close(): void {
    // A long layer leaves room for some others.
    if (this.open)
      this.sample.offer(this.count - 1, this.open, Math.min(this.open.seconds, DRAWN_SECONDS / 2));
    this.open = undefined;
  }
}

function drawLayer(
  profile: Profile,
  { number, z, drafts, seconds }: KeptLayer,
  panels: readonly Treatment[],
  usualFlow: number,
): ViewerLayer {
  const peaks = panels.map(() => ({ x: 0, y: 0, microns: -1 }));
  const pieces: string[] = [];
  let bytes = 0;
  for (const draft of drafts) {
    const piece = bytes <= LAYER_BYTES && draft.timed();
    if (!piece) continue;
    const printed = withScratch(() => {
      const simulation = new Simulation(profile, piece, usualFlow);
      return panels.map((panel) => printedStrokes(simulation.prepare(panel)(AS_MEASURED)).map(simplify));
    });
    printed.forEach((strokes, i) =>
      strokes.forEach((points) => (peaks[i] = points.reduce(higherPeak, peaks[i]))),
    );
    const lines = [slicedStrokes(piece), ...printed];
    const packed: PackedPiece = lines.map(packStrokes);
    pieces.push(deflateSync(JSON.stringify(packed)).toString('base64'));
    bytes += pieces[pieces.length - 1].length;
  }
  return { number, z: rounded(z), cutShort: bytes > LAYER_BYTES || seconds > LAYER_SECONDS, peaks, pieces };
}
