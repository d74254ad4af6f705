// Writes moves and passed lines, each with the printer in the state that it needs.
import { type Ceiling, capLimits } from '../../plan/motor-limits.js';
import { END_MACRO, PROCESSED_BANNER } from '../../gcode/markers.js';
import { FlushPauses } from '../../plan/flush-pauses.js';
import {
  type KeptWords,
  type Limits,
  type ModalState,
  type Move,
  type PassedLine,
  type Settings,
} from '../../gcode/moves.js';
import type { Profile } from '../../../profile/schema.js';
import { VERSION } from '../../../version.js';
import { BusiestSecond } from '../../plan/busiest-second.js';
import { MoveLines } from './move-lines.js';
import { openingLines } from './opening.js';
import type { OutputBuffer } from './output-buffer.js';
import { Overrides } from './overrides.js';
import { SmoothTimeOverride } from '../../plan/smooth-time-override.js';

/** Printing this much higher counts as a new layer, in a spiral or a file without layer comments. */
const LEAST_LAYER_MM = 0.05;
const NO_SHAPER = {};

/** The file's E coordinate, if it is known and its E words are absolute. */
const absoluteFilament = (state: ModalState | undefined): number | undefined =>
  state?.settings.absolute && !state.settings.relativeExtrusion ? state.filament : undefined;

/** That of the first layer to start among these lines. */
function filamentAtLayer(lines: readonly PassedLine[]): number | undefined {
  let filament: number | undefined;
  for (let i = 0; i < lines.length; i++) filament ??= absoluteFilament(lines[i].layer);
  return filament;
}

export const isComment = ({ text }: PassedLine): boolean => /^\s*(;|$)/.test(text);

/** A wait does, and a macro may. */
export const mayDrainQueue = (line: PassedLine): boolean =>
  Boolean(line.haltsKlipper || (line.effect === 'foreign' && !line.presumedMoves));

/** Roughly the bytes that holding a line takes. */
export const weightOf = ({ text }: PassedLine): number => text.length + 128;

export class GcodeWriter {
  readonly busiestSecond = new BusiestSecond();
  /** The total `weightOf` the passed lines written so far. */
  passedWeight = 0;
  readonly smoothTime: SmoothTimeOverride;
  /** The time for which Klipper holds the head still around handovers. */
  handoverSeconds = 0;
  private readonly pauses = new FlushPauses();
  private readonly overrides: Overrides;
  private readonly moves: MoveLines;
  /** Other programs know the slicer by its opening comments, so our banner waits for their end. */
  private banner: 'waiting' | 'afterComment' | 'written' = 'waiting';
  private hasBegun = false;
  private isHandedOver = false;
  /** The height at which the limits were last stated for a resumed print. */
  private layerZ = -Infinity;

  constructor(
    private readonly profile: Profile,
    private readonly output: OutputBuffer,
  ) {
    this.overrides = new Overrides(output);
    this.moves = new MoveLines(output);
    this.smoothTime = new SmoothTimeOverride((text) => output.line(text, 0, true));
  }

  /** Writes a compensated move at `move.speed`, under the limits that its timing was solved for. */
  compensatedMove(move: Move, limits: Limits, seconds: number, linesAfter?: readonly PassedLine[]): void {
    const { overrides } = this;
    if (move.extrusion > 0 && Math.abs(move.z - this.layerZ) >= LEAST_LAYER_MM)
      overrides.isRestatementDue = true;
    if (overrides.isRestatementDue) this.layerZ = move.z;
    if (!overrides.isCompensating) this.flushFor(move.settings);
    overrides.compensate(limits, move.settings);
    this.move(move, seconds, linesAfter && filamentAtLayer(linesAfter));
  }

  /** Writes a move of Z or filament alone. */
  restMove(move: Move, seconds: number): void {
    if (move.dz) this.overrides.useFileLimits(move.settings);
    this.move(move, seconds);
  }

  /** At rest, and after waiting `stillSeconds`, replaces the file's own smooth time. */
  useSmoothTime(seconds: number, ownSeconds: number, stillSeconds: number): void {
    if (!this.hasBegun) this.begin();
    if (stillSeconds) this.output.line(`G4 P${Math.ceil(1000 * stillSeconds)}`, stillSeconds);
    this.smoothTime.use(seconds, ownSeconds);
  }

