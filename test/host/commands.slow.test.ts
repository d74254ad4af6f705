// `unring print`, `stream` and `agent`, as built, against the stand-in.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startUnring, unring } from '../support/cli.js';
import { scratchFolder } from '../support/files.js';
import { movesIn, PROFILE, settingsOf, streamRig, USER_SETTINGS } from './stream-rig.js';

const KEY = 'f00dfeedf00dfeedf00dfeedf00dfeed';
const LAP = 'G1 X150 Y100 E1.5\nG1 X150 Y150 E1.5\nG1 X100 Y150 E1.5\nG1 X100 Y100 E1.5\n';
const sliced = (laps, middle = '') =>
  `G28\nM104 S200\nG90\nM83\nG1 X100 Y100 Z0.2 F6000\n${LAP.repeat(laps)}${middle}${LAP}M104 S0\n`;
const RESTORED = { limits: USER_SETTINGS.limits, shaper: USER_SETTINGS.shaper };

const until = (condition) => vi.waitUntil(condition, { timeout: 120_000, interval: 10 });

/** A stand-in, with a profile and a sliced file on disk. */
async function workshop(gcode = sliced(2), options = {}) {
  const rig = await streamRig({ apiKey: KEY, ...options });
  // A process that the machine keeps waiting must not be taken for a dead one.
  if (options.macros !== false) rig.klipper.objects['gcode_macro _UNRING'].patience = 120;
  const folder = scratchFolder();
  const [input, profile] = [join(folder, 'my part.gcode'), join(folder, 'printer.json')];
  writeFileSync(input, gcode);
  writeFileSync(profile, JSON.stringify(PROFILE));
  const env = { ...process.env, MOONRAKER_API_KEY: KEY, TMPDIR: folder };
  const flags = ['--profile', profile, '--printer', rig.url];
  return Object.assign(rig, {
    ...{ folder, input, profile, env },
    run: (args, more) => unring([...args, ...flags], { env, ...more }),
    start(args) {
      const started = startUnring([...args, ...flags], { env });
      onTestFinished(() => void started.child.kill('SIGKILL'));
      return started;
    },
    /** Slows the clock to the real rate once the print is under way. */
    underWay: () => new Promise((resolve) => rig.at(4, () => resolve((rig.clock.skipping = false)))),
  });
}

describe('on a printer that has the plugin, print', () => {
  async function withPlugin(is_supported = true) {
    const rig = await streamRig({ macros: false });
    rig.klipper.objects.unring = { mode: 'sharper', state: 'idle', is_supported };
    rig.klipper.commands.set('SET_UNRING', () => {});
    const run = (...args) => unring(['print', '-', '--printer', rig.url, ...args], { input: SLICED_SQUARE });
    const choices = () => rig.klipper.executed.filter((line) => line.startsWith('SET_UNRING'));
    return { files: rig.klipper.files, run, choices };
  }
  const SLICED_SQUARE = 'G28\nG1 X50 Y50 F6000\nG1 X60\n';

  test('sends the sliced file, needs neither a profile nor the macros, and chooses a mode for one print', async () => {
    const { files, run, choices } = await withPlugin();
    expect(await run()).toMatchObject({ code: 0, stderr: expect.not.stringContaining('warning') });
    expect([files.get('stdin.gcode').toString(), choices()]).toEqual([SLICED_SQUARE, []]);
    expect((await run('--faster', '--filament', 'a"b;c')).code).toBe(0);
    expect(choices()).toEqual([`SET_UNRING MODE=faster FILAMENT="a'b_c" NEXT=1`]);
  });

  test('processes the file where the plugin does not know the firmware', async () => {
    const { files, run } = await withPlugin(false);
    const profile = join(scratchFolder(), 'profile.json');
    writeFileSync(profile, JSON.stringify(PROFILE));
    await run('--profile', profile, '--no-follow');
    expect([...files.keys()]).toEqual(['stdin.unring.gcode']);
  });

  test('processes the file for a flag that the plugin does not take', async () => {
    const { files, run } = await withPlugin();
    expect(await run('--ring-free')).toMatchObject({ code: 2, stderr: expect.stringContaining('--profile') });
    const profile = join(scratchFolder(), 'profile.json');
    writeFileSync(profile, JSON.stringify(PROFILE));
    await run('--ring-free', '--profile', profile, '--no-follow');
    expect([...files.keys()]).toEqual(['stdin.unring.gcode']);
  });
});

