import { describe, expect, it } from 'vitest';
import { lossWarning as wordLoss } from '../../../src/advice/verdict-words.js';
import { judge, weigh } from '../../../src/advice/verdict.js';
import { printerProfile } from '../../support/files.js';

const errors = (edge, more = {}) => ({ edge, offset: 0.7 * edge, width: 0.7 * edge, ripple: 1, ...more });
const score = (edge, worstEdge = edge, more = {}) => ({
  nominal: errors(edge, more),
  worst: errors(worstEdge, more),
});

const lossWarning = (profile, change) => wordLoss(judge(profile, change));

describe('whether a change is worth it', () => {
  it.each([
    ['worthwhile', score(20), score(5)],
    ['worthwhile', score(20), score(5, 5, { ripple: 2.9 })],
    ['ripples', score(20), score(5, 5, { ripple: 3.1 })],
    ['slight', score(20), score(5, 16)],
    ['slight', score(2), score(0.5)],
    ['slight', score(20), score(20.5)],
    ['worse', score(20), score(5, 22)],
    ['worse', score(10, 30), score(12, 13)],
  ])('%# is %s', (verdict, today, changed) => {
    expect(weigh(today, changed)).toBe(verdict);
  });
});

describe('the warning that the shaper does better', () => {
  it.each([
    [score(0.7), score(1.8), /0\.7 µm of edge error against our 1\.8.*hardly rings.*Print the sliced file/],
    [score(10, 11), score(5, 14), /11\.0 .* 14\.0.*frequencies 3% off.*unring tune/],
    [score(17), score(22, 22, { offset: 2, width: 22 }), /Pressure advance.*extruder/],
    [score(17), score(22), /too little room.*unring motors/],
  ])('%# names the cause and the remedy', (before, after, words) => {
    expect(lossWarning(printerProfile(), { before, after })).toMatch(words);
  });

  it('blames the extruder’s limits, and not the profile, where that has the smooth time', () => {
    const extruder = { pressure_advance: 0.04, pressure_advance_smooth_time: 0.04 };
    const after = score(26, 26, { offset: 3, width: 25 });
    const warning = lossWarning(printerProfile('bedslinger', { extruder }), { before: score(22), after });
    expect(warning).toContain('instantaneous_corner_velocity');
  });

  it('is given with --faster only for clearly more error than today', () => {
    const warning = (edge) =>
      lossWarning(printerProfile(), { before: score(20), after: score(edge), faster: {} });
    expect(warning(22)).toBeUndefined();
    expect(warning(24)).toMatch(/Leave out --faster/);
  });

  it('is not given for a gain, and names no shaper where there is none', () => {
    expect(lossWarning(printerProfile(), { before: score(2), after: score(1) })).toBeUndefined();
    const bare = printerProfile('bedslinger', { input_shaper: undefined });
    expect(lossWarning(bare, { before: score(1), after: score(2) })).toMatch(/^The sliced file/);
  });
});
