import { expect, test } from 'vitest';
import { FilamentMeter } from '../../../src/core/emit/filament-meter.js';
import { compareGcode } from '../../../src/advice/study/compare.js';
import { CORNERS, bead, firstLinesOf } from '../pipeline/prints.js';
import { printerProfile } from '../../support/files.js';
import { expectSamePrint, processed } from '../../support/print-checks.js';

test('filament that is too much for a move waits for the next', () => {
  const meter = new FilamentMeter(printerProfile().extruder, () => {});
  expect([meter.take(0.5, 0, 0.2), meter.take(0.5, 0, 1)]).toEqual([0.2, 0.3]);
});

test('a line just under max_extrude_cross_section stays under it, where the command is slower than the nozzle', async () => {
  const extruder = {
    ...printerProfile().extruder,
    max_extrude_cross_section: 0.081,
    instantaneous_corner_velocity: 10,
  };
  const profile = printerProfile('bedslinger', { extruder });
  const sliced = bead(CORNERS, 15000);
  expectSamePrint(sliced, await processed(sliced, profile), profile);
});

test('the offsets of Klipper’s ramps are cancelled, or they would ring a stiff machine', async () => {
  const [profile, sliced] = [printerProfile('sv08'), firstLinesOf('box', 62)];
  const { after } = compareGcode(profile, sliced, await processed(sliced, profile));
  expect(after.nominal.offset).toBeLessThan(1.08);
});
