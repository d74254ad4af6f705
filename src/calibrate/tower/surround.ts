// The G-code before and after the tower, from what the user gave. Nothing in it is guessed.
import { UsageError } from '../../core/errors.js';
import { isMotionCommand, parseCommand } from '../../core/gcode/command.js';
import { formatNumber } from '../../core/gcode/format-number.js';
import { Words } from '../../core/gcode/words.js';
import type { SlicedExample } from './sliced-example.js';

/** Each of these takes the place of the example's. */
export interface SurroundOptions {
  /** In °C. A bed at 0 is left alone. */
  nozzleTemp?: number;
  bedTemp?: number;
  /** In percent, from the second layer on. */
  fan?: number;
  /** G-code, with line feeds. */
  start?: string;
  end?: string;
}

export interface Surround {
  start: string[];
  priming: string[];
  afterFirstLayer: string[];
  end: string[];
}

const NEEDED = {
  nozzleTemp: '--nozzle-temp',
  bedTemp: '--bed-temp',
  start: '--start',
  end: '--end',
} as const;
const PLACEHOLDER = /\{[^}]*\}|\[\w+\]/;
/** A temperature fit for printing, in a heater's command or among a macro's parameters. */
const HEATS_NOZZLE = /^(M10[49]\b.*S|(?![GM]\d)\w+ .*[=A-Z])["']?(1[6-9]|[2-4]\d)\d(?!\d)/i;
const GIVES_PRINT_AREA = /\b(AREA_START|MESH_MIN|PRINT_MIN|SIZE|X0|MINX|BED_MESH_CALIBRATE.*ADAPTIVE)=/i;

function linesOf(code: string, flag: string): string[] {
  const lines = Buffer.from(code)
    .toString('latin1')
    .split(/[\r\n]+/);
  const unfilled = lines.map((line) => PLACEHOLDER.exec(line.split(';')[0])).find(Boolean);
  if (unfilled)
    throw new UsageError(`${flag} has the slicer's placeholder ${unfilled[0]}. Write the value itself.`);
  return lines.map((line) => line.trim()).filter(Boolean);
}

const heat = (command: string, degrees: number | undefined): string[] =>
  degrees ? [`${command} S${formatNumber(degrees, 1)}`] : [];

export function surroundOf(
  example: SlicedExample | undefined,
  options: SurroundOptions,
  onWarning: (message: string) => void,
): Surround {
  const missing = Object.entries(NEEDED).filter(([key]) => options[key as keyof typeof NEEDED] === undefined);
  if (!example && missing.length)
    throw new UsageError(
      `Temperatures and start and end code are never guessed. Give one of your sliced files with --like, or add ${missing.map(([, flag]) => flag).join(', ')}.`,
    );
  const { nozzleTemp, bedTemp } = options;
  const code = options.start === undefined ? (example?.start ?? []) : linesOf(options.start, '--start');
  const heatsItself = code.some((line) => HEATS_NOZZLE.test(line));
  if (!heatsItself && !nozzleTemp)
    throw new UsageError(
      'The start code gives no temperature for the nozzle. Add --nozzle-temp and --bed-temp.',
    );
  if (code.some((line) => GIVES_PRINT_AREA.test(line)))
    onWarning(
      "The start code names a print's area, for its mesh or its purge line. Check that this suits the test print's place.",
    );
  const fan = options.fan === undefined ? example?.climate.fan : 2.55 * options.fan;
  if (fan === undefined) onWarning('The fan is left as the start code sets it. For PLA, add --fan 100.');

  const waits = [...heat('M190', bedTemp), ...heat('M109', nozzleTemp)];
  return {
    // Start code may purge, so it needs a hot nozzle. One that heats by itself may want to probe cold first.
    start: [...(heatsItself ? [] : waits), ...code, ...waits],
    priming: options.start === undefined ? (example?.priming ?? []) : [],
    afterFirstLayer: [
      ...heat('M104', nozzleTemp === undefined ? example?.climate.nozzle : 0),
      ...heat('M140', bedTemp === undefined ? example?.climate.bed : 0),
      ...(fan === undefined ? [] : [`M106 S${formatNumber(fan, 0)}`]),
    ],
    end: options.end === undefined ? (example?.end ?? []) : linesOf(options.end, '--end'),
  };
}

/** End code is written for some other print's height. Here it may take the nozzle no lower than `leastZ`. */
export function keptAbove(lines: readonly string[], leastZ: number): string[] {
  let isAbsolute = true;
  return lines.map((line) => {
    const command = parseCommand(line);
    if (/^G9[01]$/.test(command.name)) isAbsolute = command.name === 'G90';
    const z = isMotionCommand(command) ? new Words(command).number('Z') : undefined;
    const least = isAbsolute ? leastZ : 0;
    return z === undefined || z >= least ? line : line.replace(/Z\s*[-+.\d]+/i, `Z${formatNumber(least, 3)}`);
  });
}
