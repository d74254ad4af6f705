// Takes from one of the user's sliced files what the tower needs: start and end code, temperatures and the fan.
import { UnringError } from '../../core/errors.js';
import { isMotionCommand, parseCommand } from '../../core/gcode/command.js';
import { formatNumber } from '../../core/gcode/format-number.js';
import { inspectHead } from '../../core/gcode/head.js';
import { readLines } from '../../core/gcode/lines.js';
import { Words } from '../../core/gcode/words.js';
import { highest } from '../../core/math/statistics.js';
import { GcodeReader } from '../../core/gcode/reader.js';
import { type Move, type PassedLine, type SlicedItem, laysFilament } from '../../core/gcode/moves.js';
import { readChunks } from '../../files/read-input.js';
import type { Profile } from '../../profile/schema.js';
import type { Point } from '../checks/test-path.js';

/** What most of the print runs with. A temperature is missing if it stays as the start code set it. */
export interface Climate {
  nozzle?: number;
  bed?: number;
  /** From 0 to 255. */
  fan?: number;
}

/** Lines are one character per byte. */
export interface SlicedExample {
  start: string[];
  /** Undoes what the start code retracted. */
  priming: string[];
  /** It begins by bringing back the modes and the E coordinate that it expects. */
  end: string[];
  climate: Climate;
  zOffset: number;
  /** The middle of its print. */
  centre: Point;
}

/** How the PrusaSlicer family, Bambu Studio, Cura and ideaMaker, Simplify3D and Kiri:Moto open a layer. */
const LAYER_MARK = /^;\s*(LAYER_CHANGE|CHANGE_LAYER|LAYER:|layer \d|; --- layer )/;
const Z_OFFSET = /^; z_offset = (-?[\d.]+)/;
/** These speak of that file's own objects and progress. */
const ABOUT_THE_PRINT =
  /^(EXCLUDE_OBJECT|DEFINE_OBJECT|(START|END)_CURRENT_OBJECT|M486$|M73$|SET_PRINT_STATS_INFO$)/;
/** What still counts as start code between the first layer's mark and its first line. */
const LATE_SETTING =
  /^(T\d+|M10[49]|M1[49]0|M221|M900|G1[01]|SET_PRESSURE_ADVANCE|SET_RETRACTION|SET_GCODE_OFFSET)$/;
/** After the last printed line, the slicer is still leaving the part for as long as it writes only these. */
const LEAVING = /^(G[0-3]|G10|M73|M204|SET_VELOCITY_LIMIT)?$/;
const MOST_CODE_LINES = 20_000;
const PRIME_FEED = 1200;

class Survey {
  layerLine = Infinity;
  firstPrintedLine = Infinity;
  last: Pick<Move, 'lineNumber' | 'settings'> | undefined;
  primeMm = 0;
  zOffset = 0;
  readonly box = { left: Infinity, right: -Infinity, front: Infinity, back: -Infinity };
  /** The filament printed in each climate, by the first tool. */
  private readonly usage = new Map<string, number>();
  private climate: Climate = {};
  private climateKey = '{}';
  private hasChangedTool = false;

  get usualClimate(): Climate {
    return JSON.parse(highest([...this.usage], ([, mm]) => mm)[0]) as Climate;
  }

  add(items: Iterable<SlicedItem>): void {
    for (const item of items) {
      if (item.kind === 'move') this.move(item.move);
      else if (item.kind === 'line') this.line(item.line);
    }
  }

