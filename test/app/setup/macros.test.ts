import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { withConnection } from '../../../src/host/connect.js';
import { withInclude, withoutInclude } from '../../../src/app/workflows/setup/config-files.js';
import { installMacros, removeMacros } from '../../../src/app/workflows/setup/install-macros.js';
import { projectPath } from '../../support/files.js';
import { PRINTER_CFG, addConfigFolder } from '../../support/stand-in/config-folder.js';
import { startStandIn } from '../../support/stand-in/server.js';

const MACROS = readFileSync(projectPath('plugins/klipper/unring.cfg'), 'latin1');

async function workshop({ macros = false, ...folderOptions } = {}) {
  const standIn = await startStandIn({ macros });
  const folder = addConfigFolder(standIn, folderOptions);
  const said = [];
  const say = (text) => said.push(text);
  const run =
    (work) =>
    (answer = () => true) =>
      withConnection(standIn.printer, (socket) =>
        work(socket, {
          confirm: async (question, about) => (say(about), say(question), answer()),
          onNote: say,
          onWarning: say,
        }),
      );
  return {
    ...{ standIn, folder, said, install: run(installMacros), remove: run(removeMacros) },
    backups: () => folder.names().filter((name) => name.endsWith('.bak')),
  };
}

describe('the include line', () => {
  const line = fc.constantFrom('[printer]', '  indented', '# [include unring.cfg]', '#*# saved', '\xfc', '');
  const config = fc
    .tuple(fc.array(line), fc.constantFrom('\n', '\r\n'))
    .map(([lines, end]) => lines.join(end));

  test('is added once, in front, and taken out to the byte', () => {
    fc.assert(
      fc.property(config, (text) => {
        const added = withInclude(text);
        expect(added).toMatch(
          text.includes('\r') ? /^\[include unring\.cfg\].*\r\n/ : /^\[include unring\.cfg\].*\n/,
        );
        expect([withInclude(added), withoutInclude(added)]).toEqual([added, text]);
      }),
    );
  });

  test("is neither doubled nor removed where it is the owner's", () => {
    const own = '[printer]\n[include ./unring.cfg]\n';
    expect([withInclude(own), withoutInclude(own)]).toEqual([own, own]);
  });
});

