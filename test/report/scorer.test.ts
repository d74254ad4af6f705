import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { unring } from '../support/cli.js';
import { PRINTERS, describeShared, scratchFolder, sharedPath } from '../support/files.js';

const PRINTS = ['box', 'bunny', 'symbol', 'benchy'];

// One case by default, since each takes some ten seconds.
const CASES = process.env.UNRING_ALL_CASES
  ? PRINTERS.flatMap((printer) => PRINTS.map((print) => [printer, print]))
  : [['neptune4', 'symbol']];

const TOTALS = ['seconds', 'travelEffort', 'movesPerSecond', 'busiestSecond', 'maxAccel'];

/** Each figure by name, with half of the last digit that the scorer prints. */
const flatten = (figures) => [
  ...['nominal', 'worst'].flatMap((model) =>
    ['contour', 'p99', 'ringing'].map((name) => [
      `${model}.${name}`,
      figures[model][name],
      name === 'p99' ? 0.05 : 0.005,
    ]),
  ),
  ...TOTALS.map((name) => [name, figures[name], name === 'movesPerSecond' ? 0.5 : 0]),
];

describeShared('the report beside an independent scorer', () => {
  it.each(CASES)('agrees to 10%% on %s printing %s', async (printer, print) => {
    const [profile, sliced] = [
      sharedPath('cases/printers', `${printer}.json`),
      sharedPath('cases/prints', `${print}.gcode`),
    ];
    const folder = scratchFolder();
    const processed = join(folder, 'processed.gcode');
    await unring(['process', sliced, '--profile', profile, '-o', processed]);
    const report = JSON.parse((await unring(['report', sliced, '--profile', profile, '--json'])).stdout);
    const pulsesOf = (key) => {
      writeFileSync(join(folder, key), JSON.stringify(report[key].pulses));
      return ['--pulses', join(folder, key)];
    };
    const score = async (more) =>
      JSON.parse(
        (
          await promisify(execFile)(process.execPath, [
            sharedPath('judge/judge.mjs'),
            profile,
            sliced,
            ...more,
          ])
        ).stdout,
      );

    const routes = {
      none: ['--no-shaper'],
      shaper: [],
      bestShaper: pulsesOf('bestShaper'),
      pulses: pulsesOf('pulses'),
      gcode: [processed],
    };
    for (const [key, more] of Object.entries(routes)) {
      const ours = flatten(report[key]);
      flatten(await score(more)).forEach(([name, theirs, rounding], i) =>
        expect
          .soft(Math.abs(ours[i][1] - theirs), `${key} ${name}: ${ours[i][1]} against ${theirs}`)
          .toBeLessThanOrEqual(0.1 * theirs + rounding),
      );
    }
    const best = await score(['--pulses', sharedPath('cases/best-shapers', `${printer}.json`)]);
    expect(Math.abs(report.bestShaper.worst.contour / best.worst.contour - 1)).toBeLessThan(0.1);
  });
});
