// What the core cannot find out for itself in time, since it reads a file only once.
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { ProcessOptions } from '../core/contract.js';
import { CalibrationSpotter } from '../core/gcode/calibration.js';
import { readLines } from '../core/gcode/lines.js';
import { type FilamentSettings, filamentsIn } from '../core/gcode/slicer-filaments.js';
import { layerSecondsIn } from '../core/plan/faster/stated-layer-time.js';
import { END_BYTES, EndsRecorder } from './metadata/file-ends.js';

/** A calibration print shows itself within its first bands. */
const READ_AHEAD_BYTES = 4 * 2 ** 20;

async function subjectOfFile(path: string, size: number): Promise<string | undefined> {
  const spotter = new CalibrationSpotter();
  for await (const lines of readLines(createReadStream(path, { end: READ_AHEAD_BYTES })))
    for (const line of lines) spotter.read(line);
  if (size <= READ_AHEAD_BYTES) spotter.end();
  return spotter.subject;
}

async function textFrom(path: string, start: number): Promise<string> {
  const recorder = new EndsRecorder();
  for await (const chunk of recorder.watch(createReadStream(path, { start, end: start + END_BYTES - 1 })))
    void chunk;
  return recorder.ends().tail;
}

/** An even start keeps UTF-16 in step. */
const tailOf = (path: string, size: number): Promise<string> =>
  textFrom(path, 2 * Math.ceil(Math.max(size - END_BYTES, 0) / 2));

/** Most slicers put their settings last, and some first. */
export async function filamentsOfFile(path: string): Promise<FilamentSettings[]> {
  return filamentsIn(`${await tailOf(path, (await stat(path)).size)}\n${await textFrom(path, 0)}`);
}

/** A pipe can be read only once, so it adds nothing. A file that fails is refused when it is processed. */
export async function withReadAhead<Options extends ProcessOptions>(options: Options): Promise<Options> {
  const { inputPath: path, faster, compensateTests } = options;
  const { melt, melts } = options.profile.extruder;
  try {
    const file = path && (await stat(path));
    if (!file || !file.isFile()) return options;
    return {
      ...options,
      testedSubject: compensateTests ? undefined : await subjectOfFile(path, file.size),
      statedLayerSeconds: faster ? layerSecondsIn(await tailOf(path, file.size)) : undefined,
      slicedFilaments: melt || melts ? await filamentsOfFile(path) : undefined,
    };
  } catch {
    return options;
  }
}
