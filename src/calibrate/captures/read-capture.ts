// Opens a capture of any kind, which is recognised by its content.
import { UnringError } from '../../core/errors.js';
import { decodeText, readBytes } from '../../files/read-text.js';
import { type Capture, CaptureError, type SensorRecording, namingCapture } from './capture.js';
import { readCsv } from './read-csv.js';
import { decompressZstd, isZstd } from './zstd.js';
import { Rows, recordingFrom } from './samples.js';

/** For a file, and for what it unpacks to. An ordinary sweep takes 23 MiB. */
export const MAX_CAPTURE_BYTES = 128 * 2 ** 20;

/** A Shake&Tune file may hold several recordings; any other holds one capture. */
export function parseCaptures(bytes: Buffer, source: string): Capture[] {
  return namingCapture(source, () => {
    const text = decodeText(isZstd(bytes) ? decompressZstd(bytes, MAX_CAPTURE_BYTES) : bytes);
    if (!/\S/.test(text)) throw new CaptureError('is empty. Record or copy it again.');
    if (!/^\s*\{/.test(text)) return [{ source, data: readCsv(text) }];
    return readStdata(text).map((recording) => ({ source, ...recording }));
  });
}

export async function readCaptureStream(input: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of input) {
    if ((size += chunk.length) > MAX_CAPTURE_BYTES)
      throw new UnringError(
        `The input is too large for a capture (the limit is ${MAX_CAPTURE_BYTES / 2 ** 20} MiB). Check what is piped in.`,
      );
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function readCaptures(path: string): Capture[] {
  return parseCaptures(readBytes(path, MAX_CAPTURE_BYTES, 'a capture'), path);
}

// Reads Shake&Tune's recordings: one JSON object a line, with a name and samples [time, x, y, z].

const MAX_RECORDINGS = 32;
const NUMBER = String.raw`\s*(-?\d[\d.]{0,30}(?:[eE][-+]?\d{1,2})?)\s*`;

/** JSON.parse would build an array for every sample, which takes ten times the memory. */
function readSamples(line: string): Rows {
  const start = /"samples"\s*:\s*\[/.exec(line);
  if (!start)
    throw new CaptureError('is JSON, but not a Shake&Tune recording. Give a capture of a resonance test.');
  const sample = new RegExp(String.raw`\s*\[${NUMBER},${NUMBER},${NUMBER},${NUMBER}\]\s*,?`, 'y');
  const rows = new Rows(4);
  let end = (sample.lastIndex = start.index + start[0].length);
  for (let match = sample.exec(line); match; match = sample.exec(line)) {
    const row = [+match[1], +match[2], +match[3], +match[4]];
    if (row.some(Number.isNaN)) break;
    rows.add(row);
    end = sample.lastIndex;
  }
  if (!line.trimEnd().endsWith('}'))
    throw new CaptureError('is truncated: its last recording stops early. Record or copy it again.');
  if (line[end] !== ']')
    throw new CaptureError(`is damaged at sample ${rows.count + 1}. Record or copy it again.`);
  return rows;
}

/** Each recording's samples are parsed only if they are asked for. */
export function* stdataRecordings(text: string): Generator<{ label?: string; read(): SensorRecording }> {
  for (const [line] of text.matchAll(/\S[^\r\n]*/g)) {
    const label = /"name"\s*:\s*"([\w .,=+-]{1,100})"/.exec(line)?.[1];
    yield { label, read: () => recordingFrom(readSamples(line).columns()) };
  }
}

function readStdata(text: string): Omit<Capture, 'source'>[] {
  const recordings: Omit<Capture, 'source'>[] = [];
  for (const { label, read } of stdataRecordings(text)) {
    recordings.push({ label, data: read() });
    if (recordings.length > MAX_RECORDINGS) {
      throw new CaptureError(
        `holds over ${MAX_RECORDINGS} recordings, like a vibration profile. Give the files of AXES_SHAPER_CALIBRATION, or give this one to --vibrations.`,
      );
    }
  }
  return recordings;
}
