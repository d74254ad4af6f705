// Scores the paces of --faster on a stretch of the print, against the owner's shaper at the sliced pace.
import type { Profile } from '../../profile/schema.js';
import { laysFilament } from '../gcode/moves.js';
import type { Feature } from '../plan/faster/features.js';
import type { HeldItem } from '../plan/faster/held-items.js';
import type { ErrorRatios, PaceScorer } from '../plan/faster/pace-chooser.js';
import { type Pace, raisedFor } from '../plan/faster/paces.js';
import type { PacedItem } from '../plan/timed-path.js';
import { EdgeMeter, type EdgeErrors, type Meter, SEEN_FROM } from './meters.js';
import { ownShaping } from './nozzle.js';
import type { Excerpt, Piece } from './sampling/piece.js';
import type { SampledRun } from './sampling/print-sampler.js';
import { score, uncertainConditions, worstOf } from './score.js';
import type { SimulatedPiece } from './simulation.js';

/** Of the lines that can be seen, and of those together with the hidden ones. */
interface ByVisibility<Value> {
  shown: Value;
  all: Value;
}

/** The feature of the line that lays the filament up to each count. */
type FeatureRuns = { untilExtruded: number; feature: Feature }[];

class FeatureMeter implements Meter<ByVisibility<EdgeErrors>> {
  private readonly shown = new EdgeMeter();
  private readonly all = new EdgeMeter();

  constructor(private readonly runs: FeatureRuns) {}

  add(simulated: SimulatedPiece): void {
    const { probes, errors } = simulated.line();
    let { first } = probes;
    for (const { untilExtruded, feature } of this.runs) {
      let end = first;
      while (end < probes.end && probes.extruded[end] < untilExtruded) end++;
      if (end === first) continue;
      const line = { probes: { ...probes, first, end }, errors };
      const part = { ...simulated, line: () => line };
      if (feature === 'shown') this.shown.add(part);
      if (feature !== 'kept') this.all.add(part);
      first = end;
    }
  }

  read(): ByVisibility<EdgeErrors> {
    return { shown: this.shown.read(), all: this.all.read() };
  }
}

export class SimulatedPaces implements PaceScorer {
  private readonly runs: FeatureRuns = [];
  private shaper: ByVisibility<EdgeErrors> | undefined;

  constructor(
    private readonly profile: Profile,
    private readonly items: readonly HeldItem[],
    private readonly compensate: (items: PacedItem[]) => SampledRun,
  ) {
    let extruded = 0;
    for (const item of items) {
      const moves =
        item.kind === 'move' ? [item.move] : item.kind === 'line' ? (item.line.presumedMoves ?? []) : [];
      const feature = item.kind === 'move' ? item.feature : 'kept';
      for (const move of moves.filter(laysFilament)) {
        if (this.runs.at(-1)?.feature === feature) this.runs.pop();
        this.runs.push({ untilExtruded: (extruded += move.extrusion), feature });
      }
    }
  }

  errorsAt(pace: Pace): ErrorRatios {
    const { pieces, seconds } = this.runAt(pace);
    const shaper = (this.shaper ??= this.worstErrors(pieces, 'sliced'));
    const ours = this.worstErrors(pieces, 'sent');
    const edge = (of: keyof typeof ours): number => ours[of].edge / shaper[of].edge || 0;
    const ratio = (of: keyof typeof ours): number =>
      Math.max(edge(of), ours[of].ripple / Math.max(shaper[of].ripple, SEEN_FROM.ripple));
    return {
      shown: ratio('shown'),
      all: ratio('all'),
      edge: Math.max(edge('shown'), edge('all')),
      seconds: seconds.sent,
    };
  }

  secondsAt(pace: Pace): number {
    return this.runAt(pace).seconds.sent;
  }

  private runAt(pace: Pace): SampledRun {
    return this.compensate(
      this.items.map((item) =>
        item.kind === 'move' ? { ...item, raised: raisedFor(item.feature, pace) } : item,
      ),
    );
  }

  private worstErrors(pieces: Piece[], file: keyof Excerpt): ByVisibility<EdgeErrors> {
    const { profile } = this;
    const treatment = { file, shaping: ownShaping(profile) };
    const [readings] = score(
      profile,
      pieces,
      [treatment],
      uncertainConditions(profile),
      () => new FeatureMeter(this.runs),
    );
    return {
      shown: worstOf(readings.map(({ shown }) => shown)),
      all: worstOf(readings.map(({ all }) => all)),
    };
  }
}