describe('unring print', () => {
  test('uploads what `process` writes, prints it to the end and leaves no file behind', async () => {
    const shop = await workshop();
    const { code, stdout, stderr } = await shop.run(['print', shop.input]);
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(/Started my part\.unring\.gcode on .*\nThe print is complete/);
    const processed = await unring(['process', shop.input, '-o', '-', '--profile', shop.profile]);
    expect(String(shop.klipper.files.get('my part.unring.gcode'))).toBe(processed.stdout);
    expect(settingsOf(shop.klipper)).toMatchObject(RESTORED);
    expect(readdirSync(shop.folder).sort()).toEqual(['my part.gcode', 'printer.json']);
  });

  test('takes standard input and a name, and warns of other settings and missing macros', async () => {
    const shop = await workshop('', { macros: false });
    await shop.klipper.run('SET_VELOCITY_LIMIT SQUARE_CORNER_VELOCITY=9');
    const { code, stderr } = await shop.run(['print', '-', '--name', 'jobs/a.gcode', '--no-follow'], {
      input: sliced(1),
    });
    expect(code).toBe(0);
    expect(stderr).toMatch(/square_corner_velocity is 9 \(profile: 5\).*\n.*lacks Unring's macros/);
    expect(shop.klipper.objects.print_stats.filename).toBe('jobs/a.gcode');
  });

  test('checks the key before anything else, and never shows it', async () => {
    const shop = await workshop('not G-code');
    expect(await shop.run(['print', shop.input, '--api-key', 'wrong-key'])).toEqual({
      code: 1,
      stdout: '',
      stderr: `unring: Printer ${shop.url}: the API key was refused. Put Moonraker's key in MOONRAKER_API_KEY.\n`,
    });
    expect((await shop.run(['print', '--help'])).stdout).not.toContain(KEY);
  });

  test.each([
    ['before the upload', (shop, occupy) => occupy(), 0],
    ['during the upload', (shop, occupy) => (shop.inTransit = (bytes) => (occupy(), bytes)), 1],
  ])('does not start on a printer that became busy %s', async (_, arrange, uploads) => {
    const shop = await workshop();
    arrange(shop, () =>
      Object.assign(shop.klipper.objects.print_stats, { state: 'paused', filename: 'other.gcode' }),
    );
    const { code, stderr } = await shop.run(['print', shop.input]);
    expect([code, shop.klipper.files.size]).toEqual([1, uploads]);
    expect(stderr).toMatch(/^unring: Printer .*: it is busy printing other\.gcode\. [^\n]*\n$/);
    expect(shop.calls.map((call) => call.method)).not.toContain('printer.print.start');
  });

  test.each([
    ['FAIL', /the print failed: Move out of range/],
    ['CANCEL_PRINT', /the print was cancelled/],
  ])('reports a print that ends in %s', async (line, message) => {
    const shop = await workshop(sliced(1, `${line}\n`));
    shop.klipper.commands.set('FAIL', () => shop.klipper.runLocked('G0 X999'));
    const { code, stderr } = await shop.run(['print', shop.input]);
    expect(code).toBe(1);
    expect(stderr).toMatch(message);
  });

  test('works over HTTPS behind a prefix, once the certificate is trusted', async () => {
    const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratchFolder(), name));
    const subject = ['-subj', '/CN=stand-in', '-addext', 'subjectAltName=IP:127.0.0.1'];
    execFileSync(
      'openssl',
      ['req', '-x509', '-newkey', 'ed25519', '-nodes', '-keyout', key, '-out', cert, ...subject],
      { stdio: 'ignore' },
    );
    const shop = await workshop(sliced(1), {
      prefix: '/farm/one',
      tls: { key: readFileSync(key), cert: readFileSync(cert) },
    });
    expect((await shop.run(['print', shop.input])).stderr).toContain('its certificate is not trusted');
    shop.env.NODE_EXTRA_CA_CERTS = cert;
    expect(await shop.run(['print', shop.input])).toMatchObject({ code: 0 });
    expect(await shop.run(['stream', shop.input])).toMatchObject({ code: 0 });
  });
});

