import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { UnringError } from '../../src/core/errors.js';
import { magnitude, phase } from '../../src/core/math/complex.js';
import { frequencyResponse, modalModel } from '../../src/core/model/axis-model.js';
import { buildProfile } from '../../src/calibrate/build-profile.js';
import { checkKindOfTest, namedAxis, namedHeight } from '../../src/calibrate/captures/capture-name.js';
import { identifyCapture } from '../../src/calibrate/fit/identify.js';
import { parseCaptures, readCaptures } from '../../src/calibrate/captures/read-capture.js';
import { tuneCaptures } from '../../src/calibrate/tune-captures.js';
import { decompressZstd } from '../../src/calibrate/captures/zstd.js';
import { fixturePath, scratchFolder } from '../support/files.js';
import { mode, modelError, rawCsv, simulatedRecording } from './simulated-capture.js';

const TRUTH = [mode(40, 0.06, 0.8), mode(85, 0.05, 0.2)];
const RAW =
  '#time,accel_x,accel_y,accel_z\n10.000000,1.500000,-2.000000,9800.250000\n10.001000,0.000000,3.000000,9790.000000\n';
const STDATA = readFileSync(fixturePath('captures', 'two-recordings.stdata'));

const parse = (content) => parseCaptures(Buffer.from(content), 'a_x.csv')[0];

function table(heading, cells, stepHz = 1.5) {
  const rows = Array.from({ length: 200 / stepHz }, (_, i) => i * stepHz);
  return (
    [heading, ...rows.map((hz) => [hz, ...cells(frequencyResponse(modalModel(TRUTH), hz), hz)].join())].join(
      '\n',
    ) + '\n'
  );
}

const power = (response, hz) => (hz * magnitude(response)) ** 2 * (hz > 5 && hz < 133 ? 40 : 0.1);
const SPECTRUM = table('freq,psd_x,psd_y,psd_z,psd_xyz', (h, hz) => [9, power(h, hz), 9, power(h, hz) + 18]);
const RESPONSE = table('freq,real,imag', ({ re, im }) => [re, im]);

/** A Zstandard frame of `count` blocks that each repeat one byte 128 KiB times. */
function runLengthFrame(count, windowDescriptor = 0x38) {
  const block = (isLast) => [2 | Number(isLast), 0, 16, 32];
  return Buffer.from([
    0x28,
    0xb5,
    0x2f,
    0xfd,
    0,
    windowDescriptor,
    ...Array.from({ length: count }, (_, i) => block(i === count - 1)).flat(),
  ]);
}

