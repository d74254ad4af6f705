// Writes a test tower, and reads back what the printer would have in force for each of its moves.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeTestPrint } from '../../../src/app/workflows/test-print.js';
import { printerProfile, scratchFolder } from '../../support/files.js';
import { stepsOf } from '../../support/steps.js';

const BED = { position_min: 0, position_max: 220 };
export const towerProfile = (changes = {}, extruder = {}) =>
  printerProfile('bedslinger', {
    extruder: {
      pressure_advance: 0.04,
      pressure_advance_smooth_time: 0.04,
      max_extrude_only_accel: 2000,
      ...extruder,
    },
    stepper_x: BED,
    stepper_y: BED,
    ...changes,
  });

export const BY_FLAGS = { nozzleTemp: 210, bedTemp: 60, fan: 100, start: 'G28', end: 'M104 S0' };

/** `options.sliced` is the text of a file for `like`. */
export async function tower({ sliced, ...options }, profile = towerProfile()) {
  const folder = scratchFolder();
  const [path, like] = [join(folder, 'tower.gcode'), join(folder, 'like.gcode')];
  if (sliced) writeFileSync(like, sliced);
  const warnings = [];
  const onWarning = (message) => warnings.push(message);
  const { summary } = await writeTestPrint(
    path,
    profile,
    { like: sliced && like, ...options },
    { onWarning },
  );
  const lines = readFileSync(path, 'latin1').split('\n');
  const steps = stepsOf(lines, profile);
  const moves = [...steps.moves, ...steps.lines.flatMap(({ presumedMoves }) => presumedMoves ?? [])];
  moves.sort((a, b) => a.lineNumber - b.lineNumber);
  const [first, last] = ['; band 1: S', '; end of the tower'].map((line) => lines.indexOf(line) + 1);
  return {
    ...{ path, lines, summary, warnings, end: steps.end },
    printed: moves.filter(
      (move) =>
        move.lineNumber > first && move.lineNumber < last && move.extrusion > 0 && (move.dx || move.dy),
    ),
    after: moves.filter((move) => move.lineNumber > last),
  };
}
