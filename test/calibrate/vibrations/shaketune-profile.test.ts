import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { readVibrationProfile } from '../../../src/calibrate/vibrations/shaketune-profile.js';
import { scratchFolder } from '../../support/files.js';

const SAMPLES = [0, 1, 2].map((k) => [k / 1000, 10 + k, 20, 9810]);
const CSV = `#time,accel_x,accel_y,accel_z\n${SAMPLES.map((row) => row.join(',')).join('\n')}\n`;
const NAMES = ['vib_an45_00sp2_00', 'vib_an45_00sp100_50', 'vib_an135_00sp60_00'];

function member(name, text, type = '0') {
  const block = Buffer.alloc(512 * (1 + Math.ceil(text.length / 512)));
  block.write(name.slice(0, 100));
  block.write(text.length.toString(8).padStart(11, '0'), 124);
  block.write(type, 156);
  block.write('ustar', 257);
  block.write(text, 512);
  return block;
}
const tarGz = (...members) => gzipSync(Buffer.concat([...members, Buffer.alloc(1024)]));

/** One Zstandard frame with one block, stored as it is. */
function zstd(bytes) {
  const head = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, 0x58, 0, 0, 0]);
  head.writeUIntLE(8 * bytes.length + 1, 6, 3);
  return Buffer.concat([head, bytes]);
}

function read(bytes) {
  const path = join(scratchFolder(), 'profile');
  writeFileSync(path, bytes);
  return readVibrationProfile(path, 'It');
}

function expectRuns(runs) {
  expect(runs.map(({ degrees, speed }) => `${degrees} ${speed}`).sort()).toEqual(['135 60', '45 100.5']);
  expect([...runs[0].recording.channels[0]]).toEqual([10, 11, 12]);
}

describe('a Shake&Tune vibration profile', () => {
  it('is read from .stdata', () => {
    const lines = NAMES.map(
      (name) => `${JSON.stringify({ name: `${name}_20250301_120000`, samples: SAMPLES })}\n`,
    );
    expectRuns(read(zstd(Buffer.from(lines.join('')))));
    expectRuns(read(lines.join('').replaceAll('\n', '\r')));
  });

  it('is read from .tar.gz, past long paths, links and the notes of macOS', () => {
    const long = `${'../folder'.repeat(15)}/${NAMES[1]}.csv`;
    const members = [
      member('PaxHeader', `170 path=${long}\n`, 'x'),
      member(long, CSV),
      member(`._${NAMES[2]}.csv`, 'junk'),
      member(`${NAMES[2]}.csv`, '', '2'),
      member(`${NAMES[2]}.csv`, CSV),
    ];
    expectRuns(read(tarGz(...members)));
  });

  it('is read from a folder', () => {
    const folder = join(scratchFolder(), 'csv');
    mkdirSync(folder);
    for (const name of [...NAMES, 'notes']) writeFileSync(join(folder, `${name}.csv`), CSV);
    expectRuns(readVibrationProfile(folder));
  });

  const whole = tarGz(member(`${NAMES[1]}.csv`, CSV));
  it.each([
    ['cut short', () => whole.subarray(0, 60), /^It is damaged or cut short/],
    ['a bomb', () => Buffer.concat(Array(130).fill(gzipSync(Buffer.alloc(2 ** 20)))), /limit of 128 MiB/],
    [
      'spoilt inside',
      () => tarGz(member(`${NAMES[1]}.csv`, 'junk')),
      /^It has a file, vib_an45.*, that is not a capture/,
    ],
    ['of version 2', () => tarGz(member('vibr_20240101-sp100_00n1.csv', CSV)), /before version 3/],
    ['of version 5.0', () => zstd(Buffer.from([0x80, 4, 0x95])), /Shake&Tune 5\.0/],
    ['a sweep', () => CSV, /not a vibration profile.*CREATE_VIBRATIONS_PROFILE/],
    ['empty', () => '', /not a vibration profile/],
  ])('is refused if it is %s', (_, bytes, words) => {
    expect(() => read(bytes())).toThrow(words);
  });
});
