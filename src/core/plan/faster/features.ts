// Sorts a print's moves by how far they may be sped up, from the slicer's labels.
import { type Move, type PassedLine, laysFilament, movesInPlane, steadySeconds } from '../../gcode/moves.js';
import { LayerCounter } from '../../gcode/layers.js';
import { LoweredLimits } from './lowered-limits.js';

/**
 * - kept: its pace was chosen for the plastic's sake, or lowered for its layer.
 * - shown: it can be seen on the finished print. So is every line that we cannot place.
 * - hidden: other plastic covers it.
 * - dry: it lays nothing.
 */
export type Feature = 'kept' | 'shown' | 'hidden' | 'dry';

const LABEL = /^;\s*(?:TYPE:|FEATURE:|feature )\s*(.*?)\s*$/;
/** Cura marks bridges within another feature. */
const BRIDGE_MARK = /^;BRIDGE\s*$/;
const KEPT = /bridge|overhang|(wipe|prime)[ -](tower|pillar)|custom|raft/i;
const HIDDEN =
  /^((internal |inner )?perimeter|inner wall|wall-inner|(internal |sparse |solid |internal solid |gap )?(in)?fill)$/i;
const OUTER_WALL = /^((external|outer) perimeter|(outer|thin) wall|wall-outer)$/i;

/** In nozzle diameters. A line this low lies on the bed, and so does a file's first layer up to the second figure. */
const ON_THE_BED = 0.9;
const HIGHEST_FIRST_LAYER = 3;
const SAME_HEIGHT_MM = 0.01;
/** Choosing a pace takes a small computer a while, so a print that is under way first gets this much to go on with. */
const LEAD_IN_SECONDS = 60;

export const isLabel = (line: string): boolean => LABEL.test(line) || BRIDGE_MARK.test(line);

export class FeatureReader {
  /** Counts up at the first printed move of each layer. */
  layer = 0;
  private labelled: Feature = 'shown';
  private label = '';
  private isWallLabelled = false;
  private readonly lowered = new LoweredLimits();
  private readonly heights = new LayerCounter();
  private hasLayerComments = false;
  private isLayerAnnounced = false;
  /** The file's first layer ends at this height, and so does that of each object that is printed by itself. */
  private firstLayerTop: number;
  private firstLayer = 1;
  private isOnFirstLayer = true;
  private keptSeconds = 0;

  constructor(private readonly nozzleDiameter: number) {
    this.firstLayerTop = ON_THE_BED * nozzleDiameter;
  }

  /** What follows is from anywhere in the file, so it may be a bridge until the next label. */
  losePlace(): void {
    if (this.label) this.labelled = 'kept';
    this.isOnFirstLayer = true;
    this.keptSeconds = LEAD_IN_SECONDS;
  }

  line({ text, layer }: Pick<PassedLine, 'text' | 'layer'>): void {
    if (layer && !this.hasLayerComments) {
      // What came before was a purge line.
      this.firstLayer = this.layer + 1;
      this.firstLayerTop = ON_THE_BED * this.nozzleDiameter;
      this.hasLayerComments = true;
    }
    this.isLayerAnnounced ||= layer !== undefined;
    const label = LABEL.exec(text)?.[1];
    this.label = label ?? this.label;
    if (label !== undefined) this.isWallLabelled = OUTER_WALL.test(label);
    if (label !== undefined)
      this.labelled = KEPT.test(label) ? 'kept' : HIDDEN.test(label) ? 'hidden' : 'shown';
    else if (BRIDGE_MARK.test(text)) this.labelled = 'kept';
  }

  featureOf(move: Move): Feature {
    const height = this.heights.layer;
    this.heights.add(move);
    const lays = laysFilament(move);
    if (lays)
      this.noteLayer(move, this.hasLayerComments ? this.isLayerAnnounced : height !== this.heights.layer);
    // Another toolhead's error is not predicted, and the turns of a spiral cannot be timed without comments.
    const isOpaque = move.settings.toolhead || (lays && move.dz && !this.hasLayerComments);
    if (this.keptSeconds > 0) this.keptSeconds -= steadySeconds(move);
    if (this.keptSeconds > 0 || this.isOnFirstLayer || isOpaque || this.labelled === 'kept') return 'kept';
    if (lays) this.lowered.noteLine(this.layer, this.label, move.settings.limits);
    else if (movesInPlane(move)) this.lowered.noteTravel(this.layer, move.settings.limits);
    return this.isLowered ? 'kept' : lays ? this.labelled : 'dry';
  }

  /** Whether the latest line is a wall that can be seen, and whose speed was not chosen for the plastic's sake. */
  get isOnOuterWall(): boolean {
    return this.isWallLabelled && this.labelled !== 'kept' && !this.isOnFirstLayer;
  }

  /** Whether the file has lowered its limits for this layer, as far as that can be told yet. */
  get isLowered(): boolean {
    return this.lowered.covers(this.layer);
  }

  private noteLayer({ z }: Move, isNew: boolean): void {
    if (isNew) this.layer++;
    this.isLayerAnnounced = false;
    if (this.layer === this.firstLayer && z <= HIGHEST_FIRST_LAYER * this.nozzleDiameter)
      this.firstLayerTop = Math.max(this.firstLayerTop, z);
    this.isOnFirstLayer = z <= this.firstLayerTop + SAME_HEIGHT_MM;
  }
}
