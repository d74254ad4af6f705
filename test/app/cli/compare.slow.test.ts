import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { unring } from '../../support/cli.js';
import { PRINTERS, fixturePath, printerProfile, scratchFolder } from '../../support/files.js';

const METHODS = [
  'No compensation',
  'Limited-preview B-splines',
  'Full-preview B-splines',
  'Full-preview cosines',
  'Full-preview block pulses',
  'NPZ-ignore',
  'ZPETC',
  'ZMETC',
  'Truncated series',
  'Multirate inversion',
  'Advance inverse',
];

const compare = (name) => unring(['compare', '--profile', fixturePath('printers', `${name}.json`)]);

function compareChanged(changes, ...options) {
  const path = join(scratchFolder(), 'printer.json');
  writeFileSync(path, JSON.stringify(printerProfile('bedslinger', changes)));
  return unring(['compare', '--profile', path, ...options]);
}

/** The cells that follow a name, on X and on Y. */
const rowsOf = (stdout, name) =>
  stdout
    .split('\n')
    .filter((line) => line.startsWith(`${name}  `))
    .map((line) => line.split(/ {2,}/).slice(1));

describe('unring compare', () => {
  test.each(PRINTERS)('gives every method figures or a reason on both axes of %s', async (name) => {
    const { code, stdout, stderr } = await compare(name);
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout.match(/^Preview needed: /gm)).toHaveLength(2);
    for (const method of METHODS) {
      const wellFormed = expect.stringMatching(/^([\d.]+ [\d.]+ \d+ (\d+|all) [\d.]+|cannot: .+\.)$/);
      expect(rowsOf(stdout, method).map((cells) => cells.join(' '))).toEqual([wellFormed, wellFormed]);
    }
    const errorsOf = (method) => rowsOf(stdout, method).map(([error]) => Number(error));
    for (const method of METHODS.filter((method) => /B-splines|Multirate/.test(method)))
      errorsOf(method).forEach((error, axis) =>
        expect(error).toBeLessThan(errorsOf('No compensation')[axis] / 4),
      );
  });

  test('names the sampling zero that defeats the truncated series', async () => {
    const { stdout } = await compare('duan-i3');
    expect(stdout).toMatch(/^-1\.0021 +1\.0021 +- +discretisation +unstable$/m);
    expect(stdout).toMatch(/^Truncated series +cannot: A zero of size 1\.0021 needs \d+ samples of preview/m);
  });

  test('warns of an undamped zero, and copes with a rigid axis', async () => {
    const notch = { numerator: [1, 0, 1e4], denominator: [1, 20, 1e4] };
    const { code, stdout, stderr } = await compareChanged({ axes: { x: notch, y: { modes: [] } } });
    expect(code).toBe(0);
    expect(stderr).toMatch(/X axis has a zero with almost no damping/);
    expect(stdout).toMatch(/Multirate inversion +cannot: A zero lies on the imaginary axis/);
    expect(stdout).toMatch(/Y axis\n\nNo zeros\./);
    expect(stdout).not.toMatch(/NaN|Infinity/);
  });

  test('takes the model at the height asked for, and says that it leaves out cross terms', async () => {
    const mode = (frequency, share) => ({ modes: [{ frequency, damping: 0.1, share }] });
    const heights = [
      { z: 0, y: mode(30, 1) },
      { z: 200, y: mode(26, 1) },
    ];
    const { stdout, stderr } = await compareChanged(
      { heights, coupling: { x_from_y: mode(40, 0.1) } },
      '--height',
      '200',
    );
    // A mode's zero lies at its frequency over twice its damping.
    expect(stdout).toMatch(/Y axis at Z 200\n\nZero.*\n.* 130\.0 +intrinsic/);
    expect(stderr).toMatch(/without the cross terms/);
  });

  test('refuses a missing profile in one line', async () => {
    expect((await unring(['compare'])).code).toBe(2);
    const { code, stdout, stderr } = await unring(['compare', '--profile', 'no-such-printer']);
    expect([code, stdout]).toEqual([1, '']);
    expect(stderr).toMatch(/^unring: There is no profile no-such-printer.*\n$/);
  });
});
