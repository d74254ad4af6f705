// Processes a print and times it before and after, in one pass and in bounded memory.
import { UnringError } from '../errors.js';
import { readLines } from '../gcode/lines.js';
import type { ProcessOptions } from '../pipeline/contract.js';
import { processStream } from '../pipeline/process-stream.js';
import { type FileTotals, FileReading } from './file-reading.js';
import type { Layer } from './layers.js';
import { runInSeconds } from './nozzle.js';
import { PieceCutter } from './piece-cutter.js';
import type { Piece } from './recording.js';
import { SpreadSample } from './spread-sample.js';

interface StudyOptions extends ProcessOptions {
  /** Sees the sliced file's lines as they are read. */
  onLines?: (lines: readonly string[]) => void;
  /** Sees every piece, whether or not it is kept. */
  onPiece?: (piece: Piece, layer: Layer) => void;
}

export interface Study {
  readonly totals: Record<keyof Piece, FileTotals & { bytes: number }>;
  /** The whole print, or pieces spread evenly over it. */
  readonly pieces: readonly Piece[];
  /** The part of the print's motion that those pieces hold, by time. */
  readonly share: number;
}

const SAMPLE_SECONDS = 240;
/** Moves take the memory, so a piece that is crowded with them counts for longer than it lasts. */
const MOVES_PER_SECOND = 600;

export const secondsOf = ({ sliced }: Piece): number => sliced.toSeconds - sliced.fromSeconds;

/** Passes the bytes on untouched, and shows each of their lines to `onLines`. */
async function* watchLines(
  input: AsyncIterable<Uint8Array>,
  onLines: (lines: string[]) => void,
): AsyncGenerator<Uint8Array> {
  const chunks: Uint8Array[] = [];
  async function* remembered(): AsyncGenerator<Uint8Array> {
    for await (const chunk of input) {
      chunks.push(chunk);
      yield chunk;
    }
  }
  for await (const lines of readLines(remembered())) {
    onLines(lines);
    yield* chunks.splice(0);
  }
  yield* chunks;
}

export async function studyPrint(input: AsyncIterable<Uint8Array>, options: StudyOptions): Promise<Study> {
  const { profile } = options;
  const sample = new SpreadSample<Piece>(SAMPLE_SECONDS);
  let [pieceCount, allSeconds] = [0, 0];
  const onPiece = (piece: Piece, layer: Layer): void => {
    const moves = piece.sliced.moves.length + piece.sent.moves.length;
    sample.offer(pieceCount++, piece, Math.max(secondsOf(piece), moves / MOVES_PER_SECOND));
    allSeconds += secondsOf(piece);
    options.onPiece?.(piece, layer);
  };
  const cutter = new PieceCutter(runInSeconds(profile), onPiece, options.retractDuringTravel);
  const sliced = new FileReading(profile, (move, seconds) => cutter.addSliced(move, seconds));
  const sent = new FileReading(profile, (move, seconds) => cutter.addSent(move, seconds));
  const watched = watchLines(input, (lines) => {
    options.onLines?.(lines);
    sliced.read(lines);
  });
  const blocks = processStream(watched, options);
  let step = await blocks.next();
  for (; !step.done; step = await blocks.next()) sent.read(step.value.text.replace(/\n$/, '').split('\n'));
  const totals = {
    sliced: { ...sliced.end(), bytes: step.value.inputBytes },
    sent: { ...sent.end(), bytes: step.value.outputBytes },
  };
  cutter.end();
  if (!pieceCount)
    throw new UnringError(
      'The input lays no filament, so there is nothing to simulate. Give a sliced print.',
    );
  const pieces = sample.items();
  return { totals, pieces, share: pieces.reduce((sum, piece) => sum + secondsOf(piece), 0) / allSeconds };
}
