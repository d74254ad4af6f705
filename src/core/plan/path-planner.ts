// The pipeline, in the order that a move takes: plan and shape, compensate each stroke, emit, write.
import { NO_CEILING, ceilingFor } from './motor-limits.js';
import { isComment, weightOf } from '../emit/text/gcode-writer.js';
import type { OutputBuffer } from '../emit/text/output-buffer.js';
import { planWhole } from '../emit/whole-move.js';
import {
  type KeptWords,
  type ModalState,
  type Move,
  type PassedLine,
  type Settings,
  type StepSink,
  type TimedMove,
  laysFilament,
  movesInPlane,
} from '../gcode/moves.js';
import { Accounts, type RewriteTotals } from '../accounts.js';
import type { Compensation, PipelineHost } from '../compensation.js';
import type { ProcessOptions } from '../contract.js';
import { ExtruderStage } from './extruder-planner.js';
import { Headroom, type Hurry } from './headroom.js';
import { type InTurn, OutputStage } from '../output-stage.js';
import { Rejoins } from './object-labels.js';
import { ToolCompensators } from '../compensate/compensator.js';
import { TravelStage } from './speed-planner.js';

/** Past either of these the head is brought to rest, so that memory stays bounded on any input. */
const MOST_HELD_WEIGHT = 1 << 22;
const MOST_HELD_MOVES = 100_000;
/** No move is held for longer than this. */
const HELD_SECONDS = 10;

export class Rewriter implements StepSink {
  // The stages. Until compensation has caught up, the last is reached only through `inTurn`.
  private readonly travels: TravelStage;
  private readonly compensation: Compensation;
  private readonly output: OutputStage;
  // What they consult, and what watches them.
  private readonly headroom: Headroom;
  private readonly rejoins: Rejoins;
  private readonly extruder: ExtruderStage;
  private readonly accounts: Accounts;
  /** Lines that need no stop wait for the next move, and travel with it. */
  private readonly waitingLines: PassedLine[] = [];
  private receivedWeight = 0;
  /** The moves given to the stroke since some planned time. */
  private held = { sinceSeconds: 0, moves: 0 };
  private hasMoved = false;
  private readonly inTurn: InTurn = (step) => this.compensation.inTurn(step);

  constructor(
    private readonly options: ProcessOptions,
    buffer: OutputBuffer,
    compensationFor = (host: PipelineHost): Compensation => new ToolCompensators(options.profile, host),
  ) {
    const { profile, onWarning: warn = () => {} } = options;
    this.headroom = new Headroom(profile);
    this.rejoins = new Rejoins(profile);
    this.travels = new TravelStage(options, this.headroom, (timed) => this.compensate(timed));
    this.compensation = compensationFor({
      ceiling: () => this.headroom.ceiling,
      extruderDuty: ({ settings }) => this.extruder.dutyFor(settings),
      takeArrival: () => this.rejoins.takeArrival(),
      emit: (points) => this.output.emitter.add(points),
      run: (step) => step(this.output),
    });
    this.output = new OutputStage(options, buffer);
    const inOrder = { ...options, onWarning: (message: string) => this.inTurn(() => warn(message)) };
    this.extruder = new ExtruderStage(inOrder, this.inTurn);
    this.accounts = new Accounts(inOrder, this.inTurn, (move, seconds) =>
      this.extruder.sliced(move, seconds),
    );
  }

  move(move: Move, hurry?: Hurry): void {
    this.accounts.slicedMove(move);
    this.inTurn((output) => output.sliced(move));
    if (!this.hasMoved) this.beforeFirstMove(move.settings);
    if (movesInPlane(move)) this.headroom.allowFor(move.settings.limits, () => this.comeToRest());
    if (this.held.moves > MOST_HELD_MOVES) this.comeToRest();
    // Where the firmware may stop, resting suits it either way, and costs next to nothing at the end of a line.
    if (!laysFilament(move) && this.waitingLines.some((line) => line.mayHalt)) this.comeToRest();
    if (this.rejoins.standsAlone(move)) return this.writeWhole(move, hurry);
    if (this.waitingLines.length) move.linesBefore = this.waitingLines.splice(0);
    this.travels.add(move, hurry);
  }

