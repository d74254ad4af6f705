// Cuts a print into short pieces as it streams past, sliced and sent, and keeps an even spread of them.
import { poles } from '../../model/axis-model.js';
import { type Melt, lagSeconds } from '../../model/extruder.js';
import { type MeltOptions, chooseMelt } from '../../model/melt-choice.js';
import {
  type Limits,
  type Move,
  type PassedLine,
  type Settings,
  type SlicedItem,
  needsRest,
  settingsWith,
} from '../../gcode/moves.js';
import { machineModelAt, measuredHeights } from '../../model/machine-model.js';
import { perProfile } from '../../model/per-profile.js';
import type { Profile } from '../../../profile/schema.js';
import { type Layer, LayerCounter } from '../../gcode/layers.js';
import type { OutputItem } from '../../emit/output-moves.js';
import { KlipperTiming } from '../../plan/klipper-timing.js';
import { ExtrusionCounter, MoveLog, type PackedMoves, clockMoves, extrudedWithin } from './move-log.js';
import {
  type Excerpt,
  FILAMENT_ROUNDING,
  type Piece,
  type ClockedMove,
  extrudedAt,
  secondsAt,
} from './piece.js';
import { SpreadSample } from './spread-sample.js';

/** A piece that has not been timed yet. Its `seconds` are rough: they leave out acceleration. */
export interface PieceDraft {
  readonly seconds: number;
  /** What it counts for in a budget of seconds. Moves take the memory, so a crowded piece counts for more than it lasts. */
  readonly cost: number;
  /** Undefined if the sent file never gets this far. */
  timed(): Piece | undefined;
}

export const timedPieces = (drafts: readonly PieceDraft[]): Piece[] =>
  drafts.flatMap((draft) => draft.timed() ?? []);

/** Pieces of a print as sliced and as sent, and the time that the whole of each takes. */
export interface SampledRun {
  pieces: Piece[];
  seconds: Record<keyof Excerpt, number>;
}

export interface SamplerOptions extends MeltOptions {
  retractDuringTravel?: boolean;
  /** How much of the print to keep, in rough seconds. */
  sampleSeconds?: number;
  /** Gets every piece of the layers that it wants, kept or not. No piece spans two layers or toolheads. */
  layerWatcher?: { wants(layer: Layer): boolean; add(draft: PieceDraft): void };
}

/** Shorter pieces spread further for the same work, until leading into them takes most of it. */
const [SAMPLE_SECONDS, PIECE_SECONDS, PIECE_MOVES] = [100, 1, 1000];
const MOVES_PER_SECOND = 1500;
/** Enough to brake for the stop that ends a piece, and for any shaper to look ahead. */
const RUN_OUT_SECONDS = 0.3;
/** A simulation that starts in mid-motion kicks the machine by about a millimetre; e^-7 of that is nothing. */
const SETTLING_TIME_CONSTANTS = 7;
const [SHORTEST_RUN_IN_SECONDS, LONGEST_RUN_IN_SECONDS] = [0.15, 4];
const NO_SHAPER = {};

/** The end of a piece. */
interface Cut {
  extruded: number;
  layer: Layer;
  toolhead: Settings['toolhead'];
}

const axesRunInSeconds = perProfile((profile) => {
  const decayRates = measuredHeights(profile)
    .map((z) => machineModelAt(profile, z))
    .flatMap(({ x, y, xFromY, yFromX }) => [x, y, xFromY, yFromX])
    .flatMap((model) => (model ? poles(model) : []))
    .map((pole) => -pole.re);
  const settling = SETTLING_TIME_CONSTANTS / Math.min(...decayRates);
  return SHORTEST_RUN_IN_SECONDS + settling;
});

/** How long before a piece its simulation must start. A melt's lag is taken at a slow line's flow. */
export function runInSeconds(profile: Profile, melt?: Melt): number {
  const forMelt = melt ? SETTLING_TIME_CONSTANTS * lagSeconds(melt, 1) : 0;
  return Math.min(Math.max(axesRunInSeconds(profile), forMelt), LONGEST_RUN_IN_SECONDS);
}

export class PrintSampler {
  private readonly logs: Record<keyof Excerpt, MoveLog>;
  private readonly sample: SpreadSample<PieceDraft>;
  private readonly melt: Melt | undefined;
  private readonly runIn: number;
  private readonly layers = new LayerCounter();
  /** Where the pieces end that wait for the sent file to catch up. */
  private readonly cuts: Cut[] = [];
  private toolhead: Settings['toolhead'];
  private isPassing = false;
  /** The sliced file's filament at each line that the sent one has yet to come to rest for. */
  private readonly extrudedAtRests: number[] = [];
  private deadline = 0;
  private movesInPiece = 0;
  private released = { pieces: 0, extruded: 0, seconds: 0 };
  /** The settings of the latest move sent, and what they were made from. */
  private lastSent!: Settings;
  private lastGiven: Settings | undefined;

