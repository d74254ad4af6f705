// The minimum layer time that a slicer has noted among its settings, most often at the end of the file.
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { END_BYTES, EndsRecorder } from '../../../files/metadata/file-ends.js';

/** Orca and Bambu Studio, PrusaSlicer and its forks, and Cura. Each filament may have its own. */
const SETTING =
  /(?:^;\s*(?:slow_down_layer_time|slowdown_below_layer_time)|\\ncool_min_layer_time) = ([\d.,]+)/gm;
/** Cura cuts its settings into lines of a fixed length. */
const CURA_BREAK = /\r?\n;SETTING_3 /g;

export function layerSecondsIn(text: string): number | undefined {
  const stated = [...text.replace(CURA_BREAK, '').matchAll(SETTING)]
    .flatMap(([, list]) => list.split(',').filter(Boolean).map(Number))
    .filter(Number.isFinite);
  return stated.length ? stated.reduce((a, b) => Math.max(a, b)) : undefined;
}

/** Reads ahead at the end of a file. A pipe can be read only once, so it gives nothing; nor does a file that fails. */
export async function layerSecondsAtEnd(path: string): Promise<number | undefined> {
  const file = await stat(path).catch(() => undefined);
  if (!file?.isFile()) return undefined;
  const recorder = new EndsRecorder();
  // An even start keeps UTF-16 in step.
  const start = 2 * Math.floor(Math.max(file.size - END_BYTES, 0) / 2);
  for await (const chunk of recorder.watch(createReadStream(path, { start }))) void chunk;
  return layerSecondsIn(recorder.ends().tail);
}
