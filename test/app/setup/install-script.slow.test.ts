import { execFile, execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { projectPath, scratchFolder } from '../../support/files.js';
import { PRINTER_CFG } from '../../support/stand-in/config-folder.js';
import { newPrinter } from './new-printer.js';

const MOONRAKER_CONF = '[server]\nport: 7125\n';

/** A home with Unring unpacked in it, and a systemctl that only keeps a log. */
async function printerComputer(options) {
  const shop = await newPrinter(options);
  const home = scratchFolder();
  const at = (path) => join(home, path);
  for (const folder of ['bin', 'services', 'unring', 'printer_data/config', 'moonraker/moonraker/components'])
    fs.mkdirSync(at(folder), { recursive: true });
  for (const folder of ['printer_data/gcodes', 'klipper/klippy/extras', 'klipper/klippy/chelper'])
    fs.mkdirSync(at(folder), { recursive: true });
  fs.writeFileSync(at('klipper/klippy/chelper/kin_shaper.c'), 'struct {\n    } pulses[7];\n');
  fs.writeFileSync(at('printer_data/moonraker.asvc'), 'sonar');
  fs.copyFileSync(projectPath('install.sh'), at('unring/install.sh'));
  for (const name of ['dist', 'plugins']) fs.symlinkSync(projectPath(name), at(`unring/${name}`));
  fs.writeFileSync(at('bin/systemctl'), '#!/bin/sh\necho "$*" >>"$HOME/log"\n', { mode: 0o755 });
  fs.writeFileSync(at('log'), '');
  fs.writeFileSync(at('printer_data/config/moonraker.conf'), MOONRAKER_CONF);
  const env = {
    ...process.env,
    ...{ HOME: home, PATH: at('bin') + delimiter + process.env.PATH, SUDO_USER: '' },
    MOONRAKER_API_KEY: options?.apiKey ?? '',
  };
  const install = (args = [], input = 'y\n') =>
    new Promise((resolve) => {
      const all = ['--printer', shop.standIn.url, '--services', at('services'), '--bin', at('bin'), ...args];
      execFile(at('unring/install.sh'), all, { env }, (error, stdout, stderr) =>
        resolve({ code: error?.code ?? 0, stdout, stderr }),
      )
        .stdin.on('error', () => {})
        .end(input);
    });
  const listing = () =>
    [
      'bin',
      'klipper/klippy/extras',
      'services',
      'unring',
      'printer_data/config',
      'moonraker/moonraker/components',
    ].flatMap((folder) => fs.readdirSync(at(folder)).filter((name) => !name.endsWith('.bak')));
  return { ...shop, at, install, listing, read: (path) => fs.readFileSync(at(path), 'utf8') };
}

describe("the script for the printer's computer", () => {
  test('installs twice and uninstalls twice, leaving only backups', async () => {
    const { at, install, listing, read, folder } = await printerComputer({ apiKey: 'sesame' });
    const before = listing();
    expect((await install(['--component'])).code).toBe(0);
    fs.appendFileSync(at('printer_data/config/unring-moonraker.conf'), 'timeout: 60\n');
    expect((await install(['--component'])).code).toBe(0);
    const [profile, script] = [at('printer_data/config/unring/profile.json'), at('unring/dist/unring.js')];
    expect(read('printer_data/config/moonraker.conf')).toBe(
      `[include unring-moonraker.conf]\n${MOONRAKER_CONF}`,
    );
    expect(read('printer_data/config/unring-moonraker.conf').split('\n').filter(Boolean)).toEqual([
      '[unring]',
      `profile: ${profile}`,
      expect.stringContaining(`node" "${script}"`),
      'timeout: 60',
    ]);
    expect(read('moonraker/moonraker/components/unring.py')).toContain('def load_component');
    expect(read('services/unring-agent.service')).toContain(`"${script}" agent --profile "${profile}"`);
    expect(read('services/unring-agent.service')).not.toContain('sesame');
    expect([read('unring/agent.env'), fs.statSync(at('unring/agent.env')).mode & 0o77]).toEqual([
      'MOONRAKER_API_KEY=sesame\n',
      0,
    ]);
    expect(read('log')).toMatch(
      /^daemon-reload\nenable unring-agent\nrestart moonraker\nrestart unring-agent\nrestart klipper\n/,
    );
    expect(folder.names()).toContain('unring.cfg');

    expect([(await install(['--uninstall'])).code, (await install(['--uninstall'])).code]).toEqual([0, 0]);
    expect([listing(), read('printer_data/config/moonraker.conf'), folder.read('printer.cfg')]).toEqual([
      before,
      MOONRAKER_CONF,
      PRINTER_CFG,
    ]);
    expect(read('log')).toContain('disable --now unring-agent');
    expect(read('printer_data/moonraker.asvc')).toBe('sonar\n');
    expect(folder.names().filter((name) => !name.endsWith('.bak'))).toEqual(['printer.cfg']);
  });

  test("by default sets up the plugin and the command, and keeps the owner's options", async () => {
    const { at, install, read, folder } = await printerComputer();
    expect(await install()).toMatchObject({ code: 0, stdout: expect.stringContaining('UNRING_CALIBRATE') });
    const section = folder.read('unring-plugin.cfg');
    expect(section).toMatch(/^\[unring]\ncommand: ".*node" ".*unring\.js"\nprofile: unring\/profile\.json\n/);
    expect(folder.read('printer.cfg')).toMatch(/^\[include unring-plugin\.cfg]/m);
    expect(fs.readlinkSync(at('klipper/klippy/extras/unring'))).toBe(at('unring/plugins/klipper/unring'));
    expect(execFileSync(at('bin/unring'), ['--version']).toString()).toMatch(/^\d/);
    expect(read('printer_data/moonraker.asvc')).toBe('sonar\nunring-agent\n');
    expect(read('printer_data/config/moonraker.conf')).toBe(MOONRAKER_CONF);

    folder.write('unring-plugin.cfg', section.replace('sharper', 'faster').replace('command: ', '$&/old'));
    await install();
    expect(folder.read('unring-plugin.cfg')).toBe(section.replace('sharper', 'faster'));
    await install(['--no-plugin']);
    expect(folder.read('printer.cfg')).not.toContain('unring-plugin');
    expect(fs.readdirSync(at('klipper/klippy/extras'))).toEqual([]);
  });

  test('ends upload processing on an earlier installation, and brings the originals back', async () => {
    const { at, install, read } = await printerComputer();
    await install(['--no-plugin', '--component']);
    const processed = '; processed by unring 0.1.0\nG1 X2\n';
    fs.mkdirSync(at('printer_data/unring/originals'), { recursive: true });
    fs.writeFileSync(at('printer_data/unring/originals/a.01ab.gcode'), 'G1 X1\n');
    fs.writeFileSync(at('printer_data/gcodes/a.gcode'), `${processed}; unring original 01ab\n`);
    fs.writeFileSync(at('printer_data/gcodes/b.gcode'), processed);
    expect((await install()).code).toBe(0);
    expect(
      ['gcodes/a.gcode', 'gcodes/b.gcode', 'config/moonraker.conf'].map((path) =>
        read(`printer_data/${path}`),
      ),
    ).toEqual(['G1 X1\n', processed, MOONRAKER_CONF]);
  });

  test('designs as many pulses as the firmware holds, and does not replace pulses made by hand', async () => {
    const { at, install, folder } = await printerComputer();
    await install(['--pulses']);
    expect(folder.read('unring-pulses.cfg')).toMatch(/^# .*: 7\n$/);
    fs.mkdirSync(at('printer_data/config/unring'));
    fs.copyFileSync(
      projectPath('profiles/example-bedslinger.json'),
      at('printer_data/config/unring/profile.json'),
    );
    await install(['--pulses']);
    expect(/^times_x: (.*)/m.exec(folder.read('unring-pulses.cfg'))[1].split(',').length).toBeLessThanOrEqual(
      7,
    );
    folder.write('unring-pulses.cfg', '[unring_pulses]\n');
    expect(await install(['--pulses'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('you set up'),
    });
    expect(folder.read('unring-pulses.cfg')).toBe('[unring_pulses]\n');
  });

  test("leaves the plugin's link while the owner's own section needs it, and another unring alone", async () => {
    const { at, install, listing } = await printerComputer();
    fs.writeFileSync(at('bin/unring'), 'mine');
    await install();
    fs.writeFileSync(at('printer_data/config/mine.cfg'), '[unring]\nmode: faster\n');
    expect((await install(['--uninstall'])).stdout).toContain('Take [unring] out');
    expect(listing().filter((name) => name === 'unring')).toHaveLength(2);
  });

  test('leaves no processed file to be printed without the macros, and loses none', async () => {
    const { at, install, read } = await printerComputer();
    const [sliced, processed] = ['G1 X1\n', '; slicer\n; processed by unring 0.1.0\nUNRING_BEGIN\nG1 X2\n'];
    const files = {
      'unring/originals/a.0123456789abcdef.gcode': sliced,
      'gcodes/jobs/renamed.GCODE': `${processed}; unring original 0123456789abcdef\n`,
      'gcodes/jobs/b.unring.gcode': processed,
      'gcodes/plain.gcode': sliced,
    };
    for (const [path, content] of Object.entries(files)) {
      fs.mkdirSync(dirname(at(`printer_data/${path}`)), { recursive: true });
      fs.writeFileSync(at(`printer_data/${path}`), content);
    }
    fs.symlinkSync('..', at('printer_data/gcodes/jobs/loop'));
    expect(await install(['--uninstall', '--data', at('no')])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--data'),
    });
    const { code, stdout } = await install(['--uninstall']);
    expect([code, fs.readdirSync(at('printer_data/gcodes/jobs')).sort()]).toEqual([
      0,
      ['loop', 'renamed.GCODE'],
    ]);
    for (const name of ['jobs/renamed.GCODE', 'plain.gcode'])
      expect(read(`printer_data/gcodes/${name}`)).toBe(sliced);
    expect(fs.readFileSync(/b\.unring\.gcode: .* moved to (.*)\./.exec(stdout)[1], 'utf8')).toBe(processed);
  });

  test('does not advise deleting a folder that Klipper still loads the pulses from', async () => {
    const { at, install } = await printerComputer();
    fs.writeFileSync(at('printer_data/config/printer-20260101_120000.cfg'), '[unring_pulses]\n');
    expect((await install(['--uninstall'])).stdout).toContain('You can delete');
    fs.writeFileSync(at('printer_data/config/pulses.cfg'), '[unring_pulses]\n');
    const { stdout } = await install(['--uninstall']);
    expect(stdout).toMatch(/^Keep .* would halt.*\n.*klipper\/install\.sh --uninstall/m);
    expect(stdout).not.toContain('can delete');
  });

  test('restarts nothing during a print, also when the macros are in place', async () => {
    const { install, read, klipper } = await printerComputer();
    await install(['--no-component']);
    const log = read('log');
    expect(read('printer_data/config/moonraker.conf')).toBe(MOONRAKER_CONF);
    klipper.objects.print_stats.state = 'printing';
    for (const args of [[], ['--uninstall']])
      expect(await install(args)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('busy printing'),
      });
    expect(read('log')).toBe(log);
  });

  test("changes nothing without a yes, with a wrong folder, or over the owner's own section or service", async () => {
    const { at, install, listing, folder } = await printerComputer();
    const before = listing();
    expect(await install([], '')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Nothing was changed'),
    });
    for (const option of ['--config', '--moonraker', '--klipper'])
      expect(await install(['--component', option, at('no')])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(option),
      });
    expect((await install(['--frobnicate'])).code).toBe(2);
    fs.appendFileSync(at('printer_data/config/moonraker.conf'), '[unring]\n');
    expect(await install(['--component'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('of your own'),
    });
    expect([listing(), folder.names()]).toEqual([before, ['printer.cfg']]);
    fs.writeFileSync(at('services/unring-agent.service'), '[Service]');
    expect(await install(['--no-component'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is your own'),
    });
    await install(['--uninstall']);
    expect(listing()).toContain('unring-agent.service');
  });
});
