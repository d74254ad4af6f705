// Writes the melt pattern, and reads it as an owner would once a simulated printer has printed it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeMeltPattern } from '../../../src/app/workflows/melt.js';
import { plasticExtruded } from '../../../src/core/simulate/plastic.js';
import { sampleMotion } from '../../../src/core/simulate/sampled-motion.js';
import { ClockedMove } from '../../../src/core/simulate/sampling/piece.js';
import { scratchFolder } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { BY_FLAGS } from '../checks/tower.js';

/** `options.sliced` is the text of a file for `like`. */
export async function pattern(profile, { sliced, ...options } = BY_FLAGS) {
  const folder = scratchFolder();
  const [path, like] = [join(folder, 'melt.gcode'), join(folder, 'like.gcode')];
  if (sliced) writeFileSync(like, sliced);
  const result = await writeMeltPattern(path, profile, { like: sliced && like, ...options });
  const text = readFileSync(path, 'latin1');
  return { ...result, text, ...planText(text, profile) };
}

/** The RMS change of a line's width, away from its ends, as a part of that width. */
function unevenness(moves, melt) {
  let extruded = 0;
  const clocked = moves.map(
    (timed) => new ClockedMove(timed, timed.startSeconds, extruded, (extruded += timed.move.extrusion)),
  );
  const [first, last] = [clocked.at(-4), clocked.at(-2)];
  const [fromSeconds, toSeconds] = [
    first.startSeconds + 0.7 * first.duration,
    last.endSeconds - 0.3 * last.duration,
  ];
  const motion = sampleMotion({ moves: clocked, fromSeconds, toSeconds }, 1);
  const plastic = plasticExtruded(motion, { melt });
  let [squares, length] = [0, 0];
  for (let k = motion.first; k < motion.end; k++) {
    const step = Math.abs(motion.x[k + 1] - motion.x[k]);
    const width = (plastic[k + 1] - plastic[k]) / (motion.extruded[k + 1] - motion.extruded[k]);
    [squares, length] = [squares + step * (width - 1) ** 2, length + step];
  }
  return Math.sqrt(squares / length);
}

/** The number of each row's evenest line. */
export function evenestLines({ text, moves, rows }, melt) {
  const lines = text.split('\n');
  return rows.map(({ name, from, to }) => {
    const scores = Array.from({ length: to - from + 1 }, (_, i) => {
      const comment = lines.indexOf(`; row ${name}, line ${from + i}`) + 1;
      const step = moves.findIndex(({ move }) => move.lineNumber > comment);
      return unevenness(moves.slice(step - 1, step + 5), melt);
    });
    return from + scores.indexOf(Math.min(...scores));
  });
}
