// The last stage: writes the output as text, with the printer in the state that each move and line needs.
import type { Profile } from '../../../profile/schema.js';
import { BEGIN_MACRO, END_MACRO, NOTICE_MACRO, PROCESSED_BANNER } from '../../gcode/markers.js';
import {
  type Limits,
  type ModalState,
  type PassedLine,
  type StartPoint,
  isComment,
  mayDrainQueue,
} from '../../gcode/moves.js';
import { formatStamp, stampOf } from '../../model/stamp.js';
import { VERSION } from '../../version.js';
import {
  type OutputItem,
  type OutputLine,
  type OutputMove,
  absoluteFilament,
  setAdvanceLine,
} from '../output-moves.js';
import { MoveLines } from './move-lines.js';
import { type OutputBlock, OutputBuffer } from './output-buffer.js';
import { Overrides } from './overrides.js';

/** Printing this much higher counts as a new layer, in a spiral or a file without layer comments. */
const LEAST_LAYER_MM = 0.05;

export class GcodeWriter {
  private readonly output: OutputBuffer;
  private readonly overrides: Overrides;
  private readonly moves: MoveLines;
  /** Other programs know the slicer by its opening comments, so our banner waits for their end. */
  private banner: 'waiting' | 'afterComment' | 'written' = 'waiting';
  private hasBegun = false;
  /** The height at which the limits were last stated for a resumed print. */
  private layerZ = -Infinity;

  constructor(
    private readonly profile: Profile,
    start?: StartPoint,
  ) {
    this.output = new OutputBuffer(start);
    this.overrides = new Overrides(this.output, start?.printer.settings.speedFactor);
    this.moves = new MoveLines(this.output);
  }

  *write(items: Iterable<OutputItem>, isLast = false): Generator<OutputBlock> {
    const { output } = this;
    for (const item of items) {
      if (item.kind === 'move') this.move(item);
      else if (item.kind === 'line') this.line(item);
      else if (item.kind === 'words') this.moves.keep(item.words);
      else if (item.kind === 'delay') output.addSeconds(item.seconds);
      else if (item.kind === 'smoothTime')
        this.setAdvance(item.advanceSeconds, item.seconds, item.stillSeconds);
      else this.end(item);
      if (output.hasBlocks) yield* output.take();
    }
    if (isLast) output.cut();
    yield* output.take();
  }

  private move(item: OutputMove): void {
    const { overrides } = this;
    const { move } = item;
    if (!this.hasBegun) this.begin();
    if (item.isCompensated) {
      if (move.extrusion > 0 && Math.abs(move.z - this.layerZ) >= LEAST_LAYER_MM)
        overrides.isRestatementDue = true;
      if (overrides.isRestatementDue) this.layerZ = move.z;
      overrides.compensate(item.limits, move.settings);
    } else if (move.dz) overrides.useFileLimits(move.settings);
    if (overrides.modesAreUntouched) this.moves.forgetFeed();
    overrides.useOurModes();
    this.output.reach(move);
    this.moves.write(item);
  }

  private line({ line, text, seconds, limits }: OutputLine): void {
    const { overrides, output } = this;
    output.reach(line);
    if (line.effect === 'idle' && !overrides.modesAreUntouched) return;
    if (!this.hasBegun) this.followOpening(line);
    if (line.layer) this.startLayer(line.layer);
    if (line.before) this.handOver(line.before, limits);
    if (overrides.replaces(line)) return output.line(`; ${text}`);
    overrides.follow(line);
    output.line(text, seconds, mayDrainQueue(line));
  }

  private setAdvance(
    advanceSeconds: number | undefined,
    smoothSeconds: number | undefined,
    stillSeconds = 0,
  ): void {
    if (!this.hasBegun) this.begin();
    if (stillSeconds) this.output.line(`G4 P${Math.ceil(1000 * stillSeconds)}`, stillSeconds);
    this.output.line(setAdvanceLine(advanceSeconds, smoothSeconds), 0, true);
  }

  /** Leaves the printer as the sliced file would. */
  private end({ state, advanceSeconds, smoothSeconds }: Extract<OutputItem, { kind: 'end' }>): void {
    this.overrides.restore(state);
    if ((advanceSeconds ?? smoothSeconds) !== undefined) this.setAdvance(advanceSeconds, smoothSeconds);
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
    this.output.line(`${BEGIN_MACRO} ${formatStamp(stampOf(this.profile))}`);
    // Only the macros can put things back after a cancel. Where they are installed, they clear this at once.
    this.output.line('M117 Unring macros missing or old. Restart Klipper after a cancel');
    this.output.line(NOTICE_MACRO);
  }

  private handOver(state: ModalState, limits: Limits | undefined): void {
    this.overrides.restore(state, limits);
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
}
