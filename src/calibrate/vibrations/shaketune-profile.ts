// Reads a Shake&Tune vibration profile: a .stdata file, a .tar.gz of CSVs, or a folder of those CSVs.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { explainFileError } from '../../files/file-errors.js';
import { decodeText, readBytes } from '../../files/read-text.js';
import { attempt } from '../../files/same-file.js';
import { CaptureError, namingCapture } from '../captures/capture.js';
import { MAX_CAPTURE_BYTES, stdataRecordings } from '../captures/read-capture.js';
import { readCsv } from '../captures/read-csv.js';
import { decompressZstd, isZstd } from '../captures/zstd.js';
import { LEAST_SPEED, type SpeedRun } from './steady-strokes.js';

interface Entry {
  name: string;
  read(): SpeedRun['recording'];
}

/** Such as an45_00sp104_00, for 104 mm/s at 45 degrees. */
const RUN_NAME = /an(\d{1,3})_(\d\d)sp(\d{1,4})_(\d\d)/i;
/** Before version 3, a name had only the speed. */
const OLD_RUN_NAME = /sp\d+_\d\dn1/i;
const MOST_ENTRIES = 4000;
const BLOCK = 512;
const PICKLE = 0x80;
const RECORD_AGAIN = 'Record it again with a current Shake&Tune, or use the live test.';

const tooLarge = (): CaptureError =>
  new CaptureError(
    `holds more than the limit of ${MAX_CAPTURE_BYTES / 2 ** 20} MiB or ${MOST_ENTRIES} files. Record it with a larger SPEED_INCREMENT.`,
  );
const damaged = (): CaptureError =>
  new CaptureError('is damaged or cut short, so it cannot be unpacked. Copy it again.');

/** Nothing for a file of another kind, or for the notes that macOS keeps beside each file. */
function csvEntry(path: string, bytes: () => Buffer): Entry[] {
  const name = path.replace(/^.*[/\\]/s, '').replace(/\p{C}/gu, '?');
  if (!/\.csv$/i.test(name) || name.startsWith('.')) return [];
  const read = (): SpeedRun['recording'] => {
    try {
      const data = readCsv(decodeText(bytes()));
      if (data.kind === 'recording') return data;
      throw new CaptureError('is not raw accelerometer data. Take it out.');
    } catch (error) {
      throw error instanceof CaptureError
        ? new CaptureError(`has a file, ${name}, that ${error.message}`)
        : error;
    }
  };
  return [{ name, read }];
}

function gunzip(bytes: Buffer): Buffer {
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_CAPTURE_BYTES });
  } catch (error) {
    throw error instanceof RangeError ? tooLarge() : damaged();
  }
}

/** Nothing is written to disk, so a member's path and any link are harmless. */
function* tarEntries(tar: Buffer): Generator<Entry> {
  let longName: string | undefined;
  for (let at = 0; tar[at];) {
    const field = (from: number, length: number): string =>
      tar.toString('utf8', at + from, at + from + length).split('\0')[0];
    const [size, type] = [parseInt(field(124, 12), 8), field(156, 1)];
    const body = tar.subarray(at + BLOCK, at + BLOCK + size);
    if (!(size >= 0) || at + BLOCK + size > tar.length) throw damaged();
    if (type === '0' || !type) yield* csvEntry(longName ?? field(0, 100), () => body);
    // A name of over 100 bytes stands in a member of its own before the file, in POSIX's form or in GNU's.
    const text = body.toString('utf8', 0, 4096);
    longName =
      type === 'x' ? /^\d+ path=(.*)$/m.exec(text)?.[1] : type === 'L' ? text.split('\0')[0] : undefined;
    at += BLOCK * (1 + Math.ceil(size / BLOCK));
  }
}

function* fileEntries(file: Buffer): Generator<Entry> {
  const isGzip = file[0] === 0x1f && file[1] === 0x8b;
  const bytes = isZstd(file) ? decompressZstd(file, MAX_CAPTURE_BYTES) : isGzip ? gunzip(file) : file;
  if (bytes.toString('latin1', 257, 262) === 'ustar') return yield* tarEntries(bytes);
  if (isZstd(file) && bytes[0] === PICKLE)
    throw new CaptureError(`was saved by Shake&Tune 5.0, in a form that only Python reads. ${RECORD_AGAIN}`);
  const text = decodeText(bytes);
  if (/^\s*\{/.test(text))
    for (const { label = '', read } of stdataRecordings(text)) yield { name: label, read };
}

function folderEntries(folder: string): Entry[] {
  let total = 0;
  try {
    return readdirSync(folder).flatMap((name) =>
      csvEntry(name, () => {
        const path = join(folder, name);
        if (!attempt(() => statSync(path).isFile()))
          throw new CaptureError('is not a plain file. Take it out.');
        const bytes = readBytes(path, MAX_CAPTURE_BYTES, 'a capture');
        if ((total += bytes.length) > MAX_CAPTURE_BYTES) throw tooLarge();
        return bytes;
      }),
    );
  } catch (error) {
    throw explainFileError(error, 'read', folder);
  }
}

/** `source` names it in messages. */
export function readVibrationProfile(path: string, source = path): SpeedRun[] {
  return namingCapture(source, () => {
    const entries = attempt(() => statSync(path).isDirectory())
      ? folderEntries(path)
      : fileEntries(readBytes(path, MAX_CAPTURE_BYTES, 'a vibration profile'));
    const runs: SpeedRun[] = [];
    let [count, isOld, isProfile] = [0, false, false];
    for (const { name, read } of entries) {
      if (++count > MOST_ENTRIES) throw tooLarge();
      isOld ||= OLD_RUN_NAME.test(name);
      const match = RUN_NAME.exec(name);
      if (!match) continue;
      isProfile = true;
      const [degrees, speed] = [1, 3].map((i) => Number(`${match[i]}.${match[i + 1]}`));
      if (speed >= LEAST_SPEED) runs.push({ degrees, speed, recording: read() });
    }
    if (isProfile) return runs;
    throw new CaptureError(
      isOld
        ? `is from a Shake&Tune before version 3, which did not note each stroke's heading. ${RECORD_AGAIN}`
        : 'is not a vibration profile. Give the .stdata or .tar.gz file of CREATE_VIBRATIONS_PROFILE, or a folder of its CSVs, ' +
            'with names such as vib_an45_00sp100_00.csv.',
    );
  });
}
