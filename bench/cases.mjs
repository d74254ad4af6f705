// The printers and prints that accuracy is simulated on.
import { readFileSync } from 'node:fs';

export const fixture = (path) => readFileSync(new URL(`../test/fixtures/${path}`, import.meta.url), 'latin1');
export const mean = (list) => Math.exp(list.reduce((sum, value) => sum + Math.log(value), 0) / list.length);

export function printerDocument(name, { advance = 0.04, accel = 7000, ...changes } = {}) {
  const document = JSON.parse(fixture(`printers/${name}.json`));
  return {
    ...document,
    printer: { ...document.printer, max_accel: accel },
    extruder: { ...document.extruder, pressure_advance: advance, pressure_advance_smooth_time: 0.04 },
    ...changes,
  };
}