  constructor(private readonly options: SamplerOptions) {
    const log = (): MoveLog => new MoveLog(new ExtrusionCounter(options.retractDuringTravel));
    this.logs = { sliced: log(), sent: log() };
    this.melt = chooseMelt(options).melt;
    this.runIn = runInSeconds(options.profile, this.melt);
    this.sample = new SpreadSample(options.sampleSeconds ?? SAMPLE_SECONDS);
  }

  /** The part of the print's time that the kept pieces hold. */
  get share(): number {
    return this.sample.items().reduce((sum, { seconds }) => sum + seconds, 0) / this.released.seconds;
  }

  /** Takes each item of the sliced file, before anything has changed it. */
  sliced(item: SlicedItem): void {
    if (item.kind === 'move') this.slicedMove(item.move);
    if (item.kind !== 'line') return;
    const { line } = item;
    if (needsRest(line)) this.extrudedAtRests.push(this.logs.sliced.counter.extruded);
    if (line.haltsKlipper) this.logs.sliced.stop(line.seconds);
    for (const move of line.presumedMoves ?? []) this.slicedMove(move);
  }

  /** Takes each item of the output. */
  sent(item: OutputItem): void {
    if (item.kind === 'move') {
      if (item.pauseSeconds) this.logs.sent.stop(item.pauseSeconds);
      this.sentMove(item.move, item.limits, item.smoothSeconds, item.advanceSeconds);
    } else if (item.kind === 'smoothTime') this.logs.sent.stop(item.stillSeconds);
    else if (item.kind === 'line' && needsRest(item.line)) this.sentAtRest(item.line);
  }

  /** In place of `sent`, for a file that is run as it is written. */
  sentAsWritten(item: SlicedItem): void {
    const { sent } = this.logs;
    if (item.kind === 'move') sent.add(item.move, item.move.settings);
    if (item.kind !== 'line') return;
    if (item.line.haltsKlipper) sent.stop(item.line.seconds);
    for (const move of item.line.presumedMoves ?? []) sent.add(move, move.settings);
  }

  private slicedMove(move: Move): void {
    const log = this.logs.sliced;
    const { layer } = this.layers;
    const extrudedBefore = log.counter.extruded;
    const start = log.seconds;
    this.layers.add(move);
    log.add(move, move.settings);
    const filament = log.counter.extruded - extrudedBefore;
    if (!filament) return;
    const isElsewhere = layer !== this.layers.layer || move.settings.toolhead !== this.toolhead;
    if (isElsewhere || start >= this.deadline || ++this.movesInPiece > PIECE_MOVES) {
      if (extrudedBefore) this.cut(extrudedBefore, layer);
      this.deadline = start + PIECE_SECONDS;
      this.movesInPiece = 0;
      this.toolhead = move.settings.toolhead;
    }
    for (; log.seconds > this.deadline + PIECE_SECONDS / 2; this.deadline += PIECE_SECONDS)
      this.cut(
        extrudedBefore + (filament * (this.deadline - start)) / (log.seconds - start),
        this.layers.layer,
      );
  }

  /** It runs with the shaper off, under these limits and this pressure advance. */
  private sentMove(
    move: Move,
    limits: Limits,
    smoothSeconds = move.settings.advance.smoothSeconds,
    seconds = move.settings.advance.seconds,
  ): void {
    const given = move.settings;
    if (
      this.lastGiven !== given ||
      this.lastSent.limits !== limits ||
      this.lastSent.advance.smoothSeconds !== smoothSeconds ||
      this.lastSent.advance.seconds !== seconds
    ) {
      this.lastGiven = given;
      this.lastSent = settingsWith(given, {
        limits,
        shaper: NO_SHAPER,
        advance: { seconds, smoothSeconds },
      });
    }
    this.isPassing = false;
    this.logs.sent.add(move, this.lastSent);
  }

  private sentAtRest({ presumedMoves, seconds }: PassedLine): void {
    const { sent } = this.logs;
    // Both files are at the same place, so whatever the counts have drifted by can go.
    sent.counter.extruded = Math.max(sent.counter.extruded, this.extrudedAtRests.shift() ?? 0);
    // Moves that are passed one after another run on as they were sliced.
    if (!presumedMoves || !this.isPassing) sent.stop(seconds);
    this.isPassing = presumedMoves !== undefined;
    for (const move of presumedMoves ?? []) sent.add(move, move.settings);
  }

  /** The pieces that are kept, once `finish` has been called. */
  get drafts(): PieceDraft[] {
    return this.sample.items();
  }

  finish(): Piece[] {
    const { extruded } = this.logs.sliced.counter;
    if (extruded) this.cuts.push({ extruded, layer: this.layers.layer, toolhead: this.toolhead });
    while (this.cuts.length) this.release();
    return timedPieces(this.drafts);
  }