describe('a raw CSV', () => {
  const european = RAW.replaceAll(',', ';').replaceAll('.', ',');
  it.each([
    ['semicolons and decimal commas', european],
    ['quoted decimal commas', european.replace(/[^;\n]+/g, '"$&"').replaceAll(';', ',')],
    ['thousands separators', european.replace('9800', '9.800').replace('9790', '9 790')],
    ['a title, empty rows and CRLF', `My printer;;;\n;;;\n${european};;;\n`.replaceAll('\n', '\r\n')],
    ['tabs in UTF-16', Buffer.from(`\ufeff${RAW.replaceAll(',', '\t')}`, 'utf16le')],
    ['no headings', RAW.replace(/.*\n/, '')],
    ['no last line feed', RAW.trimEnd()],
    ['columns in another order', RAW.replace('#', '').replace(/^([^,\n]+),(.*)$/gm, '$2,$1')],
  ])('reads the same with %s', (_, content) => {
    const { data } = parse(content);
    expect([...data.seconds]).toEqual([10, 10.001]);
    expect(data.channels.map((values) => [...values])).toEqual([
      [1.5, 0],
      [-2, 3],
      [9800.25, 9790],
    ]);
    expect(data.cutShort).toBe(false);
  });

  it.each([
    ['en-US', ',', 0],
    ['en-US', '\t', 3],
    ['de-DE', ';', 0],
    ['de-DE', ',', 3],
    ['fr-FR', ';', 0],
    ['de-CH', ';', 0],
  ])('reads numbers as %s groups them, between %j, with %i decimals', (locale, separator, decimals) => {
    const quoted = (value, digits) => `"${value.toLocaleString(locale, { minimumFractionDigits: digits })}"`;
    const accel = fc.integer({ min: -2e6, max: 2e6 }).map((value) => value / 10 ** decimals);
    fc.assert(
      fc.property(fc.array(fc.tuple(accel, accel, accel), { minLength: 1 }), (rows) => {
        const lines = rows.map((row, i) => [quoted(1200 + i / 8, 6), ...row.map((a) => quoted(a, decimals))]);
        const { data } = parse(lines.map((cells) => `${cells.join(separator)}\n`).join(''));
        expect(rows.map((_, i) => data.channels.map((values) => values[i]))).toEqual(rows);
      }),
    );
  });

  it('does not guess where a comma could mark decimals or thousands', () => {
    expect(() => parse('time;x;y;z\n10,001;12;-3;9,278\n')).toThrow(
      /"10,001" in column 1 of data row 1, where the comma may mark decimals or thousands/,
    );
  });

  it('names a cell that is not a number', () => {
    expect(() => parse(RAW.replace('-2.000000', '#VALUE!'))).toThrow(/"#VALUE!".*column 3 of data row 1/);
  });

  it.each(['#N/A', '#DIV/0!'])('does not take %s in the first column for a comment', (error) => {
    expect(() => parse(RAW.replace('10.001000', error))).toThrow(/column 1 of data row 2/);
  });

  it('refuses times that a spreadsheet rounded', () => {
    expect(() => parse(RAW.replace('10.001000', '10.000000'))).toThrow(/times that repeat/);
  });

  it('is called truncated when it stops early in the middle of a line', () => {
    const text = rawCsv(simulatedRecording(TRUTH, { startHz: 10, endHz: 60, sampleHz: 400 }));
    const cut = text.slice(0, text.indexOf('\n', text.length / 2) - 3);
    expect(() => identifyCapture(parse(cut))).toThrow(/is truncated: it stops in mid-sweep at 3\d Hz/);
  });
});

describe('a table by frequency', () => {
  it.each([
    ['real and imaginary parts', RESPONSE],
    [
      'magnitude and degrees',
      table('Frequency (Hz),Magnitude,Phase (deg)', (h) => [magnitude(h), (phase(h) * 180) / Math.PI], 0.1),
    ],
    [
      'decibels and radians',
      table('freq,gain_db,phase_rad', (h) => [20 * Math.log10(magnitude(h)), phase(h)]),
    ],
    ['a reversed sensor of another scale', table('freq,re,im', ({ re, im }) => [-3 * re, -3 * im])],
  ])('gives the true modes from %s', (_, text) => {
    const found = identifyCapture(parse(text));
    expect(modelError(found.modes, TRUTH)).toBeLessThan(0.01);
    expect(found.warnings).toEqual([]);
  });

  it.each([
    ['TEST_RESONANCES', SPECTRUM],
    [
      'SHAPER_CALIBRATE',
      table('freq,psd_x,psd_y,psd_z,psd_xyz,shapers:,mzv(40.0)', (h, hz) => [
        power(h, hz) / (hz + 0.1),
        0,
        0,
        0,
        '',
        1,
      ]),
    ],
    [
      'a test at two points',
      table('freq,resonances_x_1.csv,resonances_x_2.csv', (h, hz) => [power(h, hz), power(h, hz)]),
    ],
  ])('gives the modes from the spectrum of %s, with a wider uncertainty and the reason', (_, text) => {
    const tuning = tuneCaptures([parse(text)]);
    expect(modelError(tuning.models[0].modes, TRUTH)).toBeLessThan(0.05);
    expect(tuning.warnings).toEqual([expect.stringContaining('no phase')]);
    expect(buildProfile(tuning).profile.uncertainty).toBeGreaterThanOrEqual(0.08);
  });
});

describe('a Shake&Tune file', () => {
  it('gives each of its recordings, with their names', () => {
    const captures = parseCaptures(STDATA, 'renamed.stdata');
    expect(captures.map(namedAxis)).toEqual(['x', 'y']);
    expect(captures[1].data.seconds).toHaveLength(200);
    expect(captures[1].data.channels.map((values) => values[199])).toEqual([199, -0.5, 9800]);
  });

  it('is called truncated wherever it is cut', () => {
    for (const length of [5, 9, STDATA.length >> 1, STDATA.length - 1])
      expect(() => parse(STDATA.subarray(0, length))).toThrow(/is truncated/);
  });
});

