// --faster: raises each move's limits as far as the accuracy allows. Label, choose the pace, keep the layer time.
import type { Profile } from '../../../profile/schema.js';
import { UnringError } from '../../errors.js';
import type { PassedLine } from '../../gcode/moves.js';
import { motorLimitsFor, knowsMotors } from '../motor-limits.js';
import type { PacedItem, PacedMove } from '../timed-path.js';
import { FeatureReader } from './features.js';
import { LayerTimer } from './layer-timer.js';
import { PaceChooser, type ScorerFor } from './pace-chooser.js';
import { raisedFor } from './paces.js';
import { layerSecondsIn } from './stated-layer-time.js';

const DEFAULT_LAYER_SECONDS = 5;

export interface FasterOptions {
  profile: Profile;
  /** With `faster`, in place of the file's own minimum layer time. */
  minLayerSeconds?: number;
  /** The minimum layer time at the file's end, where that has been read ahead. */
  statedLayerSeconds?: number;
  /** For a start in mid-file: one that has read earlier layers. */
  features?: FeatureReader;
}

export interface FasterTotals {
  /** False if the first layer, bridges and the like, which keep their pace, are all there is. */
  hasFreeLines: boolean;
  /** The limits most often chosen, for outer walls and top surfaces and for the rest. Missing: as sliced. */
  shown?: { accel: number; cornerVelocity: number };
  hidden?: { accel: number; cornerVelocity: number };
  minLayerSeconds: number;
  layers: number;
  /** Those that were sped up less, or not at all, to last that long. */
  heldLayers: number;
}

export class Faster {
  /** The shortest minimum that a layer with raised limits has been held to. */
  private usedLayerSeconds = Infinity;
  private readonly features: FeatureReader;
  private readonly chooser: PaceChooser;
  private readonly timer: LayerTimer;
  private readonly ready: PacedItem[] = [];
  private statedSeconds: number | undefined;

  constructor(
    private readonly options: FasterOptions,
    scorerFor: ScorerFor,
  ) {
    const { profile } = options;
    if (!knowsMotors(profile)) {
      throw new UnringError(
        'Printing faster needs to know what the motors can do, and the profile has no "motors". Measure them with "unring motors --printer URL".',
      );
    }
    this.statedSeconds = options.statedLayerSeconds;
    this.features = options.features ?? new FeatureReader(profile.extruder.nozzle_diameter);
    this.chooser = new PaceChooser(scorerFor, (item) => this.timer.add(item));
    this.timer = new LayerTimer(
      profile,
      () => this.layerSeconds,
      (item) => {
        if (item.kind === 'move' && item.raised)
          this.usedLayerSeconds = Math.min(this.usedLayerSeconds, this.layerSeconds);
        this.ready.push(item);
      },
    );
  }

  *raiseLimits(items: Iterable<PacedItem>): Generator<PacedItem> {
    for (const item of items) {
      if (item.kind === 'move') this.move(item);
      else if (item.kind === 'end') {
        this.chooser.release();
        this.timer.release();
        this.ready.push(item);
      } else {
        if (item.kind === 'line') this.line(item.line);
        this.chooser.add(item);
      }
      if (this.ready.length) yield* this.ready.splice(0);
    }
  }

  *warnings(): Generator<string> {
    const { layerSeconds, usedLayerSeconds } = this;
    if (usedLayerSeconds < layerSeconds)
      yield `The file's minimum layer time of ${layerSeconds} s stands at its end, which could not be read ahead, so layers were held to only ${usedLayerSeconds} s. Run again with --min-layer-time ${layerSeconds}.`;
  }

  private get layerSeconds(): number {
    return this.options.minLayerSeconds ?? this.statedSeconds ?? DEFAULT_LAYER_SECONDS;
  }

  private move({ move, wall }: PacedMove): void {
    const { features, chooser } = this;
    const wasLowered = features.isLowered;
    const feature = features.featureOf(move);
    if (features.isLowered && !wasLowered) chooser.keepLayer(features.layer);
    chooser.add({ kind: 'move', move, raised: undefined, wall, feature, layer: features.layer });
  }

  private line(line: PassedLine): void {
    this.features.line(line);
    const stated = line.text.includes('layer_time') ? layerSecondsIn(line.text) : undefined;
    if (stated !== undefined) this.statedSeconds = Math.max(this.statedSeconds ?? 0, stated);
  }

  get totals(): FasterTotals {
    const { accel } = motorLimitsFor(this.options.profile);
    const pace = this.chooser.usualPace;
    const usual = (feature: 'shown' | 'hidden'): FasterTotals['shown'] => {
      const raised = pace && raisedFor(feature, pace);
      return raised && { accel: Math.round(raised.accelPart * accel), cornerVelocity: raised.cornerVelocity };
    };
    return {
      hasFreeLines: pace !== undefined,
      shown: usual('shown'),
      hidden: usual('hidden'),
      minLayerSeconds: this.layerSeconds,
      layers: this.features.layer,
      heldLayers: this.timer.heldLayers,
    };
  }
}