describe('unring stream', () => {
  test('runs the moves that `process` writes, from a sliced or a processed file', async () => {
    const shop = await workshop();
    const { stdout: processed } = await unring(['process', shop.input, '-o', '-', '--profile', shop.profile]);
    for (const [input, stdin] of [[shop.input], ['-', processed]]) {
      shop.klipper.executed.length = 0;
      const { code, stdout } = await shop.run(['stream', input], { input: stdin });
      expect([code, stdout]).toEqual([
        0,
        expect.stringMatching(/^Streamed \d+ input lines: \d+ s of motion, \d+ underruns?\.\n$/),
      ]);
      expect(shop.moves()).toEqual(movesIn(processed.split('\n')));
      expect(settingsOf(shop.klipper)).toMatchObject(RESTORED);
    }
  });

  test('starts moving before its input has ended', async () => {
    const shop = await workshop();
    const { child, done } = shop.start(['stream', '-']);
    child.stdin.write(sliced(20));
    await until(() => shop.klipper.toolhead.motionSeconds > 2);
    child.stdin.end();
    expect(await done).toMatchObject({ code: 0 });
  });

  test('is paused, resumed and cancelled by its keys', async () => {
    const shop = await workshop(sliced(5000));
    const { child, output, done } = shop.start(['stream', shop.input]);
    await shop.underWay();
    child.stdin.write('p\n');
    await until(() => output.stderr.includes('Paused.'));
    shop.clock.skipping = true;
    child.stdin.write('r\n');
    await until(() => output.stderr.includes('Resumed.'));
    child.stdin.write('c\n');
    expect(await done).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Cancelled at input line \d+/),
    });
    expect(settingsOf(shop.klipper)).toEqual(USER_SETTINGS);
  });

  test.each([
    ['SIGINT', 130],
    ['SIGKILL', null],
  ])('leaves the heaters off and the settings back after %s', async (signal, code) => {
    const shop = await workshop(sliced(5000));
    const { child, done } = shop.start(['stream', shop.input]);
    shop.at(4, () => child.kill(signal));
    expect(await done).toMatchObject({ code });
    await shop.clock.sleep(130);
    expect(settingsOf(shop.klipper)).toEqual(USER_SETTINGS);
    expect(shop.klipper.objects.extruder.target).toBe(0);
  });

  test.each([
    ['a file that is not G-code', (shop) => shop.profile, /no G0 or G1 move/],
    ['a folder', (shop) => shop.folder, /it is a folder/],
    ['a missing file', (shop) => `${shop.input}.gone`, /no such file/],
  ])('refuses %s before it touches the printer', async (_, input, message) => {
    const shop = await workshop();
    const { code, stderr } = await shop.run(['stream', input(shop)]);
    expect([code, stderr.split('\n').length]).toEqual([1, 2]);
    expect(stderr).toMatch(message);
    expect(shop.klipper.executed.filter((line) => line !== 'SET_INPUT_SHAPER')).toEqual([]);
  });
});

describe('unring agent', () => {
  async function withAgent(gcode = sliced(1)) {
    const shop = await workshop();
    shop.klipper.files.set('jobs/a #1.gcode', Buffer.from(gcode));
    const agent = shop.start(['agent']);
    const registrations = () => agent.output.stderr.split('Registered').length - 1;
    await until(() => registrations() === 1);
    const press = async (macro, answer) => {
      shop.klipper.console.length = 0;
      await shop.klipper.run(macro);
      await until(() => shop.klipper.console.some((line) => answer.test(line)));
    };
    return { shop, agent, registrations, press };
  }

  test('prints and streams stored files, also after Moonraker and Klipper have restarted', async () => {
    const { shop, agent, registrations, press } = await withAgent();
    await press('UNRING_PRINT FILE="jobs/a #1.gcode"', /Started jobs\/a _1\.unring\.gcode/);
    await until(() => shop.klipper.objects.print_stats.state === 'complete');
    expect(String(shop.klipper.files.get('jobs/a #1.gcode'))).toBe(sliced(1));
    shop.dropConnections();
    shop.klipper.restart();
    await until(() => registrations() === 2 && shop.klipper.state === 'ready');
    await press('UNRING_STREAM FILE="jobs/a #1.gcode"', /Streamed 14 input lines/);
    agent.child.kill('SIGTERM');
    expect(await agent.done).toMatchObject({ code: 0, stderr: expect.not.stringContaining(KEY) });
  });

  test('refuses names that leave the G-code folder or hold commands, and says why on the console', async () => {
    const { shop, press } = await withAgent();
    await press('UNRING_PRINT FILE=../config/secrets.gcode', /is not a path inside the G-code folder/);
    await press('UNRING_STREAM FILE=absent.gcode', /has no file absent\.gcode/);
    await press('UNRING_PRINT', /No file was named/);
    shop.klipper.emit('remote', 'unring_print', { file: 'a"\nM112\n.gcode' });
    await until(() => shop.klipper.console.some((line) => line.includes('M112')));
    expect(shop.klipper.state).toBe('ready');
    expect(shop.klipper.files.size).toBe(1);
  });

  test('takes one job at a time, and cancels its stream when it is stopped', async () => {
    const { shop, agent, press } = await withAgent(sliced(5000));
    await press('UNRING_STREAM FILE="jobs/a #1.gcode"', /Streaming/);
    await until(() => shop.klipper.toolhead.motionSeconds > 3);
    await press('UNRING_PRINT FILE="jobs/a #1.gcode"', /busy with another file/);
    agent.child.kill('SIGINT');
    expect(await agent.done).toMatchObject({ code: 0 });
    expect(settingsOf(shop.klipper)).toEqual(USER_SETTINGS);
  });

  test('fails in one line if the printer cannot be reached at the start', async () => {
    const shop = await workshop();
    shop.stop();
    expect(await shop.run(['agent'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(
        new RegExp(`^unring: Printer ${shop.url}: the connection was refused[^\\n]*\\n$`),
      ),
    });
  });
});
