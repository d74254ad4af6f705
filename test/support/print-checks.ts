import { expect } from 'vitest';
import { processStream } from '../../src/files/process-into.js';
import { planText } from './gcode.js';
import { inChunks } from './steps.js';

/** The pipeline's output for a text or a buffer, one character per byte. */
export async function processed(content, profile) {
  let text = '';
  for await (const block of processStream(inChunks(content), { profile })) text += block.text;
  return text;
}

/** The same, with the summary and the warnings. */
export async function processedWithNotes(content, profile, options = {}) {
  const warnings = [];
  const blocks = processStream(inChunks(content), {
    profile,
    onWarning: (text) => warnings.push(text),
    ...options,
  });
  for (let text = ''; ;) {
    const { done, value } = await blocks.next();
    if (done) return { text, summary: value, warnings };
    text += value.text;
  }
}

const MOTION = /^\s*(N\d+\s*)?G[0-3](?![\d.])/i;
const SETS_LIMITS = /^\s*(N\d+\s*)?(M204|SET_VELOCITY_LIMIT)/i;

/** Every line that is not a move, and the comments that trail moves. */
function otherLines(text) {
  return text
    .replace(/\n$/, '')
    .split('\n')
    .flatMap((line) => (MOTION.test(line) ? (/;[^]*/.exec(line) ?? []) : [line]));
}

/** The first of the sliced file's other lines that is missing from the output or out of order. */
function firstLostLine(sliced, output) {
  const kept = otherLines(output);
  let next = 0;
  // Among compensated moves, a limit that ours replaces is kept as a comment.
  const isKept = (line, as) => as === line || (as === `; ${line}` && SETS_LIMITS.test(line));
  const indexOf = (line) => {
    while (next < kept.length && !isKept(line, kept[next])) next++;
    return next++;
  };
  return otherLines(sliced).find((line) => indexOf(line) >= kept.length);
}

/** Klipper's two checks on the filament in a move. */
function isRefused({ dx, dy, dz, extrusion, settings }, { extruder }) {
  const filament = extrusion * settings.flowFactor;
  if ((!dx && !dy) || filament < 0) return Math.abs(filament) > extruder.max_extrude_only_distance;
  const mostPerMm = extruder.max_extrude_cross_section / (Math.PI * (extruder.filament_diameter / 2) ** 2);
  return filament > mostPerMm * Math.max(Math.hypot(dx, dy, dz), extruder.nozzle_diameter);
}

function totals(text, profile) {
  const { moves: planned, seconds, end } = planText(text, profile);
  const moves = planned.map(({ move }) => move);
  const { x, y, z, dx, dy, dz } = moves.at(-1);
  return {
    seconds,
    filament: moves.reduce((sum, move) => sum + move.extrusion * move.settings.flowFactor, 0),
    refused: moves.filter((move) => isRefused(move, profile)).length,
    position: [x + dx, y + dy, z + dz],
    settings: end.settings,
  };
}

/** `spareSeconds` allows for the pauses at stops, which outweigh 5% of a print of a few seconds. */
export function expectSamePrint(sliced, output, profile, spareSeconds = 0) {
  const [before, after] = [totals(sliced, profile), totals(output, profile)];
  expect(after.refused, 'moves that Klipper would refuse').toBeLessThanOrEqual(before.refused);
  expect(Math.abs(after.filament - before.filament), 'filament').toBeLessThan(
    1e-4 * Math.max(1, before.filament),
  );
  expect(Math.abs(after.seconds - before.seconds), 'time').toBeLessThan(0.05 * before.seconds + spareSeconds);
  expect(after.position).toEqual(before.position.map((value) => expect.closeTo(value, 3)));
  expect(after.settings).toEqual(before.settings);
  expect(firstLostLine(sliced, output)).toBeUndefined();
}
