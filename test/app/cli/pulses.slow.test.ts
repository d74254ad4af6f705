import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { unring } from '../../support/cli.js';
import { printerProfile, scratchFolder } from '../../support/files.js';

function pulses(changes, ...args) {
  const path = join(scratchFolder(), 'profile.json');
  writeFileSync(path, JSON.stringify(printerProfile('bedslinger', changes)));
  return unring(['pulses', '--profile', path, ...args]);
}

describe('unring pulses', () => {
  test('prints comments and one section, which holds the pulses of --json', async () => {
    const extruder = { ...printerProfile().extruder, pressure_advance: 0.04 };
    const [text, json] = [
      await pulses({ extruder }, '--max-pulses', '5'),
      await pulses({ extruder }, '--max-pulses', '5', '--json'),
    ];
    expect([text.code, text.stderr, json.code]).toEqual([0, '', 0]);
    expect(text.stdout).toMatch(
      /^# Shaper \(X mzv at 54 Hz, Y mzv at 32.5 Hz\)( +[\d.]+){3}\n# These pulses/m,
    );
    const [header, ...lines] = text.stdout
      .trim()
      .split('\n')
      .filter((line) => !line.startsWith('#'));
    const options = Object.fromEntries(lines.map((line) => line.split(': ')));
    expect([header, options.max_accel]).toEqual(['[unring_pulses]', '7000']);
    expect(options).toMatchObject({
      pressure_advance_smooth_time: '0.021',
      made_for: expect.stringContaining('SHAPER_FREQ_X=54 '),
    });
    expect(Number(options.max_pressure_advance)).toBeCloseTo(0.04, 3);
    for (const axis of ['x', 'y']) {
      for (const [name, values] of Object.entries(JSON.parse(json.stdout)[axis])) {
        expect(values.length).toBeLessThanOrEqual(5);
        expect(options[`${name}_${axis}`].split(',').map(Number)).toEqual(
          values.map((value) => expect.closeTo(value, 5)),
        );
      }
    }
  });

  test('with no headroom, uses no negative pulse and says what a lower acceleration would buy', async () => {
    const { stdout } = await pulses({ motors: undefined, uncertainty: 0 });
    expect(stdout).not.toMatch(/^amplitudes.*-/m);
    const edge = (label) => Number(new RegExp(`${label} +([\\d.]+)`).exec(stdout)[1]);
    expect(edge('--print-accel 3500')).toBeLessThan(edge('These pulses') / 2);
  });

  test.each([
    [0.04, 0.021],
    [0.01, 0.016],
    [0.6, 0.04],
    [0, undefined],
  ])('gives an advance of %s a smooth time of %s', async (pressure_advance, seconds) => {
    const extruder = { ...printerProfile().extruder, pressure_advance, pressure_advance_smooth_time: 0.04 };
    const { stdout, stderr } = await pulses({ extruder }, '--max-pulses', '3', '--json');
    expect(JSON.parse(stdout).pressure_advance_smooth_time).toBe(seconds);
    expect(stderr.includes('cannot be shortened')).toBe(seconds === 0.04);
  });

  test('says when there is nothing to gain', async () => {
    const { code, stderr } = await pulses({
      axes: { x: { modes: [] }, y: { modes: [] } },
      input_shaper: undefined,
    });
    expect([code, stderr]).toEqual([0, expect.stringMatching(/nothing to gain/)]);
  });

  test('says what pulses cannot do, and what it cannot simulate', async () => {
    const { axes } = printerProfile('duan-i3');
    const changes = {
      axes,
      heights: [
        { z: 0, x: axes.x },
        { z: 100, x: axes.x },
      ],
      coupling: { x_from_y: { modes: [{ frequency: 40, damping: 0.1, share: 0.1 }] } },
      input_shaper: { shaper_type: 'smooth_ei', smoother_freq_x: 50 },
    };
    const { stdout, stderr } = await pulses({ ...changes, uncertainty: 0 }, '--json');
    expect(Object.keys(JSON.parse(stdout))).toEqual(['x', 'y']);
    for (const words of [/smooth_ei/, /trails the other by 3\.\d ms/, /every height/, /shaking the other/])
      expect(stderr).toMatch(words);
  });

  test.each(['0', '4.5', '26', 'many'])('takes --max-pulses %s as wrong usage', async (count) => {
    expect(await pulses({}, '--max-pulses', count)).toMatchObject({ code: 2, stdout: '' });
  });
});
