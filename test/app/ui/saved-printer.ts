import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { withConnection } from '../../../src/host/connect.js';
import { readPrinterSettings } from '../../../src/host/printer-settings.js';
import { configFolder, profilePathFor, savedSetups } from '../../../src/profile/saved-setups.js';
import { projectPath } from '../../support/files.js';

const axis = (frequency) => ({ modes: [{ frequency, damping: 0.06, share: 0.9 }] });

/** Saves a printer as the releases do, with a profile that fits it. Resolves with the profile's path. */
export async function savePrinter(printer, changes = {}) {
  const { sections } = await withConnection(printer, readPrinterSettings);
  const profile = profilePathFor(printer.address);
  const motors = { max_velocity: 300, max_accel: 12_000 };
  mkdirSync(dirname(profile), { recursive: true });
  writeFileSync(
    profile,
    JSON.stringify({ version: 1, ...sections, axes: { x: axis(52), y: axis(41) }, motors, ...changes }),
  );
  writeFileSync(
    join(configFolder(), 'setups.json'),
    JSON.stringify([{ profile, printer: printer.address }, ...savedSetups()]),
  );
  return profile;
}

export const fileNamed = (name, text) => ({ name, mimeType: 'text/plain', buffer: Buffer.from(text) });

const LAYERS = readFileSync(projectPath('samples/gear.gcode'), 'utf8').split(/(?=^;LAYER_CHANGE)/m);

/** The first layers of the sample gear, with `start` ahead of them. */
export const gear = (start = '') => fileNamed('gear.gcode', start + LAYERS.slice(0, 3).join(''));