describe("a capture's name", () => {
  it.each([
    ['raw_data_y_adxl345_x_20250101.csv', 'y', undefined],
    ['raw_data_x_117.000_117.000_180.500_hot.csv', 'x', 180.5],
    ['my x/Y axis z40.csv', 'y', 40],
    ['corexy_sweep.csv', undefined, undefined],
  ])('reads %s', (source, axis, z) => {
    expect([namedAxis({ source }), namedHeight({ source })]).toEqual([axis, z]);
  });

  it.each([
    ['axesmap_X_20250707', /axes-map/],
    ['belt_A_20250707', /belt test/],
    ['raw_data_axis=0.707,-0.707,0.000_a.csv', /belt test/],
    ['raw_data_z_1.csv', /test of Z/],
  ])('marks %s as another test', (label, cause) => {
    expect(() => checkKindOfTest({ source: 'file', label })).toThrow(cause);
  });
});

describe('the limits', () => {
  it('refuse a huge file unread', () => {
    const path = join(scratchFolder(), 'huge.csv');
    writeFileSync(path, '');
    truncateSync(path, 2 ** 27 + 1);
    expect(() => readCaptures(path)).toThrow(/too large.*128 MiB/);
  });

  it('stop unpacking at the limit', () => {
    expect(decompressZstd(runLengthFrame(8), 2 ** 20)).toHaveLength(2 ** 20);
    expect(() => decompressZstd(runLengthFrame(50_000), 2 ** 20)).toThrow(/limit of 1 MiB/);
  });

  it('refuse a header that asks for a huge window', () => {
    expect(() => decompressZstd(runLengthFrame(1, 0xa0), 2 ** 20)).toThrow(/limit/);
  });

  it('refuse a table with too many frequencies', () => {
    expect(() => parse(`freq,re,im\n${'1,1,0\n'.repeat(100_001)}`)).toThrow(/limit of 100000 rows/);
  });

  it('refuse a recording that lasts for hours', () => {
    const text = rawCsv({ seconds: [0, 0.001, 0.002, 0.003, 1e5], channels: Array(3).fill([1, 2, 3, 4, 5]) });
    expect(() => identifyCapture(parse(text))).toThrow(/limit of 1800 s/);
  });
});

describe('a mutated capture', () => {
  const splice = fc.tuple(
    fc.nat(9999),
    fc.constantFrom(0, 0, 1, 1, 5, 300, 1e9),
    fc.oneof(
      fc.uint8Array({ maxLength: 3 }),
      fc.constantFrom('', '-', ',', '\n', '"', '0', 'e300', 'e-300', 'NaN', ']', '9999'),
    ),
  );
  const sweep = rawCsv(
    simulatedRecording([mode(25, 0.06, 1)], { startHz: 10, endHz: 36, sampleHz: 200 }),
    [3, 0],
  );

  it.each([
    ['raw CSV', sweep, 40],
    ['spectrum', SPECTRUM, 60],
    ['response', RESPONSE, 40],
    ['compressed recording', STDATA, 300],
    ['unpacked recording', decompressZstd(STDATA, 2 ** 20), 100],
  ])('gives a profile or a one-line error: %s', (_, original, numRuns) => {
    fc.assert(
      fc.property(fc.array(splice, { minLength: 1, maxLength: 3 }), (splices) => {
        let bytes = Buffer.from(original);
        for (const [place, removed, inserted] of splices) {
          const at = Math.floor((place / 1e4) * bytes.length);
          bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted), bytes.subarray(at + removed)]);
        }
        let outcome;
        try {
          outcome = buildProfile(tuneCaptures(parseCaptures(bytes, 'a_x.csv'))).profile;
        } catch (error) {
          if (!(error instanceof UnringError)) throw error;
          return void expect(error.message).toMatch(/^a_x\.csv [^\n]+$/);
        }
        expect(outcome.axes.x.modes.length).toBeGreaterThan(0);
      }),
      { numRuns },
    );
  });
});
