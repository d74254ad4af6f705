import { execFile } from 'node:child_process';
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
  fs.mkdirSync(at('printer_data/gcodes'));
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
      const all = ['--printer', shop.standIn.url, '--services', at('services'), ...args];
      execFile(at('unring/install.sh'), all, { env }, (error, stdout, stderr) =>
        resolve({ code: error?.code ?? 0, stdout, stderr }),
      )
        .stdin.on('error', () => {})
        .end(input);
    });
  const listing = () =>
    ['services', 'unring', 'printer_data/config', 'moonraker/moonraker/components'].flatMap((folder) =>
      fs.readdirSync(at(folder)).filter((name) => !name.endsWith('.bak')),
    );
  return { ...shop, at, install, listing, read: (path) => fs.readFileSync(at(path), 'utf8') };
}

describe("the script for the printer's computer", () => {
  test('installs twice and uninstalls twice, leaving only backups', async () => {
    const { at, install, listing, read, folder } = await printerComputer({ apiKey: 'sesame' });
    const before = listing();
    expect((await install()).code).toBe(0);
    fs.appendFileSync(at('printer_data/config/unring-moonraker.conf'), 'timeout: 60\n');
    expect((await install()).code).toBe(0);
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
      /^restart moonraker\ndaemon-reload\nenable unring-agent\nrestart unring-agent\n/,
    );
    expect(folder.names()).toContain('unring.cfg');

    expect([(await install(['--uninstall'])).code, (await install(['--uninstall'])).code]).toEqual([0, 0]);
    expect([listing(), read('printer_data/config/moonraker.conf'), folder.read('printer.cfg')]).toEqual([
      before,
      MOONRAKER_CONF,
      PRINTER_CFG,
    ]);
    expect(read('log')).toContain('disable --now unring-agent');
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
    expect([log.includes('moonraker'), read('printer_data/config/moonraker.conf')]).toEqual([
      false,
      MOONRAKER_CONF,
    ]);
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
    for (const option of ['--config', '--moonraker'])
      expect(await install([option, at('no')])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(option),
      });
    expect((await install(['--frobnicate'])).code).toBe(2);
    fs.appendFileSync(at('printer_data/config/moonraker.conf'), '[unring]\n');
    expect(await install()).toMatchObject({ code: 1, stderr: expect.stringContaining('of your own') });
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
