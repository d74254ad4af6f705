import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readText } from '../../../src/core/gcode/reader.js';
import { FeatureReader } from '../../../src/core/plan/faster/features.js';
import { Feeder } from '../../../src/klipper/feed/feeder.js';
import { PROTOCOL } from '../../../src/klipper/feed/messages.js';
import { twoObjects } from '../../plugins/unring/prints.js';
import { printerProfile, scratchFolder } from '../../support/files.js';

const profile = printerProfile('sv08');

/** The answers to one run, from a printer at `position` whose config is the profile's unless `printer` says otherwise. */
async function answersTo(
  text,
  { byte = 0, position = [0, 0, 0, 0], protocol = PROTOCOL, printer, measured = profile, ...changes } = {},
) {
  const path = join(scratchFolder(), 'print.gcode');
  writeFileSync(path, text);
  let written = '';
  const feeder = new Feeder({
    path,
    openProfile: () => measured,
    misfit: () => {},
    write: (more) => (written += more),
  });
  const sections = {
    printer: { ...profile.printer, ...printer },
    extruder: profile.extruder,
    gcode_arcs: {},
  };
  const settings = {
    ...{ ...sections.printer, speed_factor: 100, extrude_factor: 100, origin_x: 0, origin_y: 0 },
    ...{ pressure_advance: 0.03, pressure_advance_smooth_time: 0.04, toolhead: '', filament: '' },
    ...{ absolute_coordinates: true, absolute_extrude: false, mode: 'sharper', ...changes },
  };
  const start = {
    byte,
    position,
    isHomed: true,
    feed: 6000,
    arcPlane: 0,
    shaper: profile.input_shaper,
    settings,
  };
  await feeder.take({ open: { protocol, sections, fileSize: Buffer.byteLength(text) } });
  await feeder.take({ run: 1, start: { ...start, expected: {}, surprise: null } });
  return written.split('\n').flatMap((line) => (line ? JSON.parse(line.slice(2)) : []));
}

const runsOf = (blocks) => blocks.flatMap((block) => block.runs);

it('ends every block where the sliced file can take over, with the filament that is owed', async () => {
  const print = fc.record({
    isAbsolute: fc.boolean(),
    hasArcs: fc.boolean(),
    ending: fc.constantFrom('\n', '\r\n'),
    fanAt: fc.integer({ min: 12, max: 50 }),
  });
  await fc.assert(
    fc.asyncProperty(print, async ({ fanAt, ending, ...options }) => {
      const lines = twoObjects({ layers: 1, ...options }).split('\n');
      lines.splice(fanAt, 0, 'M107');
      const text = lines.join(ending);
      const items = readText(profile, Buffer.from(text).toString('latin1'));
      const moves = items.flatMap((item) => item.move ?? []);
      const blocks = await answersTo(text);
      const at = [50, 50, 1, 0];
      for (const { runs, byte, rest } of blocks) {
        for (const [x, y, z, filament] of runs.flatMap((run) => run.moves))
          Object.assign(at, [x ?? at[0], y ?? at[1], z ?? at[2], at[3] + filament]);
        const done = moves.filter((move) => move.inputEnd <= byte);
        const last = done.at(-1) ?? { x: 50, y: 50, z: 1, dx: 0, dy: 0, dz: 0 };
        const sliced = [last.x + last.dx, last.y + last.dy, last.z + last.dz];
        sliced.push(done.reduce((sum, move) => sum + move.extrusion, 0));
        expect(at.map((mm, i) => mm + rest[i])).toEqual(sliced.map((mm) => expect.closeTo(mm, 4)));
        expect(byte === 0 || Buffer.from(text)[byte - 1] === 10).toBe(true);
      }
      expect(blocks.some(({ rest }) => rest[3])).toBe(true);
      expect(blocks.flatMap(({ line }) => line?.text.trim() ?? [])).toEqual(
        lines.filter((line) => /^(?!G[12] |;)./.test(line)),
      );
    }),
    { numRuns: 4, examples: [[{ isAbsolute: true, hasArcs: true, ending: '\r\n', fanAt: 20 }]] },
  );
});

it('holds the command to a limit that was lowered in printer.cfg, or on the running printer', async () => {
  const text = 'G1 X50 Y50 F9000\nG1 X80 E1\n';
  const accelOf = async (changes) => runsOf(await answersTo(text, changes))[0].limits[1];
  expect(await accelOf()).toBe(profile.motors.max_accel);
  expect(await accelOf({ max_accel: 2000 })).toBe(2000);
  expect(await accelOf({ printer: { max_accel: 3000 } })).toBe(3000);
});

it('keeps the pace of what may be a bridge, from a start in mid-file up to the next label', () => {
  const features = new FeatureReader(0.4);
  const featuresOf = (text) =>
    readText(profile, `M83\nG1 X50 Y50 Z5\n${text}`).flatMap((item) =>
      item.move ? features.featureOf(item.move) : item.line ? (features.line(item.line) ?? []) : [],
    );
  expect(featuresOf(';TYPE:Outer wall\nG1 X60 E0.3 F6000')).toEqual(['shown']);
  features.losePlace();
  // The first move outlasts the lead-in.
  const after = featuresOf('G1 X60 E0.3 F1\nG1 X70 E0.3 F6000\n;TYPE:Outer wall\nG1 X80 E0.3');
  expect(after).toEqual(['kept', 'kept', 'shown']);
});

it('keeps a wall off the belt ripple from a start in mid-wall, by the label before it', async () => {
  // Y rings at 47 Hz.
  const measured = { ...profile, belt_ripple: [{ along: 'x', pitch: 2, x: 0, y: 0.002 }] };
  const topSpeedAfter = async (label) => {
    const before = `${label}\nG1 X50 Y50 Z5 F5640\n`;
    const start = { byte: before.length, position: [50, 50, 5, 0], measured };
    const runs = runsOf(await answersTo(`${before}G1 X150 E3 F5640\n`, start));
    return Math.max(...runs.flatMap((run) => run.moves).map((move) => move.at(-1)));
  };
  expect((await topSpeedAfter(';TYPE:Outer wall')) / (await topSpeedAfter(';TYPE:Inner wall'))).toBeLessThan(
    0.9,
  );
});

it('leaves a delta as sliced', async () => {
  expect(await answersTo('G1 X1\n', { printer: { kinematics: 'delta' } })).toEqual([
    { refusal: 'Unring does not model delta kinematics' },
  ]);
});

it('refuses a plugin of another version, and names the remedy', async () => {
  expect(await answersTo('G1 X1\n', { protocol: 0 })).toEqual([
    { refusal: expect.stringContaining('Restart') },
  ]);
});
