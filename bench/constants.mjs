// The table of docs/design/constants.md, which shows what each empirical constant trades: npm run constants [-- NAME...]
import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { formatTable } from '../dist/app/cli/terminal.js';
import { CONSTANTS, valuePattern } from './constant-list.mjs';

const root = join(import.meta.dirname, '..');
const scratch = mkdtempSync(join(tmpdir(), 'unring-constants-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));

/** A copy of the build, to change one constant in at a time. */
function copyOfBuild(name) {
  const folder = join(scratch, name);
  for (const path of ['dist', 'package.json'])
    cpSync(join(root, path), join(folder, path), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
  return folder;
}

async function figuresOf(folder, scenario) {
  const script = join(import.meta.dirname, 'constant-cases.mjs');
  return JSON.parse((await promisify(execFile)(process.execPath, [script, folder, scenario])).stdout);
}

/** In percent. Smaller changes come from which corners happen to be refitted. */
const NOTABLE = { edge: 2, ripple: 3, time: 0.2, size: 3 };

function describeChanges(figures, baseline) {
  const changes = Object.entries(NOTABLE).flatMap(([key, least]) => {
    const percent = Number((100 * (figures[key] / baseline[key] - 1)).toFixed(least < 1 ? 1 : 0));
    return Math.abs(percent) < least ? [] : `${key} ${percent > 0 ? '+' : ''}${percent}%`;
  });
  return changes.join(', ') || 'same';
}

const baselines = new Map();
async function rowFor({ file, name, scenario, values }, folder) {
  if (!baselines.has(scenario)) baselines.set(scenario, figuresOf(root, scenario));
  const baseline = await baselines.get(scenario);
  const path = join(folder, 'dist', `${file}.js`);
  const source = readFileSync(path, 'utf8');
  const own = valuePattern(name).exec(source)?.[0];
  if (!own) throw new Error(`${file} has no ${name}. Correct bench/constant-list.mjs.`);
  const row = [name, scenario, own];
  for (const value of values) {
    writeFileSync(path, source.replace(valuePattern(name), value));
    row.push(`${value}: ${describeChanges(await figuresOf(folder, scenario), baseline)}`);
  }
  writeFileSync(path, source);
  return row;
}

const asked = process.argv.slice(2);
const wanted = CONSTANTS.filter(({ name }) => !asked.length || asked.includes(name));
const [queue, rows] = [wanted.entries(), []];
await Promise.all(
  Array.from({ length: availableParallelism() }, async (_, lane) => {
    const folder = copyOfBuild(String(lane));
    for (const [i, constant] of queue) rows[i] = await rowFor(constant, folder);
  }),
);
console.log(formatTable([['constant', 'cases', 'is', 'lower', 'higher'], ...rows]));
