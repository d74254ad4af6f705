import { printerProfile } from '../../support/files.js';

const SV08 = printerProfile('sv08');

/** A CoreXY printer about which everything is known, with `printer` merged into that section. */
export const knownPrinter = ({ printer = {}, ...changes } = {}) =>
  printerProfile('sv08', {
    printer: { ...SV08.printer, ...printer },
    extruder: { ...SV08.extruder, pressure_advance: 0, pressure_advance_smooth_time: 0.04 },
    config_macros: {},
    other_toolheads: [],
    ...changes,
  });

export const START = 'G90\nM83\nSET_KINEMATIC_POSITION X=100 Y=100 Z=0.2\nG1 F6000\n';

/** A square from X100 Y100, with `between` after each side but the last. */
export const square = (side = 12, between = '') =>
  [
    [100 + side, 100],
    [100 + side, 100 + side],
    [100, 100 + side],
    [100, 100],
  ]
    .map(([x, y]) => `G1 X${x} Y${y} E${(0.033 * side).toFixed(5)} F9000\n`)
    .join(between);

/** Narrow infill, whose short lines never reach their speed. */
export const zigzag = (lines = 12, length = 4) =>
  Array.from({ length: lines }, (_, i) => {
    const [x, y] = [i % 2 ? 100 : 100 + length, 100 + 0.45 * i];
    return `G1 X${x} Y${y.toFixed(2)} E${(0.033 * length).toFixed(5)} F15000\n`;
  }).join('');

export const linesMatching = (text, pattern) => text.split('\n').filter((line) => pattern.test(line));
