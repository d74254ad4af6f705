// The first stage: follows a file as Klipper does, and turns its lines into moves and passed lines.
import { type Command, isMotionCommand, parseCommand } from './command.js';
import { LineFault, refusalAt } from './line-fault.js';
import { MoveWords, readMoveWords, scanPlainMove } from './move-words.js';
import type { CalibrationWatch } from './calibration.js';
import { withoutByteOrderMark } from './decode.js';
import { Words } from './words.js';
import type { Profile } from '../../profile/schema.js';
import { type Arc, readArc } from './arcs.js';
import { LAYER_COMMENT, OBJECT_LABEL } from './state/command-classes.js';
import { Commands } from './state/commands.js';
import { ExtrusionModeProbe } from './extrusion-mode.js';
import { MoveMaker } from './move-maker.js';
import type { LineEffects } from './state/line-effects.js';
import { PrinterState } from './state/printer-state.js';
import {
  type ModalState,
  type InputPlace,
  type Move,
  type PrinterSnapshot,
  type SlicedItem,
  type StartPoint,
  laysFilament,
  movesInPlane,
} from './moves.js';

export class GcodeReader {
  private readonly state: PrinterState;
  private readonly commands: Commands;
  private readonly mover: MoveMaker;
  private readonly words = new MoveWords();
  private readonly place: InputPlace = { lineNumber: 0, inputStart: 0, inputEnd: 0 };
  private readonly ready: SlicedItem[] = [];
  /** Whether E is known to be absolute or relative. While it is `unsure`, moves are passed as they are. */
  private extrusionMode: 'unstated' | 'unsure' | 'settled' = 'unstated';
  private awaitsLayersFirstMove = false;
  private lastMove: Move | undefined;
  private probe: ExtrusionModeProbe | undefined;

  constructor(
    profile: Profile,
    start?: StartPoint,
    private readonly calibration?: CalibrationWatch,
  ) {
    this.state = new PrinterState(profile);
    this.commands = new Commands(profile, this.state, start?.macros);
    this.mover = new MoveMaker(this.state, profile.gcode_arcs?.resolution ?? 1, this.place);
    if (!start) return;
    Object.assign(this.place, { lineNumber: start.lineNumber - 1, inputEnd: start.inputStart });
    for (const text of start.commands ?? []) this.commands.run(parseCommand(text));
    this.adopt(start.printer);
  }

  /** Takes lines without their line feeds. In a file with no M82 or M83, the first moves come out late. */
  *read(lines: Iterable<string>, isLast = false): Generator<SlicedItem> {
    const { ready } = this;
    for (const text of lines) {
      this.state.asSlicedBecause = this.calibration?.reasonAt(text);
      this.readLine(text);
      for (let i = 0; i < ready.length; i++) yield ready[i];
      ready.length = 0;
    }
    if (!isLast) return;
    this.calibration?.end();
    if (this.probe) this.settleExtrusionMode(this.probe);
    yield* ready.splice(0);
    yield { kind: 'end', state: this.modalState };
  }

  /** What the file expects to be in force after the lines so far. */
  get modalState(): ModalState {
    return this.state.modal();
  }

  /** Goes on from what the printer says of itself. The head must be at rest, as it is after a macro. */
  adopt(printer: PrinterSnapshot): void {
    this.state.adopt(printer);
    this.extrusionMode = 'settled';
  }

  private readLine(raw: string): void {
    const text = withoutByteOrderMark(raw);
    if (this.extrusionMode === 'unstated' && (this.probe || isMotionCommand(parseCommand(text)))) {
      this.probe ??= new ExtrusionModeProbe(this.state.settings.absolute);
      if (this.probe.add(raw)) this.settleExtrusionMode(this.probe);
      return;
    }
    const { place } = this;
    place.lineNumber++;
    place.inputStart = place.inputEnd;
    place.inputEnd += raw.length + 1;
    try {
      this.interpret(text);
    } catch (error) {
      throw error instanceof LineFault ? refusalAt(place.lineNumber, text, error.message) : error;
    }
  }

  private settleExtrusionMode(probe: ExtrusionModeProbe): void {
    const verdict = probe.verdict();
    this.probe = undefined;
    this.extrusionMode = verdict === 'unsure' ? 'unsure' : 'settled';
    if (verdict === 'relative') this.state.change({ relativeExtrusion: true });
    for (const text of probe.lines) this.readLine(text);
  }

  private interpret(text: string): void {
    const commentAt = scanPlainMove(text, this.words);
    if (commentAt >= 0) return this.travel(text, commentAt);
    const command = parseCommand(text);
    if (!command.name) return this.passComment(text);
    if (isMotionCommand(command)) return this.interpretMotion(text, command);
    if (command.name === 'M82' || command.name === 'M83') this.extrusionMode = 'settled';
    const before = this.state.modal();
    const effects = this.settleDoubt(this.commands.run(command));
    this.pass(text, effects, effects.effect === 'foreign' ? before : undefined);
  }

