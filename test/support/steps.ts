import { readLines } from '../../src/core/gcode/lines.js';
import { GcodeReader } from '../../src/core/gcode/reader.js';
import { printerProfile } from './files.js';

const BEDSLINGER = printerProfile();

/** Five lines after which every mode and coordinate is known. */
export const KNOWN_START = 'G90\nM83\nG92 E0\nSET_KINEMATIC_POSITION X=100 Y=100 Z=1\nG1 F6000\n';

export async function* inChunks(content, size = 65536) {
  const bytes = Buffer.from(content, 'latin1');
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export async function linesOf(content, chunkSize = undefined) {
  const batches = [];
  for await (const lines of readLines(inChunks(content, chunkSize))) batches.push(lines);
  return batches.flat();
}

/** The moves and passed lines that the reader makes of a text or a list of lines, and the state it leaves. */
export function stepsOf(text, profile = BEDSLINGER) {
  const items = [...new GcodeReader(profile).read(Array.isArray(text) ? text : text.split('\n'), true)];
  const [moves, lines] = ['move', 'line'].map((kind) => items.flatMap((item) => item[kind] ?? []));
  return { moves, lines, end: items.at(-1).state };
}

/** The same for a text that follows KNOWN_START, whose own lines are left out. */
export function stepsAfterStart(text, profile = BEDSLINGER) {
  const steps = stepsOf(KNOWN_START + text, profile);
  return { ...steps, lines: steps.lines.slice(5) };
}

export const endOf = (move) => [move.x + move.dx, move.y + move.dy, move.z + move.dz];