  /** Adds filament too little to write now to the next move that has some. */
  owe(filamentMm: number): void {
    this.moves.owe(filamentMm);
  }

  keepWords(words: KeptWords): void {
    this.moves.keep(words);
  }

  lines(lines: readonly PassedLine[] | undefined): void {
    if (lines) for (const line of lines) this.line(line);
  }

  /** `ceiling` holds a foreign move to the motors' limits. */
  line(line: PassedLine, seconds = 0, ceiling?: Ceiling): void {
    const { overrides, output } = this;
    output.inputLine = Math.max(output.inputLine, line.lineNumber);
    this.passedWeight += weightOf(line);
    if (line.effect === 'idle' && !overrides.modesAreUntouched) return;
    if (!this.hasBegun) this.followOpening(line);
    if (line.layer) this.startLayer(line.layer);
    if (line.flushes) this.pauses.flush();
    if (line.before) this.handOver(line.before, line.mayMoveInPlane ? ceiling : undefined);
    overrides.follow(line);
    this.moves.speedFactor = line.settings.speedFactor;
    if (line.presumedMoves) this.busiestSecond.count(output.totalSeconds);
    const pause = line.presumedMoves?.length ? this.pauseBefore(line.settings) : 0;
    output.line(this.smoothTime.follow(line), pause + seconds, mayDrainQueue(line));
  }

  /** Leaves the printer as the sliced file would. */
  end(state: ModalState): void {
    this.overrides.restore(state);
    this.smoothTime.restore();
    if (this.hasBegun) this.output.line(END_MACRO);
  }

  private followOpening(line: PassedLine): void {
    if (!isComment(line)) this.begin();
    else if (this.banner === 'waiting' && line.text.trim()) this.banner = 'afterComment';
    else if (this.banner === 'afterComment' && !line.text.trim()) this.writeBanner();
  }

  private writeBanner(): void {
    if (this.banner !== 'written') this.output.line(`${PROCESSED_BANNER} ${VERSION}`);
    this.banner = 'written';
  }

  private begin(): void {
    this.hasBegun = true;
    this.writeBanner();
    for (const text of openingLines(this.profile)) this.output.line(text);
  }

  private handOver(state: ModalState, ceiling: Ceiling | undefined): void {
    const { limits } = state.settings;
    this.isHandedOver = true;
    if (this.overrides.isCompensating) this.flushFor(state.settings);
    this.overrides.restore(state, ceiling ? capLimits(limits, ceiling) : limits);
    const filament = absoluteFilament(state);
    if (filament !== undefined) this.moves.restateFilament(filament);
  }

  /** Firmware may add moves of its own at a layer comment, and a print may be resumed from one. */
  private startLayer(state: ModalState): void {
    const filament = absoluteFilament(state);
    if (filament !== undefined && !this.overrides.modesAreUntouched) this.moves.settleFilament(filament);
    this.moves.forgetFeed();
    this.overrides.disturbModes();
    this.overrides.isRestatementDue = true;
  }

  /** Switching the shaper, where there is one, flushes Klipper's steps. */
  private flushFor({ shaper }: Settings): void {
    if (Object.keys(shaper).length) this.pauses.flush();
  }

  private pauseBefore({ shaper, advance }: Settings): number {
    const inForce = this.overrides.isCompensating ? NO_SHAPER : shaper;
    const seconds = this.pauses.before(inForce, advance, this.smoothTime.seconds);
    if (this.isHandedOver) this.handoverSeconds += seconds;
    this.isHandedOver &&= !this.overrides.isCompensating;
    return seconds;
  }

  private move(move: Move, seconds: number, endFilament?: number): void {
    const { output, overrides } = this;
    if (overrides.modesAreUntouched) this.moves.forgetFeed();
    overrides.useOurModes();
    this.busiestSecond.count(output.totalSeconds);
    output.inputLine = Math.max(output.inputLine, move.lineNumber);
    this.moves.write(move, this.pauseBefore(move.settings) + seconds, endFilament);
  }
}
