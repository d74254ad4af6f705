import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { projectPath, scratchFolder } from '../support/files.js';
import { PRINTER_CFG } from '../support/stand-in/config-folder.js';
import { newPrinter } from './new-printer.js';

const MOONRAKER_CONF = '[server]\nport: 7125\n';

/** A home with Unring unpacked in it, and a systemctl that only keeps a log. */
async function printerComputer(options) {
  const shop = await newPrinter(options);
  const home = scratchFolder();
  const at = (path) => join(home, path);
  for (const folder of ['bin', 'services', 'unring', 'printer_data/config', 'moonraker/moonraker/components'])
    fs.mkdirSync(at(folder), { recursive: true });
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
      execFile(at('unring/install.sh'), all, { env }, (error, _, stderr) =>
        resolve({ code: error?.code ?? 0, stderr }),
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
