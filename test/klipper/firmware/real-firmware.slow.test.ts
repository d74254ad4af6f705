// UNRING_KLIPPER names one or more ready installations, separated by colons, each with an out/klipper.dict
// for the Linux process. UNRING_KLIPPER_PYTHON is the interpreter that has their packages.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { predictError } from '../../../src/core/simulate/predict-error.js';
import { fixturePath, printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { processedWithNotes } from '../../support/print-checks.js';
import { firmwareOf, runInBatchMode } from './batch-moves.js';

const INSTALLATIONS = process.env.UNRING_KLIPPER?.split(':') ?? [];
const BOX = readFileSync(fixturePath('prints', 'box.gcode'), 'latin1');
const NEPTUNE = printerProfile('neptune4');
const MELT = {
  model: 'tanh',
  linear_advance: 0.02,
  nonlinear_offset: 0.1,
  linearization_velocity: 1,
  time_offset: 0.001,
};

let lines = 0;
const changeAdvance = (line) =>
  ++lines % 9 ? line : `${line}\nSET_PRESSURE_ADVANCE ADVANCE=0.0${3 + (lines % 2)}`;

const PRINTS = [
  ['the box', BOX],
  ['the box with a macro on each layer', BOX.replaceAll(';LAYER_CHANGE', ';LAYER_CHANGE\nTAKE_FRAME')],
  ['the box with the advance changing in mid-line', BOX.replace(/^G1 X.* E.*$/gm, changeAdvance)],
  [
    'the box with friction',
    BOX,
    { axes: { x: { ...NEPTUNE.axes.x, lost_motion: 0.03 }, y: { ...NEPTUNE.axes.y, lost_motion: 0.03 } } },
  ],
  ['the box with a melt', BOX, {}, { melt: MELT }],
  [
    'the box with a melt and a changing advance',
    BOX.replace(/^G1 X.* E.*$/gm, changeAdvance),
    {},
    { melt: MELT },
  ],
];

if (!INSTALLATIONS.length) test.skip('real Klipper needs UNRING_KLIPPER');

describe.each(INSTALLATIONS)('%s', (installation) => {
  const firmware = firmwareOf(installation);
  const printer = printerProfile('neptune4', {
    firmware,
    printer: {
      ...NEPTUNE.printer,
      ...(firmware.cruise === 'accel_to_decel' && { max_accel_to_decel: 3500 }),
    },
    extruder: { ...NEPTUNE.extruder, pressure_advance: 0.04, pressure_advance_smooth_time: 0.04 },
  });

  test.each(PRINTS)('runs %s as predicted', async (name, sliced, changes = {}, extruder = {}) => {
    const profile = { ...printer, ...changes, extruder: { ...printer.extruder, ...extruder } };
    const { text, summary } = await processedWithNotes(sliced, profile);
    const [asSliced, predicted] = [sliced, text].map((gcode) => planText(gcode, profile));
    const real = runInBatchMode(installation, profile, text, predicted.moves);
    const errorOf = ({ moves }) => predictError(profile, [{ sliced: asSliced.moves, sent: moves }]).after;
    const [error, timeRatio] = [errorOf(real), real.seconds / summary.outputSeconds];
    console.log(
      `${installation}, ${name}: ${error.toFixed(2)} µm, ${timeRatio.toFixed(4)} of the summary's time`,
    );
    expect(error).toBeLessThan(1.2 * errorOf(predicted));
    expect(timeRatio).toBeCloseTo(1, 2);
  });
});
