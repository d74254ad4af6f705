// Writes moves and passed lines, each with the printer in the state that it needs.
import { type Ceiling, capLimits } from '../compensation/limits/ceiling.js';
import { END_MACRO, PROCESSED_BANNER } from '../gcode/markers.js';
import { nearest } from '../math/nearest.js';
import {
  type Limits,
  type ModalState,
  type Move,
  type PassedLine,
  type Settings,
  movesInPlane,
} from '../motion/steps.js';
import type { Profile } from '../profile/schema.js';
import { VERSION } from '../version.js';
import { BusiestSecond } from './busiest-second.js';
import { openingLines } from './opening.js';
import type { OutputBuffer } from './output-buffer.js';
import { Overrides } from './overrides.js';
import { SmoothTimeOverride } from './smooth-time-override.js';

const [X, Y, Z, E, F] = Buffer.from('XYZEF');
/** Filament is written in steps of this many to the mm, as slicers do. */
export const FILAMENT_STEPS = 1e5;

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
  private readonly overrides: Overrides;
  private hasBegun = false;
  private speedFactor = 1;
  private lastFeed = NaN;
  /** Filament that rounding has left unwritten, in steps. */
  private filamentOwed = 0;

  constructor(
    private readonly profile: Profile,
    private readonly output: OutputBuffer,
  ) {
    this.overrides = new Overrides(output);
    this.smoothTime = new SmoothTimeOverride(output);
    output.line(`${PROCESSED_BANNER} ${VERSION}`);
  }

  /** Writes a compensated move at `move.speed`, under the limits that its timing was solved for. */
  compensatedMove(move: Move, limits: Limits, seconds: number): void {
    this.overrides.compensate(limits, move.settings);
    this.move(move, seconds);
  }

  /** Writes a move of Z or filament alone. */
  restMove(move: Move, seconds: number): void {
    if (move.dz) this.overrides.useFileLimits(move.settings);
    this.move(move, seconds);
  }

  /** At rest, and after waiting `stillSeconds`, replaces the smooth time that `settings` give. */
  useSmoothTime(seconds: number, { advance }: Settings, stillSeconds = 0): void {
    if (!this.hasBegun) this.begin();
    if (stillSeconds) this.output.line(`G4 P${Math.ceil(1000 * stillSeconds)}`, stillSeconds);
    this.smoothTime.use(seconds, advance.smoothSeconds ?? seconds);
  }

  /** Adds filament too little to write now to the next move that has some. */
  owe(filamentMm: number): void {
    this.filamentOwed += filamentMm * FILAMENT_STEPS;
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
    if (!this.hasBegun && !isComment(line)) this.begin();
    if (line.before) {
      const { limits } = line.before.settings;
      overrides.restore(
        line.before,
        ceiling && line.presumedMoves?.some(movesInPlane) ? capLimits(limits, ceiling) : limits,
      );
    }
    overrides.follow(line);
    this.speedFactor = line.settings.speedFactor;
    if (line.presumedMoves) this.busiestSecond.count(output.totalSeconds);
    output.line(this.smoothTime.textOf(line), seconds, mayDrainQueue(line));
  }

  /** Leaves the printer as the sliced file would. */
  end(state: ModalState): void {
    this.overrides.restore(state);
    this.smoothTime.restore();
    if (this.hasBegun) this.output.line(END_MACRO);
  }

  private begin(): void {
    this.hasBegun = true;
    for (const text of openingLines(this.profile)) this.output.line(text);
  }

  /** To six decimals, though nearly all need only three, which are quicker to write. */
  private coordinate(letter: number, mm: number): void {
    const coarse = nearest(mm * 1e3);
    const fine = nearest(mm * 1e6);
    if (fine === 1e3 * coarse) this.output.word(letter, coarse, 3);
    else this.output.word(letter, fine, 6);
  }

  private move(move: Move, seconds: number): void {
    const { output, overrides } = this;
    if (overrides.modesAreUntouched) this.lastFeed = NaN;
    overrides.useOurModes();
    output.beginMove();
    if (move.dx) this.coordinate(X, move.x + move.dx);
    if (move.dy) this.coordinate(Y, move.y + move.dy);
    if (move.dz) this.coordinate(Z, move.z + move.dz);
    if (move.extrusion) {
      const owed = this.filamentOwed + move.extrusion * FILAMENT_STEPS;
      const steps = nearest(owed);
      // Rounding must never turn a push into a pull, or the reverse.
      const written = steps * move.extrusion > 0 ? steps : 0;
      if (written) output.word(E, written, 5);
      this.filamentOwed = owed - written;
    }
    const exactFeed = (60 * move.speed) / this.speedFactor;
    const feedHundredths =
      exactFeed >= 100 ? 100 * nearest(exactFeed) : Math.max(nearest(100 * exactFeed), 1);
    if (feedHundredths !== this.lastFeed) output.word(F, (this.lastFeed = feedHundredths), 2);
    this.busiestSecond.count(output.totalSeconds);
    output.inputLine = Math.max(output.inputLine, move.lineNumber);
    output.endLine(seconds);
  }
}