  /** Coming to rest suits every firmware, and after a travel it costs next to nothing. In a line it leaves a mark. */
  private settleDoubt(effects: LineEffects): LineEffects {
    const { lastMove } = this;
    if (!effects.mayHalt || effects.effect !== 'none' || (lastMove && laysFilament(lastMove))) return effects;
    return { ...effects, mayHalt: false, effect: lastMove && movesInPlane(lastMove) ? 'stop' : 'none' };
  }

  private passComment(text: string): void {
    if (!LAYER_COMMENT.test(text))
      return this.pass(text, { effect: OBJECT_LABEL.test(text) ? 'object' : 'none' });
    this.awaitsLayersFirstMove = true;
    this.pass(text, { effect: 'none', layer: this.state.modal() });
  }

  private interpretMotion(text: string, command: Command): void {
    const words = new Words(command);
    readMoveWords(text, words, this.words);
    const commentAt = text.includes(';') ? text.indexOf(';') : text.length;
    if (command.name === 'G2' || command.name === 'G3') {
      return this.travel(text, commentAt, readArc(words, this.commands.arcPlane, command.name === 'G2'));
    }
    // Any other word may drive an extra axis, which only the line itself can do.
    if (words.hasOnly('XYZEF')) this.travel(text, commentAt);
    else this.passMotion(text);
  }

  /** Hands on the moves of the line whose words were just read. */
  private travel(text: string, commentAt: number, arc?: Arc): void {
    const { mover, words, ready } = this;
    if (!this.canRewrite(arc)) return this.passMotion(text, arc);
    if (!arc) this.noteWords();
    let moved: boolean;
    if (arc) {
      const moves = mover.arc(words, arc);
      for (const move of moves) ready.push({ kind: 'move', move: (this.lastMove = move) });
      moved = moves.length > 0;
    } else {
      const move = mover.straight(words);
      if (move) ready.push({ kind: 'move', move: (this.lastMove = move) });
      moved = move !== undefined;
    }
    if (!moved) this.pass(text.slice(0, commentAt), { effect: 'idle' });
    if (commentAt < text.length) this.pass(text.slice(commentAt), { effect: 'none' });
  }

  private canRewrite(arc?: Arc): boolean {
    const { state, words } = this;
    const { toolhead } = state.settings;
    if (this.extrusionMode === 'unsure' || (toolhead && !toolhead.profile)) return false;
    if (this.asSliced) return false;
    const macro = state.shaperHiddenBy;
    if (macro && words.e > 0 && this.hasPlaneWords()) throw hiddenShaper(macro);
    return !macro && this.mover.startIsKnown(words, arc);
  }

  private get asSliced(): string | undefined {
    return this.state.asSlicedBecause ?? this.state.hiddenPace;
  }

  private hasPlaneWords(): boolean {
    return !Number.isNaN(this.words.x) || !Number.isNaN(this.words.y);
  }

  private noteWords(): void {
    const { x, y, z, f } = this.words;
    if (!Number.isNaN(z) && this.state.settings.absolute) {
      const isCheckpoint = !Number.isNaN(x + y + f);
      if (isCheckpoint || this.awaitsLayersFirstMove)
        this.ready.push({ kind: 'words', words: { lineNumber: this.place.lineNumber, z, isCheckpoint } });
    }
    this.awaitsLayersFirstMove &&= Number.isNaN(z) && !this.hasPlaneWords();
  }

  private passMotion(text: string, arc?: Arc): void {
    const { mover, words } = this;
    this.awaitsLayersFirstMove = false;
    const before = this.state.modal();
    const moves: (Move | undefined)[] = arc ? mover.arc(words, arc) : [mover.straight(words)];
    if (this.extrusionMode === 'unsure' && !Number.isNaN(words.e)) this.state.e.known = false;
    const presumedMoves = moves.filter((move) => move !== undefined);
    const mayMoveInPlane = arc !== undefined || this.hasPlaneWords();
    this.pass(text, { effect: 'foreign', presumedMoves, mayMoveInPlane, asSliced: this.asSliced }, before);
  }

  private pass(text: string, effects: LineEffects, before?: ModalState): void {
    // Every field is named, so that all lines have one layout.
    const line = {
      text,
      lineNumber: this.place.lineNumber,
      inputStart: this.place.inputStart,
      inputEnd: this.place.inputEnd,
      settings: this.state.settings,
      before,
      effect: effects.effect,
      presumedMoves: effects.presumedMoves,
      mayMoveInPlane: effects.mayMoveInPlane,
      onlySetsLimits: effects.onlySetsLimits,
      seconds: effects.seconds,
      smoothSeconds: effects.smoothSeconds,
      haltsKlipper: effects.haltsKlipper,
      flushes: effects.flushes,
      mayHalt: effects.mayHalt,
      asSliced: effects.asSliced,
      layer: effects.layer,
    };
    this.ready.push({ kind: 'line', line });
  }
}

/** All the items of a text that is in memory. */
export const readText = (profile: Profile, text: string): SlicedItem[] => [
  ...new GcodeReader(profile).read(text.split('\n'), true),
];

function hiddenShaper(macro: string): LineFault {
  return new LineFault(
    `${macro} sets the input shaper to frequencies that the profile does not know, so it could not be put back ` +
      'after compensating. Give them under "input_shaper" in the profile.',
  );
}
