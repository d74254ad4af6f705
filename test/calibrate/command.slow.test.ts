import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadProfile } from '../../src/profile/load.js';
import { newPrinter } from '../app/setup/new-printer.js';
import { unring } from '../support/cli.js';
import { fixturePath, projectPath, scratchFolder } from '../support/files.js';
import { mode, rawCsv, simulatedRecording } from './simulated-capture.js';

const [X, Y, CONFIG] = ['raw_data_x.csv', 'raw_data_y.csv', 'printer.cfg'].map((file) =>
  projectPath('samples', file),
);

describe('unring tune', () => {
  it('writes a profile that goes straight into process, with a table and a plot', async () => {
    const cwd = scratchFolder();
    const tuned = await unring(['tune', X, Y, '--config', CONFIG, '-o', 'my printer.json'], { cwd });
    expect(tuned).toMatchObject({ code: 0, stderr: '' });
    expect(tuned.stdout).toMatch(/55\.0 Hz[^]*Residual \d\.\d%[^]*34\.0 Hz[^]*"motors" is/);
    expect(tuned.stdout).toMatch(
      /measurement is good.*\nGain at best: .*ideal printer.* µm with your input shaper.*\nExpect less from a real printer.*\nNext: unring process .*"my printer.json"\n$/,
    );
    expect(readFileSync(join(cwd, 'my printer.bode.svg'), 'utf8')).toMatch(/<svg[^]*Y: phase/);
    const print = fixturePath('prints', 'box.gcode');
    expect(
      (await unring(['process', print, '--profile', 'my printer.json', '-o', 'out.gcode'], { cwd })).code,
    ).toBe(0);
  });

  it("hands the profile to the printer's plugin, unless it is only printed", async () => {
    const { standIn, klipper, folder } = await newPrinter({ settings: { unring: { profile: 'p.json' } } });
    klipper.objects.unring = { is_supported: true };
    const path = join(scratchFolder(), 'p.json');
    const tune = (output) =>
      unring(['tune', '-', '--axis', 'y', '--printer', standIn.url, '-o', output], {
        input: readFileSync(Y),
      });
    expect([(await tune('-')).code, folder.names()]).toEqual([0, ['printer.cfg']]);
    expect([(await tune(path)).code, folder.read('p.json')]).toEqual([0, readFileSync(path, 'latin1')]);
    // The capture has used up the standard input, so nobody can answer.
    folder.write('p.json', 'earlier');
    expect(await tune(path)).toMatchObject({ code: 0, stderr: expect.stringContaining('keeps its earlier') });
  });

  it('makes a rough profile from a config, and later sets its motors', async () => {
    const path = join(scratchFolder(), 'p.json');
    expect((await unring(['tune', '--config', CONFIG, '-o', path])).stderr).toContain('rough guess');
    const rough = loadProfile(path);
    expect((await unring(['tune', '--motor-accel', '8000', '-o', path])).code).toBe(0);
    expect(loadProfile(path)).toEqual({ ...rough, rough: true, motors: { max_accel: 8000 } });
  });

  it('reads standard input and writes only the profile to standard output', async () => {
    const { stdout } = await unring(['tune', '-', '--axis', 'y', '-o', '-'], { input: readFileSync(Y) });
    expect(JSON.parse(stdout).axes.y.modes).toHaveLength(2);
  });

  it('leaves rocking out and marks it, unless --bed shows it to be real', async () => {
    const cwd = scratchFolder();
    const sweep = { startHz: 10, endHz: 70, sampleHz: 400 };
    const toolhead = simulatedRecording([mode(19, 0.06, 0.08), mode(45, 0.05, 0.9)], sweep);
    writeFileSync(join(cwd, 'raw_data_x_20250304_101500.csv'), rawCsv(toolhead));
    writeFileSync(join(cwd, 'bed.csv'), rawCsv(simulatedRecording([], { ...sweep, dcGain: 0 })));
    const tune = async (...flags) => {
      const { stdout } = await unring(['tune', 'raw_data_x_20250304_101500.csv', '-o', 'p.json', ...flags], {
        cwd,
      });
      const { axes, measured_on } = loadProfile(join(cwd, 'p.json'));
      const isMarked = readFileSync(join(cwd, 'p.bode.svg'), 'utf8').includes('Rocking, left out');
      return {
        stdout,
        measured_on,
        isMarked,
        hz: axes.x.modes.map(({ frequency }) => Math.round(frequency)),
      };
    };
    expect(await tune()).toEqual({
      stdout: expect.stringMatching(/faint motion at 19 Hz.*rocking/),
      measured_on: '2025-03-04',
      isMarked: true,
      hz: [45],
    });
    expect(await tune('--bed', 'bed.csv')).toMatchObject({ isMarked: false, hz: [19, 45] });
  });

  it('asks for --axis when the name does not say', async () => {
    const cwd = scratchFolder();
    copyFileSync(X, join(cwd, 'sweep.csv'));
    const { code, stderr } = await unring(['tune', 'sweep.csv', '-o', 'p.json'], { cwd });
    expect([code, stderr]).toEqual([2, expect.stringContaining('--axis')]);
  });

  it.each([[[]], [[X, '--heights', '10,20']], [[X, Y, '--axis', 'x']]])(
    'exits with 2 for wrong usage %#',
    async (args) => {
      expect((await unring(['tune', ...args, '-o', '-'])).code).toBe(2);
    },
  );

  it('writes nothing if any capture is bad, and never overwrites a file that is not a profile', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'notes_y.csv'), 'Dear diary');
    const bad = await unring(['tune', X, 'notes_y.csv', '-o', 'p.json'], { cwd });
    expect([bad.code, bad.stderr]).toEqual([
      1,
      expect.stringMatching(/^unring: notes_y.csv is not a capture.*\n$/),
    ]);
    expect(existsSync(join(cwd, 'p.json'))).toBe(false);
    expect((await unring(['tune', X, '-o', 'notes_y.csv'], { cwd })).code).toBe(1);
    expect(readFileSync(join(cwd, 'notes_y.csv'), 'utf8')).toBe('Dear diary');
  });
});
