import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { PROCESSED_BANNER } from '../../../src/core/gcode/markers.js';
import { processFile } from '../../../src/files/process-file.js';
import { CLI, startUnring, unring } from '../../support/cli.js';
import { fixturePath, printerProfile, scratchFolder } from '../../support/files.js';
import { inChunks } from '../../support/steps.js';

const BOX = readFileSync(fixturePath('prints/box.gcode'), 'latin1');
const PROFILE = fixturePath('printers/bedslinger.json');
const options = { profile: printerProfile() };
const read = (path) => readFileSync(path, 'latin1');

/** A file alone in a folder, named as slicers name the one that they hand to a script. */
function sliced(content = BOX) {
  const path = join(scratchFolder(), 'my part.gcode.pp');
  writeFileSync(path, content, 'latin1');
  return path;
}

function expectUntouched(path, content) {
  expect(readdirSync(dirname(path))).toEqual(['my part.gcode.pp']);
  expect(read(path)).toBe(content);
}

test('in place, to another file and from a stream give the same bytes', async () => {
  const path = sliced();
  await processFile(path, `${path}.1`, options);
  await processFile(inChunks(BOX, 100), `${path}.2`, options);
  const { outputBytes } = await processFile(path, path, options);
  expect(read(path)).toMatch(new RegExp(`^(;.*\n)*${PROCESSED_BANNER}`));
  expect([read(`${path}.1`), read(`${path}.2`)]).toEqual([read(path), read(path)]);
  expect(outputBytes).toBe(statSync(path).size);
});

test('the time estimate follows a print that had to be slowed', async () => {
  const path = sliced(`;TIME:1000\n${BOX}`);
  const profile = printerProfile('bedslinger', { motors: { max_velocity: 60 } });
  const { slicedSeconds, outputSeconds } = await processFile(path, path, { profile });
  expect(outputSeconds).toBeGreaterThan(1.1 * slicedSeconds);
  expect(read(path).split('\n')[0]).toBe(`;TIME:${Math.round((1000 * outputSeconds) / slicedSeconds)}`);
});

test('a processed file is not written again in place, and is copied byte for byte elsewhere', async () => {
  const content = `\xef\xbb\xbf; added later\r${PROCESSED_BANNER} 0.0.1\r\n${BOX.trimEnd()}`;
  const path = sliced(content);
  const { ino, mtimeMs } = statSync(path);
  const { code, stdout, stderr } = await unring(['process', '--in-place', '--profile', PROFILE, path]);
  expect([code, stdout + stderr]).toEqual([0, expect.stringMatching(/already processed/)]);
  expect(statSync(path)).toMatchObject({ ino, mtimeMs });
  await processFile(path, `${path}.copy`, options);
  expect(read(`${path}.copy`)).toBe(content);
});

test.each([
  ['at once', 'GCDE\x01\0', /binary G-code/],
  ['at its last line', `${BOX}G1 X1.2.3\n`, new RegExp(`line ${BOX.split('\n').length} `)],
])('a file refused %s gets one line and stays as it was', async (_, content, cause) => {
  const path = sliced(content);
  const { code, stderr } = await unring(['process', '--in-place', '--profile', PROFILE, path]);
  expect([code, stderr.trimEnd().split('\n')]).toEqual([1, [expect.stringMatching(cause)]]);
  expectUntouched(path, content);
});

test('a disk that takes no more leaves no partial output', () => {
  const path = sliced();
  const command = [process.execPath, CLI, 'process', '--in-place', '--profile', PROFILE, path];
  const { status, stderr } = spawnSync('sh', ['-c', 'ulimit -f 16; exec "$@"', 'sh', ...command]);
  expect([status, String(stderr)]).toEqual([
    1,
    expect.stringMatching(/^(warning: .*\n)*unring: Cannot write .*disk.*\n$/),
  ]);
  expectUntouched(path, BOX);
});

test('Ctrl-C leaves the old output whole', async () => {
  const path = sliced('the old output');
  const { child, done } = startUnring(['process', '-', '-o', path, '--profile', PROFILE]);
  child.stdin.write(BOX);
  await vi.waitUntil(() => readdirSync(dirname(path)).length > 1, { timeout: 120_000 });
  child.kill('SIGINT');
  expect((await done).code).toBe(130);
  expectUntouched(path, 'the old output');
});

test.each([
  ['Notepad', (json) => Buffer.from('\ufeff' + json)],
  ['PowerShell', (json) => Buffer.from('\ufeff' + json, 'utf16le')],
])('a profile saved by %s loads', async (_, encode) => {
  const path = sliced();
  writeFileSync(`${path}.json`, encode(read(PROFILE).replaceAll('\n', '\r\n')));
  expect((await unring(['process', '--in-place', '--profile', `${path}.json`, path])).code).toBe(0);
});
