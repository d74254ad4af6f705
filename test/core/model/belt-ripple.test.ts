import { describe, expect, it } from 'vitest';
import { modalModel } from '../../../src/core/model/axis-model.js';
import { nozzleShake, wallRipple } from '../../../src/core/model/belt-ripple.js';

const stiff = { x: modalModel([]), y: modalModel([]) };
const axis = modalModel([{ frequency: 37, damping: 0.05, share: 1 }]);
const ringing = { x: axis, y: axis };

describe('belt ripple', () => {
  it('shakes once per tooth of each belt', () => {
    const hertz = (along, heading) =>
      nozzleShake({ along, pitch: 2, x: 0.001, y: 0 }, stiff, { speed: 100, heading }).hertz;
    expect([hertz('x', 0), hertz('y', 0), hertz('a', 0), hertz('b', 0)]).toEqual([50, 0, 50, 50]);
    expect(hertz('a', Math.PI / 4)).toBeCloseTo(50 * Math.SQRT2);
    expect(hertz('b', Math.PI / 4)).toBeCloseTo(0);
  });

  it('is the RMS of the sine across a wall, times the gain of the axis', () => {
    const sources = [{ along: 'x', pitch: 2, x: 0, y: 0.002 }];
    const um = (machine, speed) => 1000 * wallRipple(sources, machine, { speed, heading: 0 });
    expect(um(stiff, 74)).toBeCloseTo(Math.SQRT2, 1);
    // At resonance the gain is sqrt(1 + 4 z²) / (2 z).
    expect(um(ringing, 74) / um(stiff, 74)).toBeCloseTo(Math.sqrt(1.01) / 0.1, 6);
  });

  it('counts a shake along the wall by the width that it changes', () => {
    const along = (x, y) =>
      wallRipple([{ along: 'x', pitch: 2, x, y }], stiff, { speed: 50, heading: 0 }, 0.4);
    expect(along(0.002, 0) / along(0, 0.002)).toBeCloseTo(0.4, 6);
  });

  it('is none from a belt that stands still', () => {
    expect(wallRipple([{ along: 'y', pitch: 2, x: 0, y: 0.002 }], ringing, { speed: 74, heading: 0 })).toBe(
      0,
    );
  });
});
