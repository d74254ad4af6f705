import { describe, expect, it } from 'vitest';
import { bestShaper } from '../../../src/advice/study/best-shaper.js';
import { printerProfile } from '../../support/files.js';

const mode = (frequency, share = 1) => ({ frequency, damping: 0.05, share });
const tuned = (modes, uncertainty) =>
  bestShaper(printerProfile('bedslinger', { axes: { x: { modes }, y: { modes } }, uncertainty }), 'x');

describe('the best shaper', () => {
  it('is the shortest one, on the mode, when there is one mode and it is known', () => {
    const { type, frequencyHz } = tuned([mode(42)], 0);
    expect(type).toBe('zv');
    expect(Math.abs(frequencyHz - 42)).toBeLessThanOrEqual(1);
  });

  it('is a wider one when the mode is uncertain, or there are two', () => {
    expect(tuned([mode(42)], 0.3).type).not.toBe('zv');
    expect(tuned([mode(35, 0.5), mode(70, 0.5)], 0).type).not.toBe('zv');
  });
});
