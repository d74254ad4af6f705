// plugins/moonraker/unring.py, loaded by a small imitation of Moonraker.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CLI } from '../support/cli.js';
import { projectPath, scratchFolder } from '../support/files.js';
import { PROFILE } from './stream-rig.js';

const SLICED = 'G28\nG90\nM83\nG1 X100 Y100 Z0.2 F6000\nG1 X150 E1.5\nG1 Y150 E1.5\n';
const hasPython = spawnSync('python3', ['--version']).status === 0;

/** Each call starts Moonraker anew on the same data folder. */
function host() {
  const data = scratchFolder();
  const at = (...path) => join(data, ...path);
  for (const root of ['gcodes', 'config']) mkdirSync(at(root));
  const tune = (profile) => writeFileSync(at('profile.json'), JSON.stringify(profile));
  tune(PROFILE);
  function run({ section, ...plan }) {
    section = { command: `"${process.execPath}" "${CLI}"`, profile: at('profile.json'), ...section };
    const script = [projectPath('test/support/moonraker_host.py'), projectPath('plugins/moonraker'), data];
    const seen = execFileSync('python3', ['-B', ...script, JSON.stringify({ ...plan, section })]);
    expect([
      readdirSync(at(plan.isOld ? 'unring_data' : 'unring', 'work')),
      existsSync(at('upload')),
    ]).toEqual([[], false]);
    return JSON.parse(seen);
  }
  return {
    ...{ at, tune, run },
    upload(filename, content, { root, ...plan } = {}) {
      writeFileSync(at('upload'), content);
      return run({ upload: { filename, root, tmp_file_path: at('upload') }, ...plan });
    },
    stored: (name) => readFileSync(at('gcodes', name), 'utf8'),
    originals: () =>
      readdirSync(at('unring/originals')).map((name) => readFileSync(at('unring/originals', name), 'utf8')),
  };
}

