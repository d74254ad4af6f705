// The options of `unring tune`.
import { type Command, Option } from 'commander';
import type { AxisName } from '../../calibrate/captures/capture.js';
import { numberBetween } from './options.js';
import { type PrinterFlags, apiKeyOption, printerOption } from './printer-options.js';

export interface TuneOptions extends Partial<PrinterFlags> {
  output: string;
  melt?: string;
  meltFrom?: string;
  /** True for the live test. */
  vibrations?: string | true;
  filament?: string;
  config?: string;
  bed?: string[];
  axis?: AxisName;
  heights?: number[];
  motorVelocity?: number;
  motorAccel?: number;
  freqStart?: number;
  freqEnd?: number;
  hzPerSec?: number;
  accelPerHz?: number;
  refine?: boolean;
  /** False with --no-sweep. */
  sweep: boolean;
  yes?: boolean;
  captures?: string;
}

/** A step that only adds to a profile can do without -o. */
export type TuneFlags = Omit<TuneOptions, 'output'> & { output?: string };

const heightList = (text: string): number[] => text.split(',').map(numberBetween(0, 10_000));

export function addTuneOptions(command: Command): Command {
  return command
    .option('-o, --output <profile>', 'the profile to write, or to update if it exists')
    .option('--melt <readings>', 'the evenest line of each row of "test-print --melt", such as 42,32,20,17')
    .addOption(
      new Option(
        '--melt-from <file>',
        "take the melt from a Kalico config, or from OrcaSlicer's G-code with adaptive pressure advance",
      ).conflicts(['melt', 'config', 'refine', 'vibrations']),
    )
    .option('--filament <name>', 'with a melt: the name that the slicer gives the filament')
    .option(
      '--vibrations [path]',
      'find the speeds at which walls ripple: from a Shake&Tune vibration profile, or with --printer',
    )
    .addOption(
      new Option('--config <printer.cfg>', "read the printer's limits and input shaper").conflicts('printer'),
    )
    .addOption(
      new Option('--axis <axis>', "the axis that was shaken, in place of the captures' names").choices([
        'x',
        'y',
      ]),
    )
    .option(
      '--bed <capture>',
      'the same sweep, recorded on the part that should stand still (repeatable)',
      (path: string, earlier: string[] = []) => [...earlier, path],
    )
    .option('--heights <mm,...>', "the nozzle's height for each capture, in their order", heightList)
    .option('--motor-velocity <mm/s>', 'the speed that the motors can safely reach', numberBetween(1, 1e4))
    .option(
      '--motor-accel <mm/s2>',
      'the acceleration that the motors can safely reach',
      numberBetween(1, 1e6),
    )
    .option(
      '--freq-start <Hz>',
      "the sweep's FREQ_START, if it is not found correctly",
      numberBetween(1, 300),
    )
    .option('--freq-end <Hz>', 'its FREQ_END, or a lower frequency to stop at', numberBetween(10, 300))
    .option('--hz-per-sec <Hz/s>', 'its HZ_PER_SEC', numberBetween(0.05, 10))
    .option('--accel-per-hz <mm/s2/Hz>', 'its ACCEL_PER_HZ', numberBetween(1, 1000))
    .addOption(printerOption())
    .addOption(apiKeyOption())
    .option(
      '--captures <folder>',
      'where --printer saves its sweeps (default: "captures" beside the profile)',
    )
    .option('--refine', 'with --printer: improve the model by repeating a test move')
    .option(
      '--no-sweep',
      "with --printer: keep the profile's models, and only refine them or update the settings",
    )
    .option('-y, --yes', 'let the printer move without asking first');
}