  /** Takes a planned move. X and Y rest while only Z or the filament moves, so such a move ends the stroke. */
  private compensate(timed: TimedMove): void {
    const { move, duration } = timed;
    this.count(duration);
    if (movesInPlane(move)) {
      if (!this.compensation.isInStroke) this.extruder.beforeStroke(move, duration);
      return this.compensation.add(timed);
    }
    this.endStroke();
    this.inTurn((output) => output.restMove(timed));
    this.rejoins.waited(duration);
  }

  /** Takes a planned move's time, and tells the planner whether the print is behind. */
  private count(duration: number): void {
    const seconds = (this.accounts.plannedSeconds += duration);
    if (seconds > this.held.sinceSeconds + HELD_SECONDS) this.held = { sinceSeconds: seconds, moves: 0 };
    this.held.moves++;
    this.headroom.isCatchingUp = this.headroom.fileAsksTooMuch && this.accounts.isBehind;
  }

  /** The way round the stages, for a move that must not be cut up. */
  private writeWhole(move: Move, hurry: Hurry | undefined): void {
    this.comeToRest();
    const pace = this.rejoins.paceOf(move, this.headroom.limitsFor(move, hurry));
    this.extruder.beforeStroke(move, Math.hypot(move.dx, move.dy) / pace.speed);
    const whole = planWhole(move, pace, this.headroom.ceiling, this.options.profile);
    this.inTurn(({ emitter }) => emitter.addWhole(whole));
    this.rejoins.arrived(whole.timed);
    this.accounts.plannedSeconds += whole.timed.duration;
  }

  line(line: PassedLine): void {
    this.accounts.slicedLine(line);
    this.rejoins.line(line);
    this.receivedWeight += weightOf(line);
    if (line.effect === 'stop' || line.effect === 'foreign') this.writeAtRest(line);
    else this.waitingLines.push(line);
    if (this.holdsTooManyLines) this.compensation.catchUp();
    if (this.holdsTooManyLines) this.comeToRest();
    if (this.hasMoved) this.extruder.afterLine(line);
  }

  private get holdsTooManyLines(): boolean {
    return this.receivedWeight - this.output.writer.passedWeight > MOST_HELD_WEIGHT;
  }

  private writeAtRest(line: PassedLine): void {
    this.comeToRest();
    if (line.asSliced) this.extruder.beforeSlicedMove(line.settings);
    else if (!this.hasMoved && line.presumedMoves?.length) this.beforeFirstMove(line.settings);
    this.rejoins.waited(line.seconds ?? Infinity);
    const ceiling = line.asSliced ? NO_CEILING : ceilingFor(this.options.profile, line.settings.limits);
    const seconds = this.accounts.passed(line, ceiling);
    this.inTurn((output) => output.lineAtRest(line, seconds, ceiling));
  }

  /** The time of the output so far, over that of the same moves as sliced. */
  get timeRatio(): number {
    return this.accounts.timeRatio(this.compensation.catchUp().addedSeconds);
  }

  keepWords(words: KeptWords): void {
    this.inTurn(({ writer }) => writer.keepWords(words));
  }

  end(state: ModalState): RewriteTotals {
    const { accounts, compensation, output } = this;
    const closing = this.waitingLines.splice(this.waitingLines.findLastIndex((line) => !isComment(line)) + 1);
    accounts.slicedEnd();
    this.comeToRest();
    accounts.stopPassedMoves();
    this.extruder.end();
    const added = compensation.catchUp();
    const written = output.end(state, closing);
    const totals = accounts.finish(added, written, output.buffer.totalSeconds, this.headroom.ceiling);
    // The closing warnings take their turn too.
    compensation.catchUp();
    return { ...totals, travels: this.travels.totals };
  }

  private beforeFirstMove(settings: Settings): void {
    this.hasMoved = true;
    this.comeToRest();
    this.extruder.whileStill(settings);
  }

  /** Empties every stage, in order. */
  private comeToRest(): void {
    this.rejoins.cameToRest();
    this.travels.stop();
    this.endStroke();
    const lines = this.waitingLines.splice(0);
    this.inTurn(({ writer }) => writer.lines(lines));
  }

  private endStroke(): void {
    this.compensation.finish();
    this.held.moves = 0;
  }
}
