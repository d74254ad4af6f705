// Reads Shake&Tune's recordings: one JSON object a line, with a name and samples [time, x, y, z].
import { type Capture, CaptureError } from './capture.js';
import { Rows, recordingFrom } from './samples.js';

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

export function readStdata(text: string): Omit<Capture, 'source'>[] {
  const recordings: Omit<Capture, 'source'>[] = [];
  for (const [line] of text.matchAll(/\S[^\n]*/g)) {
    const label = /"name"\s*:\s*"([\w .,=+-]{1,100})"/.exec(line)?.[1];
    recordings.push({ label, data: recordingFrom(readSamples(line).columns()) });
    if (recordings.length > MAX_RECORDINGS) {
      throw new CaptureError(
        `holds over ${MAX_RECORDINGS} recordings, like a vibration profile. Give the files of AXES_SHAPER_CALIBRATION.`,
      );
    }
  }
  return recordings;
}
