// Tries paces on a stretch of the print: the whole pipeline writes it, and the simulator prints it.
import { OutputBuffer } from '../emit/text/output-buffer.js';
import { copyOfMove, laysFilament } from '../gcode/moves.js';
import { EdgeMeter, type EdgeErrors, type Meter } from './meters.js';
import { ownShaping } from './nozzle.js';
import { score, uncertainConditions, worstOf } from './score.js';
import type { Outcome } from './trial.js';
import { SEEN_FROM } from '../../advice/verdict.js';
import type { ProcessOptions } from '../contract.js';
import { Rewriter } from '../plan/path-planner.js';
import type { Excerpt, Piece } from './sampling/piece.js';
import type { Feature } from '../plan/faster/features.js';
import { type Pace, hurryFor } from '../plan/faster/paces.js';
import { type Step, send } from '../plan/faster/steps.js';

/** Of the lines that can be seen, and of those together with the hidden ones. */
interface ByVisibility<Value> {
  shown: Value;
  all: Value;
}

/** The worst errors as parts of what is allowed, which is the owner's shaper's on the sliced file. */
export interface Load extends ByVisibility<number> {
  /** Leaving ripple aside. */
  edge: number;
  /** Not a part, but the stretch's time. */
  seconds: number;
}

/** The feature of the line that lays the filament up to each count. */
type FeatureRuns = { untilLaid: number; feature: Feature }[];

class FeatureMeter implements Meter<ByVisibility<EdgeErrors>> {
  private readonly shown = new EdgeMeter();
  private readonly all = new EdgeMeter();

  constructor(private readonly runs: FeatureRuns) {}

  add(outcome: Outcome): void {
    const { probes, errors } = outcome.line();
    let { first } = probes;
    for (const { untilLaid, feature } of this.runs) {
      let end = first;
      while (end < probes.end && probes.laid[end] < untilLaid) end++;
      if (end === first) continue;
      const line = { probes: { ...probes, first, end }, errors };
      const part = { ...outcome, line: () => line };
      if (feature === 'shown') this.shown.add(part);
      if (feature !== 'kept') this.all.add(part);
      first = end;
    }
  }

  read(): ByVisibility<EdgeErrors> {
    return { shown: this.shown.read(), all: this.all.read() };
  }
}

export class PaceTrial {
  private readonly runs: FeatureRuns = [];
  private shaper: ByVisibility<EdgeErrors> | undefined;

  constructor(
    private readonly options: ProcessOptions,
    private readonly steps: readonly Step[],
  ) {
    let laid = 0;
    for (const step of steps) {
      const moves = 'move' in step ? [step.move] : 'line' in step ? (step.line.presumedMoves ?? []) : [];
      const feature = 'move' in step ? step.feature : 'kept';
      for (const move of moves.filter(laysFilament)) {
        if (this.runs.at(-1)?.feature === feature) this.runs.pop();
        this.runs.push({ untilLaid: (laid += move.extrusion), feature });
      }
    }
  }

  loadAt(pace: Pace): Load {
    const { pieces, seconds } = this.write(pace);
    const shaper = (this.shaper ??= this.worstErrors(pieces, 'sliced'));
    const ours = this.worstErrors(pieces, 'sent');
    const edge = (of: keyof typeof ours): number => ours[of].edge / shaper[of].edge || 0;
    const load = (of: keyof typeof ours): number =>
      Math.max(edge(of), ours[of].ripple / Math.max(shaper[of].ripple, SEEN_FROM.ripple));
    return { shown: load('shown'), all: load('all'), edge: Math.max(edge('shown'), edge('all')), seconds };
  }

  write(pace: Pace): { pieces: Piece[]; seconds: number } {
    const { profile, extruderInverse, timeBudgetPercent, ringFree } = this.options;
    const output = new OutputBuffer();
    const rewriter = new Rewriter({ profile, extruderInverse, timeBudgetPercent, ringFree }, output);
    let settings;
    for (const step of this.steps) {
      if ('move' in step) rewriter.move(copyOfMove(step.move), hurryFor(step.feature, pace));
      else send(step, rewriter);
      if ('move' in step) settings = step.move.settings;
    }
    const totals = settings && rewriter.end({ settings, feed: undefined, filament: undefined });
    return { pieces: (totals?.excerpts ?? []) as Piece[], seconds: output.totalSeconds };
  }

  private worstErrors(pieces: Piece[], file: keyof Excerpt): ByVisibility<EdgeErrors> {
    const { profile } = this.options;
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
