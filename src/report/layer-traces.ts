// Simulates layers for the viewer as they stream past, and keeps as many as fit in the page.
import { deflateSync } from 'node:zlib';
import type { Profile } from '../profile/schema.js';
import type { Layer } from '../simulation/layers.js';
import type { Piece, Stretch } from '../simulation/recording.js';
import type { Route, RouteKey } from '../simulation/routes.js';
import { SpreadSample } from '../simulation/spread-sample.js';
import { secondsOf } from '../simulation/study-print.js';
import { TrialRun } from '../simulation/trial-run.js';
import { type StrokePoint, nozzleStrokes, packStrokes, slicedStrokes } from './strokes.js';
import type { PackedPiece, Peak, ViewerLayer } from './viewer-data.js';

export const PANELS = ['none', 'shaper', 'pulses', 'gcode'] as const satisfies RouteKey[];

/** Leaves the rest of the page room to stay under 5 MB. */
const PAGE_BYTES = 4e6;
/** The longest that a layer may be, and the most that it may take of the page. */
const [LAYER_SECONDS, LAYER_BYTES] = [900, 1e6];
/** What a layer takes besides its pieces. */
const OVERHEAD_BYTES = 300;
/** Joins a piece's lines to those of the next. */
const OVERLAP_SECONDS = 0.0005;

const overlapping = (stretch: Stretch): Stretch => ({
  ...stretch,
  toSeconds: stretch.toSeconds + OVERLAP_SECONDS,
});
const rounded = (value: number): number => Number(value.toFixed(3));

function higherPeak(peak: Peak, { x, y, errorX, errorY }: StrokePoint): Peak {
  const microns = 1000 * Math.sqrt(errorX * errorX + errorY * errorY);
  return microns > peak.microns ? { x: rounded(x), y: rounded(y), microns: rounded(microns) } : peak;
}

export class LayerTraces {
  /** How many layers the print has, so far. */
  count = 0;
  private readonly sample: SpreadSample<ViewerLayer>;
  private open: { layer: ViewerLayer; bytes: number; seconds: number } | undefined;

  /** `pinnedLayers` are kept in preference to any other. */
  constructor(
    private readonly profile: Profile,
    private readonly routes: Record<RouteKey, Route>,
    pinnedLayers: readonly number[] = [],
    budgetBytes = PAGE_BYTES,
  ) {
    this.sample = new SpreadSample(
      budgetBytes,
      pinnedLayers.map((number) => number - 1),
    );
  }

  add(piece: Piece, { number, z }: Layer): void {
    if (number !== this.count) {
      this.close();
      this.count = number;
      const peaks = PANELS.map(() => ({ x: 0, y: 0, microns: -1 }));
      const layer = { number, z: rounded(z), cutShort: false, peaks, pieces: [] };
      if (this.sample.wants(number - 1)) this.open = { layer, bytes: OVERHEAD_BYTES, seconds: 0 };
    }
    if (!this.open) return;
    const { layer, bytes, seconds } = this.open;
    layer.cutShort = bytes > LAYER_BYTES || seconds > LAYER_SECONDS;
    if (layer.cutShort) return;
    const packed = this.trace(piece, layer.peaks);
    layer.pieces.push(packed);
    this.open = { layer, bytes: bytes + packed.length + '"",'.length, seconds: seconds + secondsOf(piece) };
  }

  end(): ViewerLayer[] {
    this.close();
    return this.sample.items();
  }

  private close(): void {
    if (this.open) this.sample.offer(this.count - 1, this.open.layer, this.open.bytes);
    this.open = undefined;
  }

  private trace({ sliced, sent }: Piece, peaks: Peak[]): string {
    const piece = { sliced: overlapping(sliced), sent: overlapping(sent) };
    const nozzles = PANELS.map((key) =>
      nozzleStrokes(new TrialRun(this.profile, piece, this.routes[key]), sliced),
    );
    nozzles.forEach((strokes, i) =>
      strokes.forEach((points) => (peaks[i] = points.reduce(higherPeak, peaks[i]))),
    );
    const packed: PackedPiece = [slicedStrokes(sliced), ...nozzles].map(packStrokes);
    return deflateSync(JSON.stringify(packed)).toString('base64');
  }
}