  private move(move: Move): void {
    const { lineNumber, settings, x, y } = move;
    if (lineNumber < this.layerLine) return;
    if (!laysFilament(move)) {
      if (!this.last) this.primeMm += move.extrusion;
      return;
    }
    this.firstPrintedLine = Math.min(this.firstPrintedLine, lineNumber);
    this.last = { lineNumber, settings };
    const { box, usage, climateKey } = this;
    [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
    [box.front, box.back] = [Math.min(box.front, y), Math.max(box.back, y)];
    if (!this.hasChangedTool) usage.set(climateKey, (usage.get(climateKey) ?? 0) + move.extrusion);
  }

  private line({ text, lineNumber, presumedMoves }: PassedLine): void {
    presumedMoves?.forEach((move) => this.move(move));
    if (LAYER_MARK.test(text)) this.layerLine = Math.min(this.layerLine, lineNumber);
    this.zOffset = Number(Z_OFFSET.exec(text)?.[1]) || this.zOffset;
    const command = parseCommand(text);
    const { name } = command;
    if (/^T\d+$/.test(name) && this.last) this.hasChangedTool = true;
    if (!/^M1(0[4679]|[49]0)$/.test(name)) return;
    const words = new Words(command);
    // Another fan's or another tool's.
    if (words.number('P') || words.number('T')) return;
    if (/M10[67]/.test(name)) this.climate.fan = name === 'M107' ? 0 : (words.number('S') ?? 255);
    // Start code has temperatures for probing too.
    else if (lineNumber > this.layerLine && words.number('S'))
      this.climate[/M10[49]/.test(name) ? 'nozzle' : 'bed'] = words.number('S');
    this.climateKey = JSON.stringify(this.climate);
  }
}

async function surveyOf(path: string, profile: Profile): Promise<Survey> {
  const { alreadyProcessed, bytes, close } = await inspectHead(readChunks(path));
  if (alreadyProcessed) {
    await close();
    throw new UnringError('It has been processed. Give a file as the slicer wrote it.');
  }
  const survey = new Survey();
  const reader = new GcodeReader(profile);
  for await (const lines of readLines(bytes)) survey.add(reader.read(lines));
  survey.add(reader.read([], true));
  return survey;
}

async function readExample(path: string, profile: Profile): Promise<SlicedExample> {
  const survey = await surveyOf(path, profile);
  const { layerLine, firstPrintedLine, last, primeMm, zOffset, box } = survey;
  if (!last)
    throw new UnringError(
      'It has no printed layer that is marked by a comment, so its start code cannot be told apart. Give another file, or use --start and --end.',
    );
  const start: string[] = [];
  const priming = primeMm > 1e-3 ? [`G1 E${formatNumber(primeMm, 5)} F${PRIME_FEED}`] : [];
  const end = [last.settings.absolute ? 'G90' : 'G91'];
  let [lineNumber, isLeaving] = [0, true];
  for await (const lines of readLines(readChunks(path))) {
    for (const text of lines) {
      if (++lineNumber >= firstPrintedLine && lineNumber < last.lineNumber) continue;
      const command = parseCommand(text);
      isLeaving &&= lineNumber <= last.lineNumber || LEAVING.test(command.name);
      if (!command.name || ABOUT_THE_PRINT.test(command.name)) continue;
      const words = isMotionCommand(command) ? new Words(command) : undefined;
      if (lineNumber < layerLine) start.push(text.trim());
      else if (lineNumber < firstPrintedLine) {
        if (LATE_SETTING.test(command.name))
          (/^G1[01]$/.test(command.name) ? priming : start).push(text.trim());
      } else if (lineNumber === last.lineNumber) {
        if (!last.settings.relativeExtrusion)
          end.push('M82', `G92 E${formatNumber(words?.number('E') ?? 0, 5)}`);
      } else if (!words || !isWipe(command.name, words, isLeaving)) end.push(text.trim());
    }
    if (start.length + end.length > MOST_CODE_LINES)
      throw new UnringError(`Its start and end code have over ${MOST_CODE_LINES} lines. Give another file.`);
  }
  const centre = [(box.left + box.right) / 2, (box.front + box.back) / 2] as const;
  return { start, priming, end, climate: survey.usualClimate, zOffset, centre };
}

/** A wipe, a spiral lift or a travel out of the part makes sense only where that print ended. */
const isWipe = (name: string, words: Words, isLeaving: boolean): boolean =>
  /G[23]/.test(name) || ((isLeaving || words.has('E')) && (words.has('X') || words.has('Y')));

export function readSlicedExample(path: string, profile: Profile): Promise<SlicedExample> {
  return readExample(path, profile).catch((error: unknown) => {
    if (!(error instanceof UnringError) || error.message.includes(path)) throw error;
    throw new UnringError(`${path}: ${error.message}`);
  });
}
