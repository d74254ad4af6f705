import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileChunk, loadChunk, saveBytecode } from '../../src/launch/chunks.js';
import { projectPath, scratchFolder } from '../support/files.js';

function savedChunk(source) {
  const path = join(scratchFolder(), 'chunk.cjs');
  writeFileSync(path, source);
  saveBytecode(path);
  return path;
}

test('every chunk of the build loads from bytecode, in a plain Node', () => {
  const chunks = readdirSync(projectPath('dist')).filter((name) => name.endsWith('.cjs'));
  const script = `import { compileChunk } from './launch/chunks.js';
    console.log(process.argv.filter((name) => /cjs$/.test(name) && compileChunk(name).cachedDataRejected === false).length);`;
  const { stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script, ...chunks], {
    cwd: projectPath('dist'),
    encoding: 'utf8',
  });
  expect(chunks).toContain('unring-process.cjs');
  expect(Number(stdout)).toBe(chunks.length);
});

test('bytecode that an upgrade has left behind is not run, though the source is as long as before', () => {
  const path = savedChunk('exports.limit = () => 1000;');
  writeFileSync(path, 'exports.limit = () => 2000;');
  expect(loadChunk(path).limit()).toBe(2000);
});

test('damaged bytecode is not used', () => {
  const path = savedChunk('exports.limit = () => 1000;');
  const whole = readFileSync(`${path}.bytecode`);
  expect(compileChunk(path).cachedDataRejected).toBe(false);
  fc.assert(
    fc.property(fc.nat(whole.length - 1), fc.integer({ min: 0, max: 255 }), (at, flipped) => {
      const damaged = flipped
        ? whole.map((byte, i) => (i === at ? byte ^ flipped : byte))
        : whole.subarray(0, at);
      writeFileSync(`${path}.bytecode`, damaged);
      expect(compileChunk(path).cachedDataRejected).toBeUndefined();
    }),
  );
});

test('a chunk runs once, and needs no bytecode', () => {
  const path = savedChunk('exports.same = require("./other.cjs") === require("./other.cjs");');
  rmSync(`${path}.bytecode`);
  writeFileSync(join(path, '../other.cjs'), 'module.exports = {};');
  expect(loadChunk(path)).toEqual({ same: true });
});

test('a command that stalls does not exit with 0', () => {
  const folder = scratchFolder();
  for (const path of ['package.json', 'dist/unring.js', 'dist/launch'])
    cpSync(projectPath(path), join(folder, path), { recursive: true });
  writeFileSync(join(folder, 'dist/unring-main.cjs'), 'exports.finished = new Promise(() => {});');
  expect(spawnSync(process.execPath, [join(folder, 'dist/unring.js')]).status).toBe(13);
});
