// --faster: stages ahead of the pipeline that spend its accuracy on time. Label, choose the pace, keep the layer time.
import { ceilingFor, knowsMotors } from '../motor-limits.js';
import type { OutputBlock, OutputBuffer } from '../../emit/text/output-buffer.js';
import { UnringError } from '../../errors.js';
import type { KeptWords, ModalState, Move, PassedLine, StepSink } from '../../gcode/moves.js';
import type { RewriteTotals } from '../../accounts.js';
import type { FasterTotals, ProcessOptions } from '../../contract.js';
import { Rewriter } from '../path-planner.js';
import { FeatureReader } from './features.js';
import { LayerTimer } from './layer-timer.js';
import { PaceChooser } from './pace-chooser.js';
import { hurryFor } from './paces.js';
import { ProgressMarks } from '../../emit/text/progress-marks.js';
import { layerSecondsAtEnd, layerSecondsIn } from './stated-layer-time.js';
import { send } from './steps.js';

const DEFAULT_LAYER_SECONDS = 5;

export class Faster implements StepSink {
  private readonly features: FeatureReader;
  private readonly chooser: PaceChooser;
  private readonly timer: LayerTimer;
  private readonly progress = new ProgressMarks();
  private statedSeconds: number | undefined;
  /** The shortest minimum that a hurried layer has been held to. */
  private usedSeconds = Infinity;

  static async start(options: ProcessOptions, output: OutputBuffer): Promise<Faster> {
    if (!knowsMotors(options.profile)) {
      throw new UnringError(
        'Printing faster needs to know what the motors can do, and the profile has no "motors". Measure them with "unring motors --printer URL".',
      );
    }
    const faster = new Faster(new Rewriter(options, output), options);
    if (options.inputPath) faster.statedSeconds = await layerSecondsAtEnd(options.inputPath);
    return faster;
  }

  private constructor(
    private readonly rewriter: Rewriter,
    private readonly options: ProcessOptions,
  ) {
    const { profile } = options;
    this.features = new FeatureReader(profile.extruder.nozzle_diameter);
    this.chooser = new PaceChooser(options, (step) => this.timer.add(step));
    this.timer = new LayerTimer(
      profile,
      () => this.layerSeconds,
      (step) => {
        if ('move' in step && step.hurry) this.usedSeconds = Math.min(this.usedSeconds, this.layerSeconds);
        send(step, rewriter);
      },
    );
  }

  private get layerSeconds(): number {
    return this.options.minLayerSeconds ?? this.statedSeconds ?? DEFAULT_LAYER_SECONDS;
  }

  move(move: Move): void {
    const wasLowered = this.features.isLowered;
    const feature = this.features.featureOf(move);
    if (this.features.isLowered && !wasLowered) this.chooser.keepLayer(this.features.layer);
    this.chooser.add({ move, feature, layer: this.features.layer });
  }

  line(line: PassedLine): void {
    this.features.line(line);
    const stated = line.text.includes('layer_time') ? layerSecondsIn(line.text) : undefined;
    if (stated !== undefined) this.statedSeconds = Math.max(this.statedSeconds ?? 0, stated);
    this.chooser.add({ line });
  }

  keepWords(words: KeptWords): void {
    this.chooser.add({ words });
  }

  end(state: ModalState): RewriteTotals {
    this.chooser.release();
    this.timer.release();
    const { layerSeconds, usedSeconds } = this;
    if (usedSeconds < layerSeconds) {
      this.options.onWarning?.(
        `The file's minimum layer time of ${layerSeconds} s stands at its end, which could not be read ahead, so layers were held to only ${usedSeconds} s. Run again with --min-layer-time ${layerSeconds}.`,
      );
    }
    return { ...this.rewriter.end(state), faster: this.totals(), progressMarks: this.progress.marks };
  }

  /** Takes every block of the output, in order. */
  withProgress(block: OutputBlock): OutputBlock {
    return this.progress.rescale(block, this.rewriter.timeRatio);
  }

  private totals(): FasterTotals {
    const { accel } = ceilingFor(this.options.profile);
    const pace = this.chooser.usualPace;
    const usual = (feature: 'shown' | 'hidden'): FasterTotals['shown'] => {
      const hurry = pace && hurryFor(feature, pace);
      return hurry && { accel: Math.round(hurry.accelPart * accel), cornerVelocity: hurry.cornerVelocity };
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
