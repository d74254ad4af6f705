// Speed, memory and size, as ratios within one run: npm run bench [-- PRINT.gcode]
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatTable } from '../dist/app/cli/terminal.js';
import { loadProfile, processFile } from '../dist/index.js';
import { writeBunnies, writeTinyMoves, writeVase } from './inputs.mjs';
import { previewRows } from './preview.mjs';
import { RELEASE, buildRelease } from './release.mjs';
import { stageRows } from './stages.mjs';

const root = join(import.meta.dirname, '..');
const [CLI, PLAIN] = ['dist/unring.js', 'test/fixtures/printers/sv08.json'].map((path) => join(root, path));
const scratch = mkdtempSync(join(tmpdir(), 'unring-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
const [input, output, PROFILE] = ['in.gcode', 'out.gcode', 'profile.json'].map((name) => join(scratch, name));
// An advance turns the extruder's inverse on.
const plain = JSON.parse(readFileSync(PLAIN, 'utf8'));
const advance = { pressure_advance: 0.04, pressure_advance_smooth_time: 0.04 };
writeFileSync(PROFILE, JSON.stringify({ ...plain, extruder: { ...plain.extruder, ...advance } }));

/** Runs Node afresh, and keeps the run that took least CPU time. */
function run(args, tries = 3) {
  const runs = Array.from({ length: tries }, () => {
    const hook = ['--import', new URL('resource-usage.mjs', import.meta.url).href];
    const child = spawnSync(process.execPath, [...hook, ...args], {
      cwd: root,
      stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
    });
    if (child.status !== 0) throw new Error(`${args.join(' ')} failed: ${child.stderr}`);
    const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(child.output[3]);
    return { seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: (1024 * maxRSS) / 1e6 };
  });
  return runs.sort((a, b) => a.seconds - b.seconds)[0];
}

const PROCESS = ['process', input, '--profile', PROFILE, '-o', output];
const runProcess = (tries) => run([CLI, ...PROCESS], tries);
const show = (title, rows) => console.log(`\n${title}\n${formatTable(rows).replace(/^/gm, '  ')}`);

console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.versions.node}`);
if (process.argv[2]) copyFileSync(process.argv[2], input);
else writeBunnies(input, 51);
const summary = await processFile(input, output, { profile: loadProfile(PROFILE) });
const outputRate = statSync(output).size / summary.outputSeconds;
const release = buildRelease(root, join(scratch, 'release'));

/** Taken in turns, so that a slow spell of the machine hits both. Returns the turn with the median ratio. */
function againstRelease(command, target, tries) {
  const once = (cli) => run([cli, command, input, '--profile', PROFILE, '-o', target], 1);
  const turns = Array.from({ length: tries }, () => [once(CLI), release && once(release)]);
  const ratioOf = ([ours, released]) => ours.seconds / (released?.seconds ?? 1);
  return turns.sort((a, b) => ratioOf(a) - ratioOf(b))[tries >> 1];
}

const HEADINGS = ['', 'CPU time and memory', 'times real time', RELEASE, 'ratio'];
const cost = (result) => (result ? `${result.seconds.toFixed(2)} s, ${result.megabytes.toFixed(0)} MB` : '');
const row = (name, [ours, released], printSeconds = summary.slicedSeconds) => [
  name,
  cost(ours),
  (printSeconds / ours.seconds).toFixed(0),
  cost(released),
  released ? (ours.seconds / released.seconds).toFixed(2) : '',
];
show(
  `A print of ${(summary.slicedSeconds / 60).toFixed(0)} minutes, with ${outputRate.toFixed(0)} bytes of output a second`,
  [
    HEADINGS,
    row('process', againstRelease('process', output, 11)),
    row('report', againstRelease('report', join(scratch, 'report.html'), 3)),
    row('process --faster', [run([CLI, ...PROCESS, '--faster'], 2)]),
  ],
);

// Unbundled, so that each function's file names its stage.
run(
  [
    '--cpu-prof',
    `--cpu-prof-dir=${scratch}`,
    '--cpu-prof-name=run.cpuprofile',
    'dist/app/cli/main.js',
    ...PROCESS,
  ],
  1,
);
show('Share of process by stage', stageRows(join(scratch, 'run.cpuprofile')));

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

writeBunnies(input, 770);
const { slicedSeconds } = await processFile(input, output, { profile: loadProfile(PROFILE) });
show('Ten hours of the bunny', [
  HEADINGS,
  row('process', againstRelease('process', output, 3), slicedSeconds),
]);

writeTinyMoves(input, 1e6);
show('A million tiny moves', [
  HEADINGS.slice(0, 2),
  ['report', cost(run([CLI, 'report', ...PROCESS.slice(1)], 1))],
]);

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
