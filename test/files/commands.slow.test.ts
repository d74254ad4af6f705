import {
  chmodSync,
  chownSync,
  copyFileSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { unring } from '../support/cli.js';
import { fixturePath, projectPath, scratchFolder } from '../support/files.js';

const PRINT = 'G90\nM83\nG1 X50 Y50 Z0.2 F6000\nG1 X70 E1\nG1 Y70 E1\nG1 X50 E1\n';
const OLD_PROFILE = fixturePath('profiles', 'tuned-by-0.1.0.json');
const IN_PLACE = ['process', 'a.gcode', '--in-place', '--profile', 'p.json'];
const isRoot = process.getuid?.() === 0;

function setUp() {
  const cwd = scratchFolder();
  for (const name of ['a.gcode', 'b.gcode', 'b.unring.gcode']) writeFileSync(join(cwd, name), PRINT);
  for (const name of ['p.json', 'other.json']) copyFileSync(OLD_PROFILE, join(cwd, name));
  copyFileSync(projectPath('samples/printer.cfg'), join(cwd, 'printer.cfg'));
  symlinkSync('a.gcode', join(cwd, 'link'));
  symlinkSync('printer.cfg', join(cwd, 'new.bode.svg'));
  return cwd;
}

const contents = (cwd) => readdirSync(cwd).map((name) => [name, readFileSync(join(cwd, name), 'utf8')]);

test.each([
  'process a.gcode -o link --profile p.json',
  'process a.gcode -o ./p.json --profile p.json',
  'process a.gcode -o other.json --profile p.json',
  'process b.gcode b.unring.gcode --profile p.json',
  'process p.json --in-place --profile other.json',
  'report a.gcode -o link --profile p.json',
  'report a.gcode -o p.json --profile p.json',
  'test-print -o p.json --like a.gcode --profile p.json',
  'test-print -o link --like a.gcode --profile p.json',
  'tune --config printer.cfg -o printer.cfg',
  'tune --config printer.cfg -o new.json',
])('"%s" is refused, and changes nothing', async (line) => {
  const cwd = setUp();
  const before = contents(cwd);
  const { code, stderr } = await unring(line.split(' '), { cwd });
  expect([code > 0, stderr]).toEqual([
    true,
    expect.stringMatching(/would replace|left alone|not a print|is a profile/),
  ]);
  expect(contents(cwd)).toEqual(before);
});

test('--in-place refuses a read-only file, and keeps the mode of another', async () => {
  const cwd = setUp();
  const path = join(cwd, 'a.gcode');
  chmodSync(path, 0o444);
  expect(await unring(IN_PLACE, { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('read-only'),
  });
  expect(readFileSync(path, 'utf8')).toBe(PRINT);
  chmodSync(path, 0o666);
  expect((await unring(IN_PLACE, { cwd })).code).toBe(0);
  expect([statSync(path).mode & 0o777, readFileSync(path, 'utf8') === PRINT]).toEqual([0o666, false]);
});

test.skipIf(!isRoot)('--in-place refuses a file whose owner it could not keep', async (context) => {
  const [cwd, user] = [setUp(), { uid: 1234, gid: 1234 }];
  const canRun = await unring(['--version'], user).then(({ code }) => code === 0);
  context.skip(!canRun, 'another user may not run this checkout');
  chownSync(cwd, user.uid, user.gid);
  chmodSync(join(cwd, 'a.gcode'), 0o666);
  const before = contents(cwd);
  expect(await unring(IN_PLACE, { cwd, ...user })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('keep its owner'),
  });
  expect(contents(cwd)).toEqual(before);
});

test('tune with only a config adds the new settings to an old profile, and keeps all that it had', async () => {
  const cwd = setUp();
  const own = {
    description: 'Mine',
    harmless_macros: ['LIGHT'],
    macros: { START: { sets: { max_accel: 900 } } },
  };
  const old = { ...JSON.parse(readFileSync(OLD_PROFILE, 'utf8')), ...own };
  writeFileSync(join(cwd, 'p.json'), JSON.stringify(old));
  const { code, stdout } = await unring(['tune', '--config', 'printer.cfg', '-o', 'p.json'], { cwd });
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/Firmware: [^]*advance: 0\.04[^]*Motors: .*9000/),
  ]);
  const updated = JSON.parse(readFileSync(join(cwd, 'p.json'), 'utf8'));
  expect(updated).toMatchObject(old);
  expect(updated).toMatchObject({
    extruder: { pressure_advance: 0.04, pressure_advance_smooth_time: 0.04 },
    other_toolheads: [],
  });
  expect(updated.measured_on).toBeUndefined();
});
