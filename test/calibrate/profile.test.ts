import { describe, expect, it } from 'vitest';
import { parseProfile } from '../../src/profile/load.js';
import { buildProfile } from '../../src/calibrate/build-profile.js';
import { mode } from './simulated-capture.js';

const NOTHING = { models: [], coupling: {}, warnings: [] };
const SECTIONS = {
  printer: { kinematics: 'corexy', max_velocity: 300, max_accel: 5000 },
  input_shaper: { shaper_freq_x: 50, shaper_freq_y: 40, damping_ratio_y: 0.07 },
};

const tuned = (axis, hz) => ({
  ...NOTHING,
  models: [{ axis, modes: [mode(hz, 0.05, 1)], residual: 0.1, spread: 0, hasPhase: true, day: '2025-06-01' }],
});

describe("a measured profile, given the printer's new settings", () => {
  const models = [...tuned('x', 52).models, ...tuned('y', 42).models];
  const existing = buildProfile({ ...NOTHING, models }, { sections: SECTIONS }).profile;
  const withShaper = (shaper) => ({ ...SECTIONS, input_shaper: { ...SECTIONS.input_shaper, ...shaper } });

  it.each([
    [withShaper({ shaper_freq_x: 39 }), /the X shaper is mzv at 39 Hz, not mzv at 50 Hz/],
    [withShaper({ shaper_freq_y: 48.8 }), /the Y shaper is mzv at 48.8 Hz/],
    [withShaper({ shaper_type_y: 'ei', shaper_freq_y: 62 }), /the Y shaper is ei at 62 Hz/],
    [{ ...SECTIONS, printer: { ...SECTIONS.printer, kinematics: 'cartesian' } }, /kinematics is cartesian/],
  ])('needs a new sweep if the printer has plainly changed: %#', (sections, cause) => {
    const update = () => buildProfile(NOTHING, { existing, sections });
    expect(update).toThrow(cause);
    expect(update).toThrow(/needs a new sweep/);
    expect(buildProfile({ ...NOTHING, models }, { existing, sections }).profile.rough).toBeUndefined();
  });

  it.each([
    ['a drift', { shaper_freq_x: 47.5 }],
    ['another type for the same resonance', { shaper_type_x: '2hump_ei', shaper_freq_x: 76 }],
    ['a shaper that has caught up with the model', { shaper_freq_x: 55.5 }, { shaper_freq_x: 40 }],
    ['no shaper', { shaper_freq_x: 0 }],
  ])('keeps its models through %s', (_, now, before?) => {
    const sources = { existing: { ...existing, ...withShaper(before) }, sections: withShaper(now) };
    expect(buildProfile(NOTHING, sources).profile.axes).toEqual(existing.axes);
  });

  it('drops the model of a changed axis when only the other is swept', () => {
    const sections = withShaper({ shaper_freq_x: 39, shaper_freq_y: 31 });
    const { profile, warnings } = buildProfile(tuned('x', 40), { existing, sections });
    expect(profile).toMatchObject({ rough: true, axes: { y: { modes: [{ frequency: 31 }] } } });
    expect(warnings[0]).toMatch(/model of Y is dropped, since the Y shaper is mzv at 31 Hz/);
  });
});

