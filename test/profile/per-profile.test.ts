import { expect, test } from 'vitest';
import { machineFor } from '../../src/core/simulate/nozzle.js';
import { firstLinesOf } from '../core/pipeline/prints.js';
import { printerProfile } from '../support/files.js';
import { processed } from '../support/print-checks.js';

const { axes } = printerProfile('sv08');

test('a profile that is edited between runs is compensated as edited', async () => {
  const sliced = firstLinesOf('box', 60);
  const profile = printerProfile();
  await processed(sliced, profile);
  profile.axes = axes;
  expect(await processed(sliced, profile)).toBe(await processed(sliced, structuredClone(profile)));
});

test('a profile is simulated with one model until it is edited', () => {
  const profile = printerProfile();
  expect(machineFor(profile, 0, 1)).toBe(machineFor(profile, 0, 1));
  profile.axes = axes;
  expect(machineFor(profile, 0, 1)).toEqual(machineFor(structuredClone(profile), 0, 1));
});
