import { KlipperTiming } from '../../src/core/plan/klipper-timing.js';
import { Machine } from '../../src/core/gcode/reader.js';

/** The moves of a file as Klipper would plan them, each with its `startSeconds`, and the state it leaves. */
export function planText(text, profile) {
  const moves = [];
  const timing = new KlipperTiming(profile, (move, startSeconds) =>
    moves.push(Object.assign(move, { startSeconds })),
  );
  const machine = new Machine(profile, timing);
  for (const line of text.split('\n')) machine.read(line);
  const end = machine.end();
  timing.end();
  return { moves, seconds: timing.seconds, end };
}
