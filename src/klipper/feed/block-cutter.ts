// Cuts the pipeline's output into blocks, and works out how far each one ends from the sliced print.
import type { OutputItem, OutputLine, OutputMove } from '../../core/emit/output-moves.js';
import { isMotionCommand, parseCommand } from '../../core/gcode/command.js';
import { LIMIT_NAMES } from '../../core/gcode/limits.js';
import {
  type Limits,
  type Move,
  type PassedLine,
  type Settings,
  type SlicedItem,
  isComment,
  laysFilament,
  movesInPlane,
} from '../../core/gcode/moves.js';
import type { GcodeReader } from '../../core/gcode/reader.js';
import { clamp } from '../../core/math/numbers.js';
import { type AdvanceInForce, type Block, type FedLine, type MoveRun, expectedSettings } from './messages.js';

/** Other commands wait for a block to be queued, and each block costs Klipper as much as a few moves. */
const BLOCK_SECONDS = 0.25;
/** In mm. Less is the rounding that the pipeline carries on by itself. */
const [LEAST_DISTANCE, LEAST_FILAMENT] = [2e-6, 2e-5];
const OWN_ADVANCE: AdvanceInForce = [null, null];

/** The sliced print after one of its lines. */
interface Boundary {
  byte: number;
  feed: number;
  /** The last move so far, and all the filament up to its end. */
  move: Move | undefined;
  filament: number;
  /** Whether the line is one that Klipper has to run. */
  isCommand: boolean;
}

/** A line that the pipeline has added has no bytes, and moves carry what it sets. */
const isCommand = (line: PassedLine): boolean =>
  line.effect !== 'idle' && !isComment(line) && line.inputEnd > line.inputStart;
const rounded = (mm: number): number => Math.round(mm * 1e6) / 1e6;
const unlessBelow = (least: number, mm: number): number => (Math.abs(mm) < least ? 0 : mm);
const listed = (limits: Limits): number[] => LIMIT_NAMES.map(({ key }) => limits[key]);

export class BlockCutter {
  /** The time of all the blocks so far. */
  seconds = 0;
  private ahead: Boundary[] = [];
  private next = 0;
  private read: Boundary;
  private reached: Boundary;
  private readonly sent = { x: 0, y: 0, z: 0, filament: 0 };
  /** The sliced move that the last move was on, since the last foreign line. */
  private underWay: Move | undefined;
  private runs: MoveRun[] = [];
  private runLimits: Limits | undefined;
  private heldSeconds = 0;
  private advance = OWN_ADVANCE;
  private expected: FedLine['expected'] = {};
  private expectedFrom: Settings | undefined;

  constructor(
    private readonly reader: GcodeReader,
    byte: number,
    private readonly isKnown: (command: string) => boolean,
  ) {
    const feed = reader.modalState.feed ?? 0;
    this.read = this.reached = { byte, feed, move: undefined, filament: 0, isCommand: false };
  }

  /** Goes between the reader and the rest of the pipeline. */
  *watchSliced(items: Iterable<SlicedItem>): Generator<SlicedItem> {
    for (const item of items) {
      if (item.kind === 'move') this.note(item.move.inputEnd, item.move, false);
      else if (item.kind === 'line' && !isComment(item.line))
        this.note(item.line.inputEnd, undefined, isCommand(item.line));
      yield item;
    }
  }

  private note(byte: number, move: Move | undefined, isCommand: boolean): void {
    const { read } = this;
    const feed = this.reader.modalState.feed ?? read.feed;
    const filament = read.filament + (move?.extrusion ?? 0);
    this.ahead.push((this.read = { byte, feed, move: move ?? read.move, filament, isCommand }));
  }

  *cut(items: Iterable<OutputItem>): Generator<Block> {
    for (const item of items) {
      if (item.kind === 'move') {
        const block = this.cutBefore(item.sliced);
        if (block) yield block;
        this.add(item);
      } else if (item.kind === 'line' && isCommand(item.line)) yield this.endWith(item);
      else if (item.kind === 'smoothTime')
        this.useAdvance(
          item.ownAdvance && item.advanceSeconds,
          item.seconds === item.ownSeconds ? undefined : item.seconds,
        );
      else if (item.kind === 'end') {
        this.reach(Infinity);
        yield { ...this.take(true), isLast: true };
      }
    }
  }