describe('the profile', () => {
  it("is rough, and marked so, when it comes from the shaper's frequencies", () => {
    const { profile, warnings } = buildProfile(NOTHING, { sections: SECTIONS });
    expect(profile).toMatchObject({
      rough: true,
      uncertainty: 0.12,
      axes: { y: { modes: [mode(40, 0.07, 1)] } },
    });
    expect(warnings).toHaveLength(2);
  });

  it('cannot be guessed without a shaper', () => {
    expect(() => buildProfile(NOTHING, { sections: { printer: SECTIONS.printer } })).toThrow(
      /no input shaper/,
    );
  });

  it('stops being rough once each axis has been tuned in turn', () => {
    const first = buildProfile(tuned('x', 52), { sections: SECTIONS }).profile;
    const second = buildProfile(tuned('y', 42), { existing: first }).profile;
    expect([first.rough, second.rough]).toEqual([true, undefined]);
    expect(second.axes.x).toEqual(first.axes.x);
    expect(second.uncertainty).toBe(0.05);
  });

  it('keeps everything else when one axis is tuned again', () => {
    const [x, y] = [{ modes: [mode(50, 0.1, 1)] }, { numerator: [1e5], denominator: [1, 30, 1e5] }];
    const rest = {
      version: 1,
      description: 'Mine',
      ...SECTIONS,
      motors: { max_accel: 9000 },
      harmless_macros: ['BEEP'],
      coupling: { x_from_y: { modes: [mode(45, 0.1, 0.1)] } },
      uncertainty: 0.06,
      belt_ripple: [{ along: 'a', pitch: 2, x: 0.001, y: 0.001 }],
      avoid_ripple: false,
    };
    const existing = {
      ...rest,
      axes: { x, y },
      heights: [
        { z: 0, x, y },
        { z: 99, x },
      ],
    };
    const expected = {
      ...rest,
      measured_on: '2025-06-01',
      axes: { x: { modes: [mode(52, 0.05, 1)] }, y },
      heights: [{ z: 0, y }],
    };
    expect(buildProfile(tuned('x', 52), { existing }).profile).toEqual(expected);
    expect(buildProfile(tuned('x', 52), { existing, sections: SECTIONS }).profile).toEqual(expected);
  });

  it('keeps the belt ripple through a sweep of both axes, but not through a change of kinematics', () => {
    const both = { ...NOTHING, models: [...tuned('x', 52).models, ...tuned('y', 42).models] };
    const belt_ripple = [{ along: 'a', pitch: 2, x: 0.001, y: 0.001 }];
    const existing = { ...buildProfile(both, { sections: SECTIONS }).profile, belt_ripple };
    const rebuilt = { ...SECTIONS, printer: { ...SECTIONS.printer, kinematics: 'cartesian' } };
    expect(buildProfile(both, { existing, sections: SECTIONS }).profile.belt_ripple).toEqual(belt_ripple);
    expect(buildProfile(both, { existing, sections: rebuilt }).profile.belt_ripple).toBeUndefined();
  });

  it('keeps its date when only the settings change, and names an old axis that is kept', () => {
    const existing = buildProfile(tuned('y', 42), { existing: buildProfile(tuned('x', 52)).profile }).profile;
    const { profile, warnings } = buildProfile(NOTHING, { existing, sections: SECTIONS });
    expect([profile.measured_on, warnings]).toEqual(['2025-06-01', []]);
    expect(buildProfile(tuned('x', 50), { existing, sections: SECTIONS }).warnings).toEqual([
      expect.stringMatching(/^Y was measured on 2025-06-01, \d+ months ago/),
    ]);
  });

  it('never trades a measured axis for a guess', () => {
    const existing = {
      version: 1,
      printer: SECTIONS.printer,
      axes: { x: { modes: [mode(61, 0.1, 1)] }, y: { modes: [mode(33, 0.1, 1)] } },
    };
    expect(buildProfile(NOTHING, { existing, sections: SECTIONS }).profile).toMatchObject({
      ...SECTIONS,
      axes: existing.axes,
    });
  });

  it('has cautious limits without a config, and says what to fill in', () => {
    const { profile, warnings } = buildProfile(tuned('x', 52));
    expect(parseProfile(profile).printer.max_accel).toBe(1500);
    expect(profile.motors).toBeUndefined();
    expect(warnings).toEqual([
      expect.stringMatching(/^Y .*uncompensated/),
      expect.stringMatching(/--config.*"input_shaper"/),
    ]);
  });
});

describe('lost motion, when an axis is tuned again', () => {
  const first = buildProfile(
    { ...NOTHING, models: [...tuned('x', 52).models, ...tuned('y', 42).models] },
    { sections: SECTIONS },
  ).profile;
  const axes = { x: { ...first.axes.x, lost_motion: 0.024 }, y: { ...first.axes.y, lost_motion: 0.03 } };
  const cartesian = { ...SECTIONS, printer: { ...SECTIONS.printer, kinematics: 'cartesian' } };

  it.each([
    ['is kept through a drift', 50, {}, 0.024, /X, 24 µm, is kept/],
    ['is dropped if the resonance has moved far', 61, {}, undefined, /X, 24 µm, is dropped/],
    ['is dropped with the kinematics', 52, { sections: cartesian }, undefined, /X, 24 µm, is dropped/],
    ["is not an example's", 52, { existing: { ...first, axes, example: true } }, undefined, /example/],
  ])('%s, and the owner is told', (_, hz, sources, expected, told) => {
    const { profile, warnings } = buildProfile(tuned('x', hz), {
      existing: { ...first, axes },
      sections: SECTIONS,
      ...sources,
    });
    expect(profile.axes.x.lost_motion).toBe(expected);
    expect(warnings.join()).toMatch(told);
  });

  it('stays on the other axis', () => {
    expect(buildProfile(tuned('x', 61), { existing: { ...first, axes } }).profile.axes.y).toEqual(axes.y);
  });
});
