import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CORNERS, bead } from '../../core/pipeline/prints.js';
import { unring } from '../../support/cli.js';
import { fixturePath, projectPath, scratchFolder } from '../../support/files.js';

const PROFILE = ['--profile', 'example-bedslinger'];

function folderWith(...names) {
  const cwd = scratchFolder();
  for (const name of names) writeFileSync(join(cwd, name), bead(CORNERS));
  return cwd;
}

test('writes NAME.unring.gcode beside each input, with a summary and a warning about the example profile', async () => {
  const cwd = folderWith('a part.gcode', 'b.gcode');
  const { code, stdout, stderr } = await unring(['process', 'a part.gcode', 'b.gcode', ...PROFILE], { cwd });
  expect(code).toBe(0);
  expect(readdirSync(cwd).sort()).toEqual([
    'a part.gcode',
    'a part.unring.gcode',
    'b.gcode',
    'b.unring.gcode',
  ]);
  expect(stdout).toMatch(/Print time .*\nFile size .*\nBusiest second +\d+ moves\nEdge error .*simulated/);
  expect(stdout).not.toContain('m²/s³');
  expect(stderr).toMatch(/^warning: example-bedslinger is an example, not for printing[^\n]*\n$/);
});

test('from standard input, only G-code goes to standard output', async () => {
  const { code, stdout, stderr } = await unring(['process', '-', ...PROFILE], { input: bead(CORNERS) });
  expect(code).toBe(0);
  expect(stdout).toMatch(/^(;.*\n)*; processed by unring [^]*\nUNRING_END\n$/);
  expect(stderr).toContain('Print time');
});

test('one bad input fails the run but not the other files', async () => {
  const cwd = folderWith('good.gcode');
  const { code, stderr } = await unring(['process', 'missing.gcode', 'good.gcode', ...PROFILE], { cwd });
  expect(code).toBe(1);
  expect(stderr).toContain('Cannot read missing.gcode: no such file');
  expect(readdirSync(cwd).sort()).toEqual(['good.gcode', 'good.unring.gcode']);
});

test.skipIf(process.platform === 'win32')(
  'a named pipe as the output is written to, not replaced',
  async () => {
    const cwd = folderWith('a.gcode');
    execFileSync('mkfifo', ['pipe'], { cwd });
    const [text] = await Promise.all([
      readFile(join(cwd, 'pipe'), 'latin1'),
      unring(['process', 'a.gcode', '-o', 'pipe', ...PROFILE], { cwd }),
    ]);
    expect(text).toContain('UNRING_END');
    expect(statSync(join(cwd, 'pipe')).isFIFO()).toBe(true);
  },
);

test.each([
  [[]],
  [['polish']],
  [['process', 'a.gcode']],
  [['process', 'a.gcode', 'b.gcode', '-o', 'c.gcode', ...PROFILE]],
  [['process', 'a.gcode', '--in-place', '-o', 'c.gcode', ...PROFILE]],
  [['process', '-', '--in-place', ...PROFILE]],
  [['process', 'a.gcode', '--time-budget', 'lots', ...PROFILE]],
])('%j is wrong usage', async (args) => {
  expect(await unring(args)).toMatchObject({ code: 2, stdout: '' });
});

test("--version is the package's, and every command's help has an example", async () => {
  const { version } = JSON.parse(readFileSync(projectPath('package.json'), 'utf8'));
  expect((await unring(['--version'])).stdout).toBe(`${version}\n`);
  const commands = [...(await unring(['--help'])).stdout.matchAll(/^ {2}(\w+) \[options\]/gm)].map(
    (match) => match[1],
  );
  expect(commands).toEqual(expect.arrayContaining(['process', 'report', 'pulses', 'tune']));
  for (const command of commands) {
    expect((await unring([command, '--help'])).stdout).toMatch(
      new RegExp(`Examples?:\\n +.*unring ${command}\\s`),
    );
  }
});

test('--json prints one line of figures for each input, and nothing else', async () => {
  const cwd = folderWith('a.gcode', 'b.gcode');
  const { code, stdout } = await unring(['process', 'a.gcode', 'b.gcode', '--json', ...PROFILE], { cwd });
  const [first, second] = stdout.trim().split('\n').map(JSON.parse);
  expect([code, first.output, second.input]).toEqual([0, 'a.unring.gcode', 'b.gcode']);
  expect(first.outputBytes).toBe(statSync(join(cwd, first.output)).size);
  for (const { before, after } of [first.edge, first.contour]) expect(after).toBeLessThan(before);
  expect(first.edge.after).toBeCloseTo(Math.hypot(first.offset.after, first.width.after), 6);
  expect((await unring(['process', 'a.gcode', '-o', '-', '--json', ...PROFILE], { cwd })).code).toBe(2);
});

test.each(['process', 'report'])('%s warns once where the shaper does better', async (command) => {
  const [print, profile] = ['print.gcode', 'printer.json'].map((name) => fixturePath('stiff', name));
  const output = join(scratchFolder(), 'output');
  const { code, stderr } = await unring([command, print, '--profile', profile, '-o', output]);
  expect(code).toBe(0);
  expect(stderr.match(/^warning: .*do better.*/gm)).toEqual([
    expect.stringMatching(/input shaper is predicted to do better.*hardly rings.*Print the sliced file/),
  ]);
});

test('an output never replaces an input of the same run', async () => {
  const cwd = folderWith('a.gcode', 'a.unring.gcode');
  const { code, stderr } = await unring(['process', 'a.gcode', 'a.unring.gcode', ...PROFILE], { cwd });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/would replace the input/)]);
  expect(readFileSync(join(cwd, 'a.unring.gcode'), 'utf8')).toBe(bead(CORNERS));
});
