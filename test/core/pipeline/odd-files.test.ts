import { describe, expect, test } from 'vitest';
import { printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { expectSamePrint, processed } from '../../support/print-checks.js';
import { endOf, KNOWN_START, stepsOf } from '../../support/steps.js';

const profile = printerProfile();
const WALL = 'G1 X130 Y100 E1 F6000\nG1 X130 Y130 E1\n';
const SECOND_WALL = 'G1 X100 Y130 E1\nG1 X100 Y100 E1\n';

/** The planned moves of the output on either side of a line that stands between two walls. */
async function around(line) {
  const output = await processed(KNOWN_START + WALL + line + '\n' + SECOND_WALL, profile);
  const at = output.split('\n').lastIndexOf(line) + 1;
  const { moves } = planText(output, profile);
  return {
    passed: stepsOf(output).lines.find(({ lineNumber }) => lineNumber === at),
    last: moves.findLast(({ move }) => move.lineNumber < at),
    following: moves.filter(({ move }) => move.lineNumber > at),
  };
}

describe('the same print, written another way', () => {
  const CLEAN = `; 215 °C\n${KNOWN_START}G1 E-0.8\nG1 Z0.5\nG1 E0.8\n${WALL}M106 S99\nG1 X120 E0.5\n`;
  const eachMove = (edit) => CLEAN.replace(/^G1 .*/gm, edit);
  const forms = {
    CRLF: CLEAN.replaceAll('\n', '\r\n'),
    'CR CR LF': CLEAN.replaceAll('\n', '\r\r\n'),
    'mixed endings': CLEAN.replace(/\n/g, (_, at) => ['\n', '\r\n', '\r'][at % 3]),
    'no final newline': `${CLEAN}; end`,
    'a byte-order mark': Buffer.from('\ufeff' + CLEAN),
    'UTF-16': Buffer.from('\ufeff' + CLEAN, 'utf16le'),
    'lower case': CLEAN.toLowerCase(),
    'line numbers and checksums': CLEAN.replace(/^[A-Z].*/gm, (line, at) => `N${at} ${line}*${at % 256}`),
    'short and signed numbers': CLEAN.replace('E-0.8', 'E-.8').replace('Z0.5', 'Z+0.5'),
    'no spaces': eachMove((line) => line.replaceAll(' ', '').replace('E0.', 'E.')),
  };
  const motionOf = (text) => stepsOf(text).moves.map((move) => [...endOf(move), move.extrusion, move.speed]);

  test.each(Object.keys(forms))('%s gives the same moves, and a final newline', async (form) => {
    const output = await processed(forms[form], profile);
    expect(motionOf(output)).toEqual(motionOf(await processed(CLEAN, profile)));
    expect(output.at(-1)).toBe('\n');
  });
});

test.each([
  ['absolute E with negative resets', 'M82\nG92 E-25\nG1 X130 E-24\nG92 E-1\nG0 Y130 E0\nPAUSE\nG1 X9 Y9 E1'],
  ['end code under G91', `${WALL}G91\nG1 E-2 F2700\nG1 X5 Y5 Z+0.5 E-1\nG1 Z10\nM84`],
  ['feed-only and zero-length moves', `G1 X100\nG1 F900 ; slow\n${WALL}G1 X130 Y130\nG1 F1200\nG1\nG1 X9`],
  ['circles, hops and every plane', 'G2 I9 E2\nG3 Z1.4 I1 P1\nG18\nG2 X110 I5\nG19\nG2 Y110 J5\nG17'],
  ['firmware retraction', `${WALL}G10\nG0 X50 Y50\nG11\n${WALL}`],
  ['a spiral', 'G2 I20 Z1.2 E4\nG2 I20 Z1.4 E4'],
  ['negative coordinates', 'G0 X-20 Y-20\nG1 X-40 E1\nG1 Y20 E1'],
  ['speed and flow factors', `M220 S50\n${WALL}M221 S90\nM220 S150\n${SECOND_WALL}`],
  ['limits that change mid-layer', `${WALL}SET_VELOCITY_LIMIT ACCEL=500 ACCEL_TO_DECEL=250\n${SECOND_WALL}`],
  ["the file's own shaper", `${WALL}SET_INPUT_SHAPER SHAPER_FREQ_X=0 SHAPER_FREQ_Y=41\n${SECOND_WALL}`],
  ['a shifted origin', `${WALL}G92 X0 Y0\nG1 X-30 E1`],
  ['a legacy code page', `; Gr\xf6\xdfe \x85\xa0\n${WALL}M117 \xc4\xe0\r`],
])('%s comes through whole', async (_, text) => {
  const sliced = `${KNOWN_START}${text}\n`;
  expectSamePrint(sliced, await processed(sliced, profile), profile, 0.1);
});

test('a file that never states its modes keeps its filament', async () => {
  const sliced = `PRINT_START\nG1 X100 Y100 Z1\n${WALL}${SECOND_WALL}`;
  expectSamePrint(sliced, await processed(sliced, profile), profile, 0.1);
});

test.each(['PRINT_START', 'T1 X155 Y152', 'TIMELAPSE_TAKE_FRAME', 'PAUSE'])(
  '%s finds the printer as sliced, and compensation resumes after it',
  async (macro) => {
    const { passed, last, following } = await around(macro);
    const { before } = stepsOf(KNOWN_START + WALL + macro).lines.at(-1);
    expect(passed.before).toEqual({ ...before, filament: expect.closeTo(2, 6) });
    expect(endOf(last.move)).toEqual([130, 130, 1].map((value) => expect.closeTo(value, 6)));
    expect(last.endSpeed).toBe(0);
    expect(endOf(following[0].move)).toEqual([100, 130, 1]);
    expect(following[1].move.settings.shaper).toEqual({});
  },
);

test.each(['M106 S99', 'M104 S200', 'M73 P5', 'M117 hi', 'M900 K0', 'BLINK'])(
  '%s stays at its place on the path and causes no stop',
  async (line) => {
    const printer = printerProfile('bedslinger', { harmless_macros: ['blink'] });
    const output = await processed(`${KNOWN_START}G1 X130 E1\n${line}\nG1 X160 E1\n`, printer);
    const at = output.split('\n').indexOf(line) + 1;
    const last = planText(output, printer).moves.findLast(({ move }) => move.lineNumber < at);
    expect(Math.abs(endOf(last.move)[0] - 130)).toBeLessThan(0.5);
    expect(last.endSpeed).toBeGreaterThan(90);
  },
);
