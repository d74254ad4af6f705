import { run, withAdvance } from '../../compensate/extruder/support.js';
import { printerProfile } from '../../../support/files.js';
import { planText } from '../../../support/gcode.js';
import { startAt } from '../prints.js';

/** A printer whose prints are sliced for far less than its motors can do. */
export const gentle = (name = 'bedslinger', changes = {}) =>
  withAdvance(0.04, {}, name, { printer: { ...printerProfile(name).printer, max_accel: 3000 }, ...changes });

/** One square for each label on each layer, side by side, 30 mm apart in X. */
export function squares(heights, labels = ['', ''], { feed = 9000, comments = true } = {}) {
  let text = startAt(20, 20, heights[0]);
  for (const z of heights) {
    text += `${comments ? ';LAYER_CHANGE\n' : ''}G1 Z${z} F900\n`;
    labels.forEach((label, i) => {
      const x = 30 + 30 * i;
      text += `G1 E-.8 F2400\nG1 X${x} Y50 F15000\nG1 E.8 F2400\n${label}\nG1 F${feed}\n`;
      for (const [dx, y] of [
        [18, 50],
        [18, 68],
        [0, 68],
        [0, 50],
      ])
        text += `G1 X${x + dx} Y${y} E.6\n`;
    });
  }
  return text;
}

export const faster = (sliced, profile = gentle(), options = {}) =>
  run(sliced, profile, { faster: true, minLayerSeconds: 0, ...options });

/** From the first to the last of the printing moves that `isWanted` picks. */
export function secondsOf(text, isWanted, profile = gentle()) {
  const moves = planText(text, profile).moves.filter(
    ({ move }) => move.extrusion > 0 && (move.dx || move.dy) && isWanted(move),
  );
  return moves.at(-1).startSeconds + moves.at(-1).duration - moves[0].startSeconds;
}

export const at = (z) => (move) => Math.abs(move.z - z) < 0.01;
