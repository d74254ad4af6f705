import fc from 'fast-check';
import { needsRest } from '../../../../src/core/gcode/moves.js';
import { readText } from '../../../../src/core/gcode/reader.js';

/** Evenly spread numbers; fc.double favours the tiny ones. */
export const between = (least, most) =>
  fc.integer({ min: 0, max: 1e6 }).map((step) => least + ((most - least) * step) / 1e6);

/** `count` + 1 times from 0 to `duration`. */
export const instants = (duration, count = 50) =>
  Array.from({ length: count + 1 }, (_, i) => (duration * i) / count);

/** A file that starts from a known position, with relative extrusion. */
export const gcode = (...lines) =>
  ['SET_KINEMATIC_POSITION X=100 Y=100 Z=1', 'G90', 'M83', ...lines, ''].join('\n');

/** Feeds a file's moves to a stage as the pipeline does, each with the lines before it. */
export function feed(text, profile, stage) {
  const waiting = [];
  for (const { move, line } of readText(profile, text)) {
    if (move) stage.add(Object.assign(move, { linesBefore: waiting.length ? waiting.splice(0) : undefined }));
    else if (line && needsRest(line)) stage.stop();
    else if (line) waiting.push(line);
  }
  stage.stop();
}

export const total = (items, value) => items.reduce((sum, item) => sum + value(item), 0);
