import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { sum } from '../../../src/core/math/statistics.js';
import { unring } from '../../support/cli.js';
import { describeShared, projectPath, scratchFolder, sharedPath } from '../../support/files.js';
import { BY_FLAGS, tower, towerProfile } from './tower.js';

const BAND_MM = 5.6;
const inBand = (printed, band) => printed.filter(({ z }) => Math.floor((z - 0.1) / BAND_MM) === band);
const distinct = (values) =>
  [...new Set(values.map((value) => JSON.stringify(value)))].map((text) => JSON.parse(text));

describe('unring test-print', { timeout: 120_000 }, () => {
  test("has the owner's shaper, limits, advance and smooth time on S bands, and ours on U bands", async () => {
    const profile = towerProfile();
    const start =
      'G28\nSET_PRESSURE_ADVANCE ADVANCE=0.035 SMOOTH_TIME=0.036\nSET_VELOCITY_LIMIT SQUARE_CORNER_VELOCITY=7';
    const { printed, end, warnings, summary } = await tower({ ...BY_FLAGS, start, advances: [0.02, 0.05] });
    expect([warnings, summary]).toEqual([[], expect.stringContaining('S, U.02, S, U.05')]);
    const inForce = (band) =>
      distinct(
        inBand(printed, band)
          .filter(({ z }) => z > 0.3)
          .map(({ settings: { shaper, limits, advance } }) => ({ shaper, limits, advance })),
      );
    const own = {
      shaper: { SHAPER_FREQ_X: 54, SHAPER_FREQ_Y: 32.5 },
      limits: { velocity: 300, accel: 5000, squareCornerVelocity: 7, minimumCruiseRatio: 0.5 },
      advance: { seconds: 0.035, smoothSeconds: 0.036 },
    };
    for (const band of [0, 2]) expect(inForce(band)).toMatchObject([own]);
    for (const [band, seconds] of [
      [1, 0.02],
      [3, 0.05],
    ]) {
      expect(inForce(band)).toMatchObject([
        { limits: { accel: profile.motors.max_accel }, advance: { seconds } },
      ]);
      expect(inForce(band)[0].shaper).toEqual({});
      expect(inForce(band)[0].advance.smoothSeconds).toBeLessThan(0.036);
    }
    expect(end.settings).toMatchObject({ ...own, limits: { ...own.limits, accel: 7000 } });
  });

  test.each([0.25, 0.4, 0.8])('is a whole tower in mid-bed for a %f mm nozzle', async (nozzle) => {
    const profile = towerProfile(
      { stepper_x: { position_min: -60, position_max: 60 } },
      { nozzle_diameter: nozzle },
    );
    const { printed, after } = await tower({ ...BY_FLAGS, advances: [0.04], end: 'G1 X0 Y220' }, profile);
    const layers = new Map();
    for (const { z, extrusion } of printed)
      layers.set(+z.toFixed(3), (layers.get(+z.toFixed(3)) ?? 0) + extrusion);
    const [heights, filament] = [[...layers.keys()], [...layers.values()]];
    expect(heights[0]).toBeLessThanOrEqual(nozzle / 2);
    heights.forEach((z, i) => expect(z).toBeCloseTo((i + 1) * heights[0], 3));
    // Two walls about 245 mm round and a nozzle wide.
    const wanted = (2 * 245 * nozzle * heights[0]) / (Math.PI * 0.875 ** 2);
    for (const mm of filament.slice(1)) expect(Math.abs(mm / wanted - 1.03)).toBeLessThan(0.07);
    expect(printed.filter(({ x, y }) => Math.max(Math.abs(x), Math.abs(y - 110)) > 30 + 7 * nozzle)).toEqual(
      [],
    );
    expect(after[0].z + after[0].dz).toBeGreaterThan(heights.at(-1) + 1.9);
  });

  test('keeps its shaper bands within the motors too', async () => {
    const profile = towerProfile({ motors: { max_accel: 6000, max_y_accel: 3000, max_velocity: 80 } });
    const { printed } = await tower({ ...BY_FLAGS, advances: [0.04], accel: 20_000, speed: 200 }, profile);
    const paces = inBand(printed, 0).map(({ speed, settings }) => [Math.round(speed), settings.limits.accel]);
    expect(distinct(paces)).toEqual([
      [25, 1000],
      [80, 3000],
    ]);
  });

  test('the command writes a file that process leaves alone, and never replaces an input', async () => {
    const folder = scratchFolder();
    const [profile, path] = [join(folder, 'p.json'), join(folder, 'tower.gcode')];
    writeFileSync(profile, JSON.stringify(towerProfile()));
    const run = (...flags) => unring(['test-print', '--profile', profile, ...flags]);
    const like = ['--like', projectPath('samples/gear.gcode')];
    expect(await run('-o', path)).toMatchObject({ code: 2, stderr: expect.stringMatching(/never guessed/) });
    expect((await run('-o', profile, ...like)).stderr).toMatch(/is a profile/);
    expect((await run('-o', path, ...like, '--advance', '0.02,x')).code).toBe(2);
    expect((await run('-o', path, ...like, '--centre', '20,100')).stderr).toMatch(/would leave the bed/);
    expect(existsSync(path)).toBe(false);
    const result = await run('-o', path, ...like, '--end', 'M117 Done\\nM84');
    expect(result.stdout, result.stderr).toContain('S, U, S, U, S, U.');
    const text = readFileSync(path, 'latin1');
    expect(text).toMatch(/\nM117 Done\n[^]*M84\n/);
    expect((await run('-o', path, '--like', path)).stderr).toMatch(/would replace the input/);
    expect((await run('-o', join(folder, 'b.gcode'), '--like', path)).stderr).toMatch(/has been processed/);
    expect((await unring(['process', path, '--in-place', '--profile', profile])).code).toBe(0);
    expect(readFileSync(path, 'latin1') === text).toBe(true);
  });
});

describeShared("towers like real users' files", () => {
  const folder = sharedPath('corpus/gcode');
  const names = readdirSync(folder).filter((name) =>
    /^(bambu|creal|cura|idea|kiri|orca|prusa2|simpl|super).*\.gcode$/.test(name),
  );
  test.each(names)('%s', { timeout: 120_000 }, async (name) => {
    const { printed, after, lines } = await tower({ like: join(folder, name), advances: [0.04] });
    const top = printed.at(-1).z;
    expect(after.filter(({ z, dz }) => z + dz < top + 1.9)).toEqual([]);
    expect(Math.abs(sum(after.map(({ extrusion }) => extrusion)))).toBeLessThan(30);
    expect(lines.filter((line) => line.startsWith('EXCLUDE_OBJECT'))).toEqual([]);
  });
});
