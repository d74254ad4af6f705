import { KlipperTiming } from '../../src/core/plan/klipper-timing.js';
import { readText } from '../../src/core/gcode/reader.js';

/** The moves of a file as Klipper would plan them, each with its `startSeconds`, and the state it leaves. */
export function planText(text, profile) {
  const moves = [];
  const timing = new KlipperTiming(profile, (move, startSeconds) =>
    moves.push(Object.assign(move, { startSeconds })),
  );
  const items = readText(profile, text);
  for (const item of items) timing.add(item);
  return { moves, seconds: timing.seconds, end: items.at(-1).state };
}
