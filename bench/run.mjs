// Speed, memory and size, as ratios within one run: npm run bench
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatTable } from '../dist/cli/terminal.js';
import { loadProfile, processFile } from '../dist/index.js';
import { writeBunnies, writeVase } from './inputs.mjs';
import { previewRows } from './preview.mjs';
import { stageRows } from './stages.mjs';

const root = join(import.meta.dirname, '..');
const [CLI, PROFILE] = ['dist/unring.js', 'test/fixtures/printers/sv08.json'].map((path) => join(root, path));
const scratch = mkdtempSync(join(tmpdir(), 'unring-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
const [input, output] = ['in.gcode', 'out.gcode'].map((name) => join(scratch, name));

const quickest = (runs) => runs.sort((a, b) => a.seconds - b.seconds)[0];

/** Runs Node afresh, and keeps the quickest of several runs. */
function run(args, tries = 3) {
  const runs = Array.from({ length: tries }, () => {
    const start = performance.now();
    const hook = ['--import', new URL('peak-memory.mjs', import.meta.url).href];
    const child = spawnSync(process.execPath, [...hook, ...args], {
      cwd: root,
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    });
    if (child.status !== 0) throw new Error(`${args.join(' ')} failed: ${child.stderr}`);
    return { seconds: (performance.now() - start) / 1000, megabytes: (1024 * Number(child.output[3])) / 1e6 };
  });
  return quickest(runs);
}

const PROCESS = ['process', input, '--profile', PROFILE, '-o', output];
const runProcess = (tries) => run([CLI, ...PROCESS], tries);
const show = (title, rows) => console.log(`\n${title}\n${formatTable(rows).replace(/^/gm, '  ')}`);

console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.versions.node}`);
writeBunnies(input, 77);
const summary = await processFile(input, output, { profile: loadProfile(PROFILE) });
// Taken in turns, so that a slow spell of the machine hits both.
const turns = Array.from({ length: 5 }, () => [
  runProcess(1),
  run(['-e', 'require("gcode-parser").parseFileSync(process.argv[1])', output], 1),
]);
const [ours, parser] = [0, 1].map((side) => quickest(turns.map((turn) => turn[side])));
show('A one-hour print', [
  ['unring process', `${ours.seconds.toFixed(2)} s`],
  ['gcode-parser reading the output', `${parser.seconds.toFixed(2)} s`],
  ['process / gcode-parser', (ours.seconds / parser.seconds).toFixed(2)],
  ['times real time', (summary.slicedSeconds / ours.seconds).toFixed(0)],
  ['output bytes per second of motion', (statSync(output).size / summary.outputSeconds).toFixed(0)],
]);

// Unbundled, so that each function's file names its stage.
run(
  ['--cpu-prof', `--cpu-prof-dir=${scratch}`, '--cpu-prof-name=profile.json', 'dist/cli/main.js', ...PROCESS],
  1,
);
show('Share of that run by stage', stageRows(join(scratch, 'profile.json')));

const growth = Object.entries({
  bunny: (hours) => writeBunnies(input, 77 * hours),
  vase: (hours) => writeVase(input, hours),
}).map(([name, write]) => {
  const [short, long] = [1, 10].map((hours) => {
    write(hours);
    return runProcess(1);
  });
  return [
    name,
    `${(long.seconds / short.seconds).toFixed(1)} x`,
    ...[short, long].map(({ megabytes }) => `${megabytes.toFixed(0)} MB`),
  ];
});
show('Ten hours against one', [['', 'time', 'peak memory, 1 h', '10 h'], ...growth]);

writeBunnies(input, 0);
show('Start-up', [
  ['node alone', `${run(['-e', '']).seconds.toFixed(2)} s`],
  ['unring --version', `${run([CLI, '--version']).seconds.toFixed(2)} s`],
  ['unring process, with nothing to do', `${runProcess().seconds.toFixed(2)} s`],
]);

show('Full preview against limited preview', [
  ['motion', 'time, full / limited', 'error, limited / full'],
  ...previewRows(),
]);
