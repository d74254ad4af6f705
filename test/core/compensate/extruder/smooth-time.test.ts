import { expect, test } from 'vitest';
import { shortestSmoothSeconds } from '../../../../src/core/plan/smooth-time.js';
import { CORNERS, bead } from '../../pipeline/prints.js';
import { printerProfile } from '../../../support/files.js';
import { planText } from '../../../support/gcode.js';
import { KNOWN_START } from '../../../support/steps.js';
import { run, smoothTimesIn, withAdvance } from './support.js';

const WALL = 'G1 X130 Y100 E1 F9000\nG1 X130 Y130 E1\n';
const AGAIN = `G1 E-.8 F2400\nG1 X100 Y100 F12000\nG1 E.8 F2400\n${WALL}`;
const endAdvance = (text, profile) => planText(text, profile).end.settings.advance;

test('the smooth time grows with the advance and the acceleration, up to the owner’s own', () => {
  const { extruder } = printerProfile();
  const seconds = (advance, accel, own = 0.04) => shortestSmoothSeconds(extruder, advance, own, accel);
  expect([seconds(0.04, 14000), seconds(0.04, 20000), seconds(0.6, 14000)]).toEqual([0.021, 0.03, 0.04]);
  expect([seconds(0.01, 5000), seconds(0.01, 5000, 0.01)]).toEqual([0.016, 0.01]);
});

test('it is shortened once, after the start macro, and put back at the end but not for macros', async () => {
  const { output, warnings } = await run(
    `PRINT_START\n${KNOWN_START}${WALL}WIPE\n${KNOWN_START}${WALL}`,
    withAdvance(0.04),
  );
  expect(smoothTimesIn(output)).toEqual([0.021, 0.04]);
  expect(output).toMatch(/PRINT_START[^]*SMOOTH_TIME=0.021[^]*WIPE[^]*SMOOTH_TIME=0.04 .*\nUNRING_END/);
  expect(output.search(/^G1 X/m)).toBeGreaterThan(output.indexOf('SMOOTH_TIME'));
  expect(warnings.join()).not.toContain('advance');
});

test('the file’s own advance is followed where the profile has none', async () => {
  const profile = withAdvance(0);
  const { output } = await run(`${KNOWN_START}G1 Z2\nSET_PRESSURE_ADVANCE ADVANCE=.04\n${WALL}`, profile);
  expect(smoothTimesIn(output)).toEqual([0.021, 0.04]);
  expect(endAdvance(output, profile)).toEqual({ seconds: 0.04, smoothSeconds: 0.04 });
});

test('a line that restates the smooth time does not stop the head', async () => {
  const profile = withAdvance(0.04);
  const restated = 'set_pressure_advance advance=.03 smooth_time=0.04 ; outer wall';
  const { output } = await run(`${KNOWN_START}G1 X130 E1\n${restated}\nG1 X160 E1\n`, profile);
  expect(output).toContain(restated.replace('0.04', '0.021'));
  const middle = planText(output, profile).moves.filter(({ move }) => move.x > 110 && move.x < 150);
  expect(Math.min(...middle.map((move) => move.startSpeed))).toBeGreaterThan(90);
});

test('a smooth time that the file changes is the one put back', async () => {
  const profile = withAdvance(0.04);
  const { output } = await run(
    `${KNOWN_START}${WALL}SET_PRESSURE_ADVANCE SMOOTH_TIME=.03\n${AGAIN}`,
    profile,
  );
  expect(smoothTimesIn(output)).toEqual([0.021, 0.03, 0.021, 0.03]);
});

test('a much higher advance lengthens it again, before a travel and never in a line', async () => {
  const raise = 'G1 X130 Y140 E.3\nSET_PRESSURE_ADVANCE ADVANCE=.3\nG1 X130 Y150 E.3\n';
  const lower = 'SET_PRESSURE_ADVANCE ADVANCE=.04\n';
  const { output } = await run(KNOWN_START + WALL + raise + AGAIN + lower + AGAIN, withAdvance(0.04));
  expect(smoothTimesIn(output)).toEqual([0.021, 0.04]);
  expect(output).toMatch(/E-\.8.*\nG4 P20\nSET_PRESSURE_ADVANCE SMOOTH_TIME=0.04/);
});

test.each([
  ['no advance', withAdvance(0), {}],
  ['the flag', withAdvance(0.04), { extruderInverse: false }],
  ['other smoothing', withAdvance(0.04, {}, 'bedslinger', { firmware: { extruder_smoothing: 'other' } }), {}],
])('with %s, the extruder is left as sliced', async (_, profile, options) => {
  const moves = ({ output }) => output.match(/^G1 .*/gm);
  const result = await run(bead(CORNERS), profile, options);
  expect(result.output).not.toContain('PRESSURE');
  expect(moves(result)).toEqual(moves(await run(bead(CORNERS), printerProfile())));
  expect(result.warnings.join()).not.toContain('unring tune --config');
});

test.each(['', 'SET_PRESSURE_ADVANCE ADVANCE=.04\n'])(
  'an unknown smooth time is left alone, and the warning names the command that adds it',
  async (line) => {
    const { output, warnings } = await run(line + bead(CORNERS), printerProfile());
    expect(smoothTimesIn(output)).toEqual([]);
    expect(warnings).toContainEqual(expect.stringContaining('unring tune --config printer.cfg -o'));
  },
);

test('another extruder’s settings are not taken for the first’s', async () => {
  const other = 'SET_PRESSURE_ADVANCE EXTRUDER=extruder1 ADVANCE=.6 SMOOTH_TIME=.1\n';
  const { output } = await run(KNOWN_START + WALL + other + AGAIN, withAdvance(0.04));
  expect(smoothTimesIn(output)).toEqual([0.021, 0.1, 0.04]);
});