  private cut(extruded: number, layer: Layer): void {
    const { cuts, logs } = this;
    cuts.push({ extruded, layer, toolhead: this.toolhead });
    const isPast = (log: MoveLog): boolean =>
      log.seconds >= log.secondsAt(cuts[0].extruded) + RUN_OUT_SECONDS;
    while (cuts.length && isPast(logs.sent) && isPast(logs.sliced)) this.release();
  }

  private release(): void {
    const { profile, layerWatcher } = this.options;
    const { pieces: index, extruded: fromExtruded, seconds: secondsBefore } = this.released;
    const [{ extruded: toExtruded, layer, toolhead }] = this.cuts.splice(0, 1);
    const { sliced, sent } = this.logs;
    const { runIn } = this;
    const start = sliced.secondsAt(fromExtruded - FILAMENT_ROUNDING);
    const seconds = sliced.secondsAt(toExtruded - FILAMENT_ROUNDING) - start;
    this.released = { pieces: index + 1, extruded: toExtruded, seconds: secondsBefore + seconds };
    const isWatched = layerWatcher?.wants(layer);
    // A toolhead with no model prints as sliced, and cannot be simulated.
    if ((!toolhead || toolhead.profile) && (isWatched || this.sample.wants(index))) {
      const packed = {
        sliced: sliced.copy(fromExtruded, toExtruded, runIn, RUN_OUT_SECONDS),
        sent: sent.copy(fromExtruded, toExtruded, runIn, RUN_OUT_SECONDS),
        fromExtruded,
        toExtruded,
      };
      const moves = packed.sliced.settings.length + packed.sent.settings.length;
      const { melt } = this;
      const cost = Math.max(Math.min(seconds, 2 * PIECE_SECONDS), moves / MOVES_PER_SECOND);
      const draft = { seconds, cost, timed: (): Piece | undefined => unpackPiece(packed, profile, melt) };
      this.sample.offer(index, draft, cost);
      if (isWatched) layerWatcher?.add(draft);
    }
    for (const log of [sliced, sent]) log.forgetBefore(log.secondsAt(toExtruded - FILAMENT_ROUNDING) - runIn);
  }
}

/** Samples two files that are both run as they are written. */
export function sampleAsWritten(
  options: SamplerOptions,
  sliced: readonly SlicedItem[],
  sent = sliced,
): SampledRun {
  const sampler = new PrintSampler(options);
  for (const item of sliced) sampler.sliced(item);
  for (const item of sent) sampler.sentAsWritten(item);
  const secondsOf = (items: readonly SlicedItem[]): number => {
    const timing = new KlipperTiming(options.profile);
    for (const item of items) timing.add(item);
    timing.end();
    return timing.seconds;
  };
  const slicedSeconds = secondsOf(sliced);
  const seconds = { sliced: slicedSeconds, sent: sent === sliced ? slicedSeconds : secondsOf(sent) };
  return { pieces: sampler.finish(), seconds };
}

// Turns the packed moves of both files into a piece, timing no more of them at once than it must.

/** A piece that a very low acceleration draws out is cut short. */
const LONGEST_PIECE_SECONDS = 10;

const latest: Partial<Record<keyof Excerpt, { packed: PackedMoves; moves: ClockedMove[] }>> = {};

/** Moves are ten times as large once timed, so only the latest piece's are kept. */
function clocked(file: keyof Excerpt, packed: PackedMoves, profile: Profile): ClockedMove[] {
  if (latest[file]?.packed !== packed) latest[file] = { packed, moves: clockMoves(packed, profile) };
  return latest[file].moves;
}

/** Ends the piece where either file ends, or has taken too long. Undefined if that leaves nothing. */
function unpackPiece(
  packed: { sliced: PackedMoves; sent: PackedMoves; fromExtruded: number; toExtruded: number },
  profile: Profile,
  melt: Melt | undefined,
): Piece | undefined {
  const sliced = clocked('sliced', packed.sliced, profile);
  if (!sliced.length) return undefined;
  const start = packed.fromExtruded + FILAMENT_ROUNDING;
  const toExtruded = Math.min(
    packed.toExtruded,
    extrudedAt(sliced, secondsAt(sliced, start) + LONGEST_PIECE_SECONDS),
    extrudedWithin(packed.sent, start, LONGEST_PIECE_SECONDS),
  );
  if (!(toExtruded > start + FILAMENT_ROUNDING)) return undefined;
  return {
    get sliced() {
      return clocked('sliced', packed.sliced, profile);
    },
    get sent() {
      return clocked('sent', packed.sent, profile);
    },
    fromExtruded: packed.fromExtruded,
    toExtruded,
    melt,
  };
}
