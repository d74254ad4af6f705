// The printers and prints that accuracy is simulated on.
import { Buffer } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';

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

/** The figures are taken from the G-code itself, as a printer would read it. */
export async function textOf(processStream, sliced, options) {
  let text = '';
  for await (const block of processStream(Readable.from([Buffer.from(sliced, 'latin1')]), options))
    text += block.text;
  return text;
}