describe('installing the macros', () => {
  test('backs up, includes and restarts once, however often it is run', async () => {
    const { folder, install, backups } = await workshop();
    expect([await install(), await install()]).toEqual([true, true]);
    expect(folder.read('unring.cfg')).toBe(MACROS);
    expect(folder.read('printer.cfg')).toBe(`[include unring.cfg]  # added by unring setup\n${PRINTER_CFG}`);
    expect([backups().map(folder.read), folder.restarts]).toEqual([[PRINTER_CFG], 1]);
  });

  test("does not take the old Klipper's word that it is ready", async () => {
    const { standIn, folder, install } = await workshop();
    standIn.api.methods.set('printer.restart', () => void setTimeout(() => standIn.klipper.restart(), 200));
    expect([await install(), folder.restarts]).toEqual([true, 1]);
  });

  test('edits the file that Klipper starts from', async () => {
    const { folder, install } = await workshop({ main: 'left/voron.cfg' });
    expect(await install()).toBe(true);
    expect(folder.read('left/unring.cfg')).toBe(MACROS);
  });

  test('changes nothing after a no, and says what a restart would lose', async () => {
    const { standIn, folder, install, said } = await workshop();
    standIn.klipper.objects.configfile.save_config_pending = true;
    await expect(install(() => false)).rejects.toThrow(/as you asked/);
    expect([folder.names(), folder.restarts]).toEqual([['printer.cfg'], 0]);
    expect(said[0]).toMatch(/heaters and motors off.*SAVE_CONFIG/);
  });

  test('keeps an edit that was made while it was asking', async () => {
    const { folder, install } = await workshop();
    await install(() => !!folder.write('printer.cfg', '[newer]\n'));
    expect(folder.read('printer.cfg')).toMatch(/setup\n\[newer\]\n$/);
  });

  test('never restarts a printer that has started to print', async () => {
    for (const startsAtUpload of [0, 1, 3]) {
      const { standIn, folder, install } = await workshop();
      const start = () => (standIn.klipper.objects.print_stats.state = 'printing');
      let uploads = 0;
      standIn.inTransit = (bytes) => (++uploads === startsAtUpload && start(), bytes);
      await expect(install(() => !!startsAtUpload || !!start())).rejects.toThrow(/busy printing/);
      expect([folder.read('printer.cfg'), folder.read('unring.cfg'), folder.restarts]).toEqual([
        PRINTER_CFG,
        undefined,
        0,
      ]);
    }
  });

  test('puts everything back if Klipper then refuses to start', async () => {
    const { standIn, folder, install } = await workshop();
    folder.fault = (config) => config.includes('unring') && 'Macro UNRING_END already registered';
    await expect(install()).rejects.toThrow(/already registered\. The config is back as it was\.$/);
    expect([folder.read('printer.cfg'), folder.read('unring.cfg')]).toEqual([PRINTER_CFG, undefined]);
    expect(standIn.klipper.state).toBe('ready');
  });

  test.each([1, 2, 3])('leaves the config as it was if upload %i arrives damaged', async (damaged) => {
    const { standIn, folder, install } = await workshop();
    let uploads = 0;
    standIn.inTransit = (bytes) => (++uploads === damaged ? bytes.subarray(1) : bytes);
    await expect(install()).rejects.toThrow(/cannot change/);
    expect([folder.read('printer.cfg'), folder.read('unring.cfg'), folder.restarts]).toEqual([
      PRINTER_CFG,
      undefined,
      0,
    ]);
  });

  test('updates older macros, with a backup, and leaves printer.cfg alone', async () => {
    const { folder, install, backups } = await workshop({ macros: true, text: '[include unring.cfg]\n' });
    folder.write('unring.cfg', '[gcode_macro _UNRING]\n');
    expect(await install()).toBe(true);
    expect([folder.read('unring.cfg'), backups().map(folder.read)]).toEqual([
      MACROS,
      ['[gcode_macro _UNRING]\n'],
    ]);
  });

  test.each([
    [/cannot edit/, {}, (folder) => (folder.permissions = 'r')],
    [/holds something else/, {}, (folder) => folder.write('unring.cfg', '[fan]')],
    [/its own copy/, { macros: true }, () => {}],
  ])('warns that it %s, and writes nothing', async (warning, options, arrange) => {
    const { folder, install, said } = await workshop(options);
    arrange(folder);
    const names = folder.names();
    expect(await install()).toBe(false);
    expect([said, folder.names()]).toEqual([[expect.stringMatching(warning)], names]);
  });
});

describe('removing the macros', () => {
  test('keeps what was saved since, and can be run twice', async () => {
    const { standIn, folder, install, remove } = await workshop();
    await install();
    folder.write('printer.cfg', `${folder.read('printer.cfg')}#*# later = 1\n`);
    await remove();
    await remove();
    expect([folder.read('printer.cfg'), folder.read('unring.cfg')]).toEqual([
      `${PRINTER_CFG}#*# later = 1\n`,
      undefined,
    ]);
    expect([standIn.klipper.state, folder.restarts]).toEqual(['ready', 2]);
  });

  test('works on a Klipper that they keep from starting', async () => {
    const { standIn, folder, install, remove } = await workshop();
    await install();
    folder.fault = (config) => config.includes('unring') && 'Unknown option';
    standIn.klipper.restart();
    await expect.poll(() => standIn.klipper.state, { timeout: 60_000 }).toBe('error');
    await remove();
    expect([folder.read('printer.cfg'), standIn.klipper.state]).toEqual([PRINTER_CFG, 'ready']);
  });

  test('leaves those that the owner installed', async () => {
    const { folder, remove, said } = await workshop({ macros: true, text: '[include unring.cfg]\n' });
    folder.write('unring.cfg', MACROS);
    await remove();
    expect([folder.read('unring.cfg'), said]).toEqual([MACROS, [expect.stringMatching(/by hand/)]]);
  });
});