  /** An arc's pieces share one line, so no block ends within an arc. */
  private cutBefore(sliced: Move): Block | undefined {
    const { underWay } = this;
    if (!underWay || !this.runs.length || underWay.inputEnd === sliced.inputEnd) return undefined;
    const isBeforeTravel = !laysFilament(sliced);
    if (this.heldSeconds < BLOCK_SECONDS && !(isBeforeTravel && laysFilament(underWay))) return undefined;
    this.reach(underWay.inputEnd);
    return this.reached.byte === underWay.inputEnd ? this.take(isBeforeTravel) : undefined;
  }

  /** Stops short at a command, since the pipeline may put one off. */
  private reach(byte: number): void {
    const { ahead } = this;
    while (this.next < ahead.length && ahead[this.next].byte <= byte && !ahead[this.next].isCommand)
      this.reached = ahead[this.next++];
    if (this.next > ahead.length / 2) [this.ahead, this.next] = [ahead.slice(this.next), 0];
  }

  private add({
    move,
    sliced,
    limits,
    isCompensated,
    advanceSeconds,
    smoothSeconds,
    seconds,
  }: OutputMove): void {
    const { sent, runs } = this;
    this.useAdvance(advanceSeconds, smoothSeconds);
    const { advance } = this;
    const ours = isCompensated ? limits : undefined;
    if (!runs.length || ours !== this.runLimits || advance !== runs[runs.length - 1].advance)
      runs.push({ limits: ours && listed(ours), isCompensated, advance, moves: [] });
    [sent.x, sent.y, sent.z] = [move.x + move.dx, move.y + move.dy, move.z + move.dz];
    sent.filament += move.extrusion;
    const isInPlane = movesInPlane(move);
    runs[runs.length - 1].moves.push([
      isInPlane ? rounded(sent.x) : null,
      isInPlane ? rounded(sent.y) : null,
      move.dz ? rounded(sent.z) : null,
      move.extrusion,
      rounded(move.speed),
    ]);
    this.runLimits = ours;
    this.underWay = sliced;
    this.heldSeconds += seconds;
  }

  private useAdvance(seconds: number | undefined, smoothSeconds: number | undefined): void {
    if ((seconds ?? null) !== this.advance[0] || (smoothSeconds ?? null) !== this.advance[1])
      this.advance = [seconds ?? null, smoothSeconds ?? null];
  }

  private endWith({ line, limits, seconds }: OutputLine): Block {
    const isForeign = line.effect === 'foreign';
    this.reach(line.inputStart);
    const block = this.take(isForeign || line.effect === 'stop');
    this.reached = this.ahead[this.next++];
    this.seconds += seconds;
    if (isForeign) this.underWay = undefined;
    const command = parseCommand(line.text);
    const isMove = isMotionCommand(command);
    const isSure = isMove || line.haltsKlipper || this.isKnown(command.name);
    const fed: FedLine = {
      text: Buffer.from(line.text, 'latin1').toString(),
      end: line.inputEnd,
      isForeign,
      motion: isForeign ? (isSure ? 'moves' : null) : line.effect === 'stop' ? 'stops' : 'none',
      limits: limits && limits !== line.before?.settings.limits ? listed(limits) : undefined,
      advance: isMove ? this.advance : OWN_ADVANCE,
      expected: this.changesTo(line.settings),
    };
    return { ...block, byte: line.inputStart, line: fed };
  }

  private changesTo(settings: Settings): FedLine['expected'] {
    if (settings === this.expectedFrom) return {};
    const before = this.expected;
    [this.expected, this.expectedFrom] = [expectedSettings(settings), settings];
    return Object.fromEntries(
      Object.entries(this.expected).filter(([name, value]) => value !== before[name]),
    );
  }

  private take(isBeforeTravel: boolean): Block {
    const { runs, reached } = this;
    this.seconds += this.heldSeconds;
    [this.runs, this.heldSeconds] = [[], 0];
    return { runs, byte: reached.byte, rest: this.rest(), feed: reached.feed, isBeforeTravel };
  }

  private rest(): Block['rest'] {
    const { sent } = this;
    const { move, filament } = this.reached;
    if (!move || !this.underWay) return [0, 0, 0, 0, 0];
    const [dx, dy, dz] = [
      move.x + move.dx - sent.x,
      move.y + move.dy - sent.y,
      move.z + move.dz - sent.z,
    ].map((mm) => unlessBelow(LEAST_DISTANCE, mm));
    const owed = unlessBelow(LEAST_FILAMENT, filament - sent.filament);
    const perMm = laysFilament(move) ? move.extrusion / Math.hypot(move.dx, move.dy) : 0;
    return [dx, dy, dz, owed, clamp(owed, 0, perMm * Math.hypot(dx, dy))];
  }
}
