// Touches up the ends of a processed file, so that Moonraker reads from it what it read from the sliced one.
import type { FileHandle } from 'node:fs/promises';
import { PROCESSED_BANNER } from '../../core/gcode/markers.js';
import type { ProcessSummary } from '../../core/contract.js';
import { END_BYTES, EndsEditor, type FileEnds } from './file-ends.js';
import { type Fact, FACTS, slicerFamily } from './metadata-facts.js';
import { scaleTimeEstimates } from './time-estimates.js';

/** No slicer's estimate is this accurate, so a smaller change leaves it as it is. */
const LEAST_TIME_CHANGE = 0.005;
/** Our own notes push a little more out of sight. */
const IN_SIGHT_BYTES = END_BYTES - 2 ** 14;
/** Slicers' settings lie within this much of an end, and finding one there spares two long searches. */
const LIKELIEST_BYTES = 2 ** 15;
const NOTE_PREFIX = '; as sliced: ';

const valueOf = (match: RegExpMatchArray | undefined): number => Number(match?.[1] ?? 0);

function outranks({ pick }: Fact, value: number, other: number): boolean {
  return pick === 'least' ? value < other : pick === 'most' ? value > other : pick === 'last';
}

function find(fact: Fact, text: string): RegExpMatchArray | undefined {
  let best: RegExpMatchArray | undefined;
  for (const match of text.matchAll(fact.pattern)) {
    if (!best || outranks(fact, valueOf(match), valueOf(best))) best = match;
  }
  return best;
}

/** We write Z moves in a form that the slicer may not have used. As G0, the same move does not count as a height. */
function hideRivals(fact: Fact, sliced: RegExpMatchArray | undefined, text: string): string {
  if (!fact.pattern.source.startsWith('G1 Z')) return text;
  return text.replace(fact.pattern, (match: string, value: string, at: number) => {
    const isRival = !sliced || outranks(fact, Number(value), valueOf(sliced));
    return isRival && text[at - 1] === '\n' ? `G0${match.slice('G1'.length)}` : match;
  });
}

/** Quotes a match as comments, leaving out any command that lies inside it. */
function quote(match: string): string {
  const [first, ...more] = match.replace(/\r?\n$/, '').split('\n');
  return [NOTE_PREFIX + first, ...more.slice(-1)].join('\n');
}

/** RatOS knows the slicer by a file's first two lines, and its own work by the last. */
function placeForNotes(end: Fact['end'], text: string): number {
  if (end === 'head') return text.indexOf('\n', text.indexOf(PROCESSED_BANNER)) + 1;
  const lastLine = text.lastIndexOf('\n', text.length - 2) + 1;
  return text.startsWith('; processed by ', lastLine) ? lastLine : text.length;
}

function restoreFacts(
  end: Fact['end'],
  sliced: FileEnds,
  processed: string,
  retime: (text: string) => string,
): string {
  const family = slicerFamily(sliced.head);
  let text = processed;
  let notes = '';
  for (const fact of FACTS.filter((each) => each.end === end && each.families.includes(family))) {
    if (fact.yieldsTo && find(fact.yieldsTo, sliced[end])) continue;
    const outermost = (bytes: number): string => (end === 'head' ? text.slice(0, bytes) : text.slice(-bytes));
    // A fact with no value to compare need only be there.
    if (find(fact, outermost(LIKELIEST_BYTES))?.length === 1) continue;
    const wanted = find(fact, sliced[end]);
    text = hideRivals(fact, wanted, text);
    if (!wanted) continue;
    const found = find(fact, outermost(IN_SIGHT_BYTES));
    if (!found || valueOf(found) !== valueOf(wanted)) notes += `${fact.note ?? quote(retime(wanted[0]))}\n`;
  }
  if (!notes) return text;
  const at = placeForNotes(end, text);
  return text.slice(0, at) + notes + text.slice(at);
}

export async function keepMetadata(
  file: FileHandle,
  sliced: FileEnds,
  summary: ProcessSummary,
): Promise<void> {
  const ratio = summary.slicedSeconds ? summary.outputSeconds / summary.slicedSeconds : 1;
  const retime = (text: string): string =>
    Math.abs(ratio - 1) < LEAST_TIME_CHANGE ? text : scaleTimeEstimates(text, ratio);

  const retimeBetween = (text: string, from: number, to: number): string => {
    const part = text.slice(from, to);
    const retimed = retime(part);
    return retimed === part ? text : text.slice(0, from) + retimed + text.slice(to);
  };

  const ends = new EndsEditor(file);
  const tailStart = Math.max(0, (await file.stat()).size - END_BYTES);
  // The ends of a small file overlap, and no estimate may be scaled twice.
  let retimedFrom = 0;
  await ends.edit(tailStart, (text) => {
    const partLine = tailStart ? text.indexOf('\n') + 1 : 0;
    retimedFrom = tailStart + partLine;
    return restoreFacts('tail', sliced, retimeBetween(text, partLine, text.length), retime);
  });
  await ends.edit(0, (text) => {
    const wholeLines = Math.min(retimedFrom, text.lastIndexOf('\n') + 1);
    return restoreFacts('head', sliced, retimeBetween(text, 0, wholeLines), retime);
  });
}
