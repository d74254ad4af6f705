// The summary's and the report's figures, beside those of an independent simulator that is run as a program.
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { unring } from '../support/cli.js';
import { PRINTERS, describeShared, scratchFolder, sharedPath } from '../support/files.js';

const PRINTS = ['box', 'bunny', 'symbol', 'benchy'];
const ALL_CASES = PRINTERS.flatMap((printer) =>
  PRINTS.flatMap((print) => [0, 0.04].map((advance) => [printer, print, advance])),
);
// Two by default, since each takes some fifteen seconds.
const CASES = process.env.UNRING_ALL_CASES
  ? ALL_CASES
  : [
      ['neptune4', 'symbol', 0],
      ['sv08', 'benchy', 0.04],
    ];

/** Scores each route of the request on standard input, with the model as given. */
const SECOND_OPINION = `
  import { readFileSync } from 'node:fs';
  const [{ score }, { scoreWalls }] = await Promise.all(process.argv.slice(1).map((url) => import(url)));
  const { profile, sliced, routes } = JSON.parse(readFileSync(0, 'utf8'));
  const scores = routes.map(({ sent, pulses }) => ({
    ...score(profile, sliced, sent, { pulses }),
    line: scoreWalls(profile, sliced, sent, { pulses, machines: [profile.axes] }).nominal,
  }));
  console.log(JSON.stringify(scores));`;

async function secondOpinion(request) {
  const modules = ['score', 'walls'].map((name) => pathToFileURL(sharedPath('judge', `${name}.mjs`)).href);
  const run = promisify(execFile)(process.execPath, [
    '--input-type=module',
    '-e',
    SECOND_OPINION,
    ...modules,
  ]);
  run.child.stdin.end(JSON.stringify(request));
  return JSON.parse((await run).stdout);
}

/** `rounding` is half of the last digit that the other simulator prints. */
function expectWithin(share, name, ours, theirs, rounding = 0.005) {
  expect
    .soft(Math.abs(ours - theirs), `${name}: ${ours} against ${theirs}`)
    .toBeLessThanOrEqual(share * theirs + rounding);
}

describeShared('the figures beside an independent simulator', () => {
  it.each(CASES)(
    'agree on %s printing %s with an advance of %s',
    { timeout: 900_000 },
    async (printer, print, advance) => {
      const [profilePath, processedPath] = ['profile.json', 'out.gcode'].map((name) =>
        join(scratchFolder(), name),
      );
      const profile = JSON.parse(readFileSync(sharedPath('cases/printers', `${printer}.json`), 'utf8'));
      if (advance)
        Object.assign(profile.extruder, { pressure_advance: advance, pressure_advance_smooth_time: 0.04 });
      writeFileSync(profilePath, JSON.stringify(profile));
      const slicedPath = sharedPath('cases/prints', `${print}.gcode`);
      const run = async (command, ...flags) =>
        JSON.parse(
          (await unring([command, slicedPath, '--profile', profilePath, '--json', ...flags])).stdout,
        );
      const [summary, report] = [await run('process', '-o', processedPath), await run('report')];

      const [sliced, processed] = [slicedPath, processedPath].map((path) => readFileSync(path, 'latin1'));
      const keys = Object.keys(report);
      const routes = keys.map((key) => {
        const { pulses, smoothSeconds } = report[key];
        const lead = smoothSeconds ? `SET_PRESSURE_ADVANCE SMOOTH_TIME=${smoothSeconds}\n` : '';
        return { sent: key === 'gcode' ? processed : lead + sliced, pulses: key === 'none' ? null : pulses };
      });
      const scores = await secondOpinion({ profile, sliced, routes });

      expectWithin(0.25, 'summary before', summary.edge.before, scores[keys.indexOf('shaper')].line.edge);
      expectWithin(0.25, 'summary after', summary.edge.after, scores[keys.indexOf('gcode')].line.edge);
      keys.forEach((key, i) => {
        const [ours, theirs] = [report[key], scores[i]];
        expectWithin(0.1, `${key} edge`, ours.nominal.edge, theirs.line.edge);
        for (const model of ['nominal', 'worst'])
          for (const name of ['contour', 'ringing'])
            expectWithin(0.1, `${key} ${model} ${name}`, ours[model][name], theirs[model][name]);
        for (const name of ['seconds', 'travelEffort', 'movesPerSecond', 'busiestSecond', 'maxAccel'])
          expectWithin(0.1, `${key} ${name}`, ours[name], theirs[name], name === 'movesPerSecond' ? 0.5 : 0);
      });
    },
  );
});