describe.skipIf(!hasPython)('the Moonraker component', () => {
  test('processes an upload, whatever its name, and keeps every original', () => {
    const { upload, stored, originals } = host();
    const name = '-o "a" $(b);[*].gcode';
    expect(upload(name, SLICED)).toMatchObject({ warnings: [] });
    expect(stored(name)).toContain('UNRING_BEGIN');
    upload(name, `${SLICED}G1 X100 E1.5\n`);
    upload('again.gcode', stored(name));
    expect(stored('again.gcode')).toBe(stored(name));
    expect(originals().sort()).toEqual([SLICED, `${SLICED}G1 X100 E1.5\n`]);
  });

  test("works in QIDI's Moonraker, which has no data folder, on Python 3.7", () => {
    const { at, upload, stored } = host();
    expect(upload('a.gcode', SLICED, { isOld: true })).toMatchObject({ warnings: [] });
    expect(stored('a.gcode')).toContain('UNRING_BEGIN');
    expect(readdirSync(at('unring_data/originals'))).toHaveLength(1);
  });

  test('gives a scan or a restart nothing to run, and leaves other uploads alone', () => {
    const { at, upload, stored, originals } = host();
    writeFileSync(at('gcodes/old.gcode'), SLICED);
    expect(upload('notes.txt', SLICED)).toEqual({ scanners: [], console: [], warnings: [] });
    upload('macro.gcode', SLICED, { root: 'config' });
    const other = readFileSync(at('config/macro.gcode'), 'utf8');
    expect([stored('old.gcode'), stored('notes.txt'), other]).toEqual([SLICED, SLICED, SLICED]);
    expect(originals()).toEqual([]);
  });

  test("processes the G-code inside Cura's package", () => {
    const { at, upload, originals } = host();
    const python = (code) => execFileSync('python3', ['-c', `import zipfile as z; ${code}`], { cwd: at() });
    python(
      `f = z.ZipFile('a', 'w'); f.writestr('/3D/model.gcode', ${JSON.stringify(SLICED)}); f.writestr('/b', 'c'); f.close()`,
    );
    upload('a.ufp', readFileSync(at('a')));
    expect(
      String(python("f = z.ZipFile('gcodes/a.ufp'); print(f.read('/b'), f.read('/3D/model.gcode'))")),
    ).toMatch(/^b'c' b'(;.*?\\n)*; processed by unring/);
    expect(originals()).toEqual([SLICED]);
  });

  test('makes a stale file again, even after a rename, or brings its original back', () => {
    const { at, tune, run, upload, stored, originals } = host();
    upload('a.gcode', SLICED);
    renameSync(at('gcodes/a.gcode'), at('gcodes/b.gcode'));
    tune({ ...PROFILE, input_shaper: { shaper_freq_x: 61, shaper_freq_y: 40 } });
    expect(run({ remake: { file: 'b.gcode' } }).console.at(-1)).toBe('// Unring: b.gcode: ready to print.');
    expect(stored('b.gcode')).toContain('UNRING_BEGIN SHAPER_FREQ_X=61 ');
    run({ remake: { file: 'b.gcode', sliced: true } });
    expect([stored('b.gcode'), originals()]).toEqual([SLICED, [SLICED]]);
  });

  test('leaves a file as it is when it cannot be made again, and says why', () => {
    const { at, run, upload, stored } = host();
    upload('a.gcode', SLICED);
    writeFileSync(at('config/a.gcode'), SLICED);
    const before = stored('a.gcode');
    const answer = (file, plan) => run({ remake: { file }, ...plan }).console.at(-1);
    expect(answer('a.gcode', { printing: 'a.gcode' })).toMatch(/^!! .*left as it is\. File is loaded/);
    expect(answer('a.gcode', { section: { profile: 'absent.json' } })).toMatch(/^!! .*absent\.json/);
    expect(answer('x/../../config/a.gcode')).toMatch(/^!! .*Name a file of the G-code folder/);
    expect(answer('absent.gcode')).toMatch(/^!! .*No such file/);
    rmSync(at('unring/originals'), { recursive: true });
    expect(answer('a.gcode')).toMatch(/^!! .*Upload the sliced file again/);
    expect(stored('a.gcode')).toBe(before);
  });

  test('does not replace a file that was exported again while it was being made again', () => {
    const { at, run, upload, stored } = host();
    upload('a.gcode', SLICED);
    const exporting = `sh -c 'echo G28 >"$0"; exec "$@"' "${at('gcodes/a.gcode')}" "${process.execPath}" "${CLI}"`;
    const { console: lines } = run({ remake: { file: 'a.gcode' }, section: { command: exporting } });
    expect([lines.at(-1), stored('a.gcode')]).toEqual([
      expect.stringMatching(/^!! .*changed meanwhile/),
      'G28\n',
    ]);
  });

  test('keeps the later of two uploads of one name, though the earlier takes longer', () => {
    const { at, run, stored } = host();
    const contents = [SLICED, '; processed by unring 0.1.0\nG1 X1\n'];
    contents.forEach((content, i) => writeFileSync(at(`upload${i}`), content));
    run({ overlapping: contents.map((_, i) => ({ filename: 'a.gcode', tmp_file_path: at(`upload${i}`) })) });
    expect(stored('a.gcode')).toBe(contents[1]);
  });

  test('stores uploads as sliced while the profile is barred', () => {
    const { tune, upload, stored } = host();
    tune({ ...PROFILE, do_not_print: { check: '2026-01-31' } });
    expect(upload('a.gcode', SLICED).warnings).toEqual([
      expect.stringMatching(/as sliced\. Do not print with/),
    ]);
    expect(stored('a.gcode')).toBe(SLICED);
  });

  test("passes on Unring's warnings", () => {
    const { console: lines } = host().upload('a.gcode', SLICED, {
      section: { profile: 'example-bedslinger' },
    });
    expect(lines[0]).toMatch(/^\/\/ Unring: a\.gcode: warning: example-bedslinger is an example/);
  });

  test.each([
    ['the file is not G-code', 'hello\n', {}, 'no G0 or G1 move'],
    ['the profile is missing', SLICED, { section: { profile: 'absent.json' } }, 'absent.json'],
    ['an option is wrong', SLICED, { section: { options: '--time-budget 900' } }, 'from 0 to 100'],
    ['Unring is not installed', SLICED, { section: { command: 'absent-program' } }, "Check 'command'"],
    ['it takes too long', SLICED, { section: { timeout: 0.001 } }, "Raise 'timeout'"],
    ['the printer lacks the macros', SLICED, { objects: ['toolhead'] }, '[include unring.cfg]'],
  ])('stores the file as sliced and tells the user when %s', (_, gcode, plan, cause) => {
    const { upload, stored } = host();
    const result = upload('<b>.gcode', gcode, plan);
    expect(stored('<b>.gcode')).toBe(gcode);
    expect(result.console).toEqual([
      expect.stringMatching(/^!! Unring could not process <b>\.gcode, so it prints as sliced/),
    ]);
    expect(result.warnings).toEqual([expect.stringContaining(cause)]);
    expect(result.warnings[0]).not.toContain('<b>');
  });
});
