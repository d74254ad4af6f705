// What carrying out a command means for the motion around it.
import type { InputPlace, LineEffect, PassedLine } from '../moves.js';

export type LineEffects = Omit<PassedLine, keyof InputPlace | 'text' | 'settings' | 'before'>;

export const NONE: LineEffects = { effect: 'none' };
export const MODES: LineEffects = { effect: 'modes' };
export const STOP: LineEffects = { effect: 'stop', haltsKlipper: true };
export const FLUSH: LineEffects = { ...STOP, flushes: true };
export const FOREIGN: LineEffects = { effect: 'foreign' };
export const FOREIGN_HALT: LineEffects = { effect: 'foreign', haltsKlipper: true };
/** Stock Klipper would reject the value and change nothing, but the owner may have a macro that takes it. */
export const REJECTED = FOREIGN;

const isQuiet = (effect: LineEffect): boolean => effect === 'none';

/** The outcome of a line that does both. Two different effects need a handover, which suits any. */
export function strongest(a: LineEffects, b: LineEffects): LineEffects {
  const effect = isQuiet(a.effect)
    ? b.effect
    : isQuiet(b.effect) || a.effect === b.effect
      ? a.effect
      : 'foreign';
  return { ...a, ...b, effect };
}
