// What the [unring] plugin costs, as ratios within one run. It needs Linux and a built Klipper checkout:
// UNRING_KLIPPER=CHECKOUT node bench/plugin.mjs [PRINT.gcode]
import { spawn } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { UNRING, runScenarios } from '../test/plugins/unring/run-scenarios.mjs';

/** A child with this small a share of a core stands for a small board. */
const SLOWDOWN = 20;
/** As in the plugin's child.py. */
const SMALL_MEMORY = { NODE_OPTIONS: '--max-semi-space-size=6', MALLOC_ARENA_MAX: '1' };
const root = join(dirname(UNRING), '..');
const installation = process.env.UNRING_KLIPPER;
if (!installation) throw new Error('Set UNRING_KLIPPER to a built Klipper checkout.');
const folder = mkdtempSync(join(tmpdir(), 'unring-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
const [print, profilePath] = ['print.gcode', 'profile.json'].map((name) => join(folder, name));
writeFileSync(print, readFileSync(process.argv[2] ?? join(root, 'test/fixtures/prints/bunny.gcode')));

const base = JSON.parse(readFileSync(join(root, 'test/fixtures/printers/sv08.json'), 'utf8'));
const advance = { pressure_advance: 0.04, pressure_advance_smooth_time: 0.04 };
const plain = { ...base, extruder: { ...base.extruder, ...advance } };
const perAxis = { ...plain, motors: { max_velocity: 400, max_x_accel: 14000, max_y_accel: 8000 } };

async function klipperCost(name, profile) {
  const before =
    'SET_KINEMATIC_POSITION X=100 Y=100 Z=1\nSET_VELOCITY_LIMIT ACCEL=7000 SQUARE_CORNER_VELOCITY=5';
  const scenarios = [true, false].map((isBare) => ({ file: 'print.gcode', before, isBare }));
  // Waiting for the child is no part of a real print, where the child is far ahead.
  const constants = { fed_file: { POLL_SECONDS: 0.5 } };
  const { results } = await runScenarios({ installation, folder, profile, constants }, scenarios);
  const [sliced, fed] = results.map(({ cpuSeconds }) => cpuSeconds);
  if (!results[1].console.join().includes('Unring: done')) throw new Error(results[1].console.join('\n'));
  console.log(
    `Klipper's CPU, ${name}: ${sliced.toFixed(2)} s as sliced, ${(fed / sliced).toFixed(2)} times that with the plugin`,
  );
}

function startAt(byte, mode) {
  const settings = {
    ...{ ...plain.printer, ...advance, speed_factor: 100, extrude_factor: 100, origin_x: 0, origin_y: 0 },
    ...{ absolute_coordinates: true, absolute_extrude: false, toolhead: '', filament: '', mode },
  };
  const place = { position: [100, 100, 1, 0], isHomed: true, feed: 6000, arcPlane: 0 };
  return { byte, ...place, shaper: plain.input_shaper, settings, expected: {}, surprise: null };
}

/** Stretches the child's CPU time, and sets it against the motion that has arrived by then. */
async function childCost(mode) {
  writeFileSync(profilePath, JSON.stringify(plain));
  const child = spawn(process.execPath, [UNRING, 'feed', '--profile', profilePath, print], {
    env: { ...process.env, ...SMALL_MEMORY },
  });
  const status = (name) => readFileSync(`/proc/${child.pid}/${name}`, 'utf8');
  const cpuSeconds = () => {
    const fields = status('stat').split(') ')[1].split(' ');
    return (Number(fields[11]) + Number(fields[12])) / 100;
  };
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const send = (request) => child.stdin.write(`${JSON.stringify(request)}\n`);
  const { printer, extruder } = plain;
  send({
    open: { protocol: 1, sections: { printer, extruder, gcode_arcs: {} }, fileSize: statSync(print).size },
  });

  async function follow(run, byte, enoughSeconds = Infinity) {
    const before = run > 1 ? cpuSeconds() : 0;
    send({ run, start: startAt(byte, mode) });
    let [at, motion, wait, standing] = [undefined, 0, undefined, 0];
    for (;;) {
      const block = JSON.parse((await answers.next()).value.replace(/^\d+ /, ''));
      if (block.refusal) throw new Error(block.refusal);
      const now = SLOWDOWN * (cpuSeconds() - before);
      if (block.runs.length) standing = Math.max(standing, now - (wait ??= now) - motion);
      // At their feeds, so never more than the real time.
      for (const [x, y, , , speed] of block.runs.flatMap(({ moves }) => moves))
        if (x !== null) [motion, at] = [motion + (at ? Math.hypot(x - at[0], y - at[1]) / speed : 0), [x, y]];
      if (block.line?.isForeign) at = undefined;
      if (block.isLast || motion > enoughSeconds) return { wait, standing, load: now / motion };
    }
  }

  const whole = await follow(1, 0);
  const text = readFileSync(print, 'latin1');
  const restart = await follow(2, text.indexOf('\n', text.length / 2) + 1, 200);
  send({ run: 3 });
  while (!(await answers.next()).value.startsWith('3 '));
  const megabytes = Number(/VmHWM:\s*(\d+)/.exec(status('status'))[1]) / 1000;
  child.stdin.end();
  const told = ({ wait, standing }) =>
    `first moves after ${wait.toFixed(1)} s, then ${standing.toFixed(1)} s behind at worst`;
  console.log(
    `The child, ${mode}: ${megabytes.toFixed(0)} MB at most. With 1/${SLOWDOWN} of a core it is busy ${(100 * whole.load).toFixed(0)}% of the time.`,
  );
  console.log(`  From a cold start: ${told(whole)}. After a restart: ${told(restart)}.`);
}

await klipperCost('one motor limit', plain);
await klipperCost('per-axis motor limits', perAxis);
for (const mode of ['sharper', 'faster']) await childCost(mode);
