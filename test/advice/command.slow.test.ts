import { once } from 'node:events';
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { START } from '../core/simulate/prints.js';
import { startUnring, unring } from '../support/cli.js';
import { fixturePath, scratchFolder } from '../support/files.js';
import { squares } from './prints.js';

const PROFILE = ['--profile', fixturePath('printers/bedslinger.json')];
const report = (args, input = '') => unring(['report', ...args, ...PROFILE, '--max-pulses', '3'], { input });

function printFile() {
  const path = join(scratchFolder(), 'part.gcode');
  writeFileSync(path, squares());
  return path;
}

describe('unring report --json', () => {
  const box = fixturePath('prints/box.gcode');
  let figures;
  beforeAll(async () => {
    figures = JSON.parse((await unring(['report', box, ...PROFILE, '--json'])).stdout);
  });

  it('gives nominal and worst errors for the five routes, and no page', () => {
    expect(Object.keys(figures)).toEqual(['none', 'shaper', 'bestShaper', 'pulses', 'gcode']);
    for (const { nominal, worst } of Object.values(figures)) {
      expect(Object.keys(nominal).join()).toBe('edge,offset,width,ripple,peak,contour,p99,ringing');
      for (const name in nominal) expect(worst[name]).toBeGreaterThanOrEqual(nominal[name]);
    }
    expect(existsSync(fixturePath('prints/box.report.html'))).toBe(false);
  });

  it("agrees with an independent scorer's figures for the sliced file", () => {
    expect(figures.shaper.nominal.contour / 10.62).toBeCloseTo(1, 1);
    expect(figures.none.nominal.ringing / 39.37).toBeCloseTo(1, 1);
    expect(figures.none.travelEffort / 188.8).toBeCloseTo(1, 1);
    expect(figures.none).toMatchObject({ busiestSecond: 16, maxAccel: 7000, simulatedShare: 1 });
  });

  it('describes the file that unring process writes', async () => {
    const { stdout } = await unring(['process', box, ...PROFILE, '-o', '-']);
    expect(figures.gcode.bytes).toBe(stdout.length);
    expect(figures.gcode.worst.contour).toBeLessThan(figures.shaper.worst.contour);
  });

  it('shows our error growing with mismatch', () => {
    const at = (percent) => figures.gcode.mismatch.find((point) => point.percent === percent).contour;
    expect(at(0)).toBe(figures.gcode.nominal.contour);
    expect(Math.min(at(-15), at(15))).toBeGreaterThan(1.5 * at(0));
  });

  it("allows more acceleration to a route with less error, up to the motors' ceiling", () => {
    expect(figures.shaper.allowedAccel).toEqual({ accel: 7000, limit: 'error', timeRatio: 1 });
    expect(figures.none.allowedAccel.accel).toBeLessThan(7000);
    expect(figures.none.allowedAccel.timeRatio).toBeGreaterThan(1);
    expect(figures.pulses.allowedAccel.accel).toBeGreaterThan(7000);
    for (const { allowedAccel } of Object.values(figures))
      expect(allowedAccel.accel).toBeLessThanOrEqual(14000);
  });
});

describe('unring report', () => {
  it('writes the page beside the input, and prints its advice', async () => {
    const path = printFile();
    const { code, stdout } = await report([path]);
    expect(code).toBe(0);
    expect(stdout).toMatch(
      /^[A-Z].*simulated edge error.*\.\n.* see .*\nExpect less from a real printer.*\nNext: .*\n$/,
    );
    expect(readFileSync(path.replace('.gcode', '.report.html'), 'utf8')).toContain(
      stdout.split('\n')[0].split(':')[1],
    );
  });

  it('with an advance, compares with a shorter smooth time too, and shows the warnings on the page', async () => {
    const page = join(scratchFolder(), 'page.html');
    const gcode = `SET_PRESSURE_ADVANCE ADVANCE=0.03 SMOOTH_TIME=0.04\n${squares()}`;
    const { stdout, stderr } = await report(['-', '--json', '-o', page, '--no-extruder-inverse'], gcode);
    const { shaper, shortSmoothing } = JSON.parse(stdout);
    expect(shortSmoothing.smoothSeconds).toBe(0.02);
    expect(shortSmoothing.nominal.width).toBeLessThan(shaper.nominal.width);
    expect(shaper.meltOff.edge).toBeGreaterThan(shaper.nominal.edge);
    const [, warning] = /warning: (Your input shaper is predicted to do better.*?µm)/.exec(stderr);
    expect(readFileSync(page, 'utf8')).toContain(warning);
  });

  it('works in a pipe, on a printer with no shaper and no headroom', async () => {
    const profile = join(scratchFolder(), 'bare.json');
    const bare = {
      ...JSON.parse(readFileSync(PROFILE[1], 'utf8')),
      input_shaper: undefined,
      motors: undefined,
    };
    writeFileSync(profile, JSON.stringify(bare));
    const { stdout } = await unring(['report', '-', '--profile', profile, '--max-pulses', '3'], {
      input: squares(),
    });
    expect(stdout).toMatch(/^<!doctype html>[^]*X none[^]*motors\.max_accel[^]*<\/html>\n$/);
    expect(stdout.split('<script')[0]).not.toMatch(/NaN|Infinity|undefined/);
  });

  it('refuses a processed file, and leaves no page', async () => {
    const folder = scratchFolder();
    const processed = await unring(['process', '-', ...PROFILE], { input: squares() });
    const { code, stderr } = await report(['-', '-o', join(folder, 'page.html')], processed.stdout);
    expect([code, readdirSync(folder)]).toEqual([1, []]);
    expect(stderr).toMatch(/^unring: .*already processed.*slicer's own file\.\n$/);
  });

  it.each([
    [['-'], '', 1, /is empty/],
    [['-'], `${START}G1 X120\n`, 1, /lays no filament/],
    [['missing.gcode'], '', 1, /Cannot read missing.gcode/],
    [['-', '--layer', '4'], squares(), 2, /no layer 4\. Choose one from 1 to 3/],
    [['-', '--layer', '1.5'], '', 2, /whole number/],
    [['-', '-o', '-', '--json'], '', 2, /cannot both/],
  ])('explains what is wrong with %j', async (args, input, expectedCode, message) => {
    const { code, stdout, stderr } = await report(args, input);
    expect([code, stdout]).toEqual([expectedCode, '']);
    expect(stderr).toMatch(message);
  });

  it('never writes the page over the print', async () => {
    const path = printFile();
    expect((await report([path, '-o', path])).code).toBe(2);
    expect(readFileSync(path, 'utf8')).toBe(squares());
  });
});

it('leaves Ctrl-C to the system while it simulates, so that it acts at once', async () => {
  const folder = scratchFolder();
  const slow = fixturePath('field/one-slow-move.gcode');
  const { child, done } = startUnring(['report', slow, ...PROFILE, '-o', join(folder, 'page.html')]);
  // This profile has no advance, which is warned of just before the simulation starts.
  await once(child.stderr, 'data');
  child.kill('SIGINT');
  await done;
  expect([child.signalCode, readdirSync(folder)]).toEqual(['SIGINT', []]);
});
