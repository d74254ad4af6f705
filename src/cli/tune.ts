// `unring tune`: makes a profile from captures of Klipper's resonance test.
import { type Command, Option } from 'commander';
import type { AxisName } from '../tuning/captures/capture.js';
import { examples, numberBetween } from './options.js';
import { type LiveOptions, addLiveOptions } from './tune-live-options.js';

export interface TuneCommandOptions extends LiveOptions {
  output: string;
  config?: string;
  axis?: AxisName;
  heights?: number[];
  motorVelocity?: number;
  motorAccel?: number;
  freqStart?: number;
  freqEnd?: number;
  hzPerSec?: number;
  accelPerHz?: number;
}

const heightList = (text: string): number[] => text.split(',').map(numberBetween(0, 10_000));

export function define(program: Command): void {
  const command = program
    .command('tune')
    .description("make a profile from captures of Klipper's resonance test")
    .argument('[captures...]', 'raw or spectrum CSV, Shake&Tune .stdata, or frequency-response CSV')
    .requiredOption('-o, --output <profile>', 'the profile to write, or to update if it exists')
    .addOption(
      new Option('--config <printer.cfg>', "read the printer's limits and input shaper").conflicts('printer'),
    )
    .addOption(
      new Option('--axis <axis>', "the axis that was shaken, in place of the captures' names").choices([
        'x',
        'y',
      ]),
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
    .option('--accel-per-hz <mm/s2/Hz>', 'its ACCEL_PER_HZ', numberBetween(1, 1000));
  addLiveOptions(command);
  command
    .addHelpText(
      'after',
      examples(
        'unring tune raw_data_x_*.csv raw_data_y_*.csv --config printer.cfg -o printer.json',
        'unring tune --printer http://printer.local -o printer.json',
      ),
    )
    .action(async (captures: string[], options: TuneCommandOptions) => {
      const isLive = options.printer !== undefined || options.refine || !options.sweep;
      if (isLive) await (await import('./tune-live.js')).tuneLive(captures, options);
      else await (await import('./tune-files.js')).tuneFromFiles(captures, options);
    });
}
