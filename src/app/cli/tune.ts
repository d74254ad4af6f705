// `unring tune`: makes a profile from captures of Klipper's resonance test.
import type { Command } from 'commander';
import { examples } from './options.js';
import { type TuneFlags, addTuneOptions } from './tune-options.js';

export function define(program: Command): void {
  addTuneOptions(program.command('tune'))
    .description("measure the printer's resonances or a filament, and save them in its profile")
    .argument('[captures...]', 'raw or spectrum CSV, Shake&Tune .stdata, or frequency-response CSV')
    .addHelpText(
      'after',
      examples(
        'unring tune raw_data_x_*.csv raw_data_y_*.csv --config printer.cfg -o printer.json',
        'unring tune --printer http://printer.local -o printer.json',
        'unring tune --melt 42,32,20,17 --filament "Generic PLA"',
      ),
    )
    .action(async (captures: string[], options: TuneFlags) =>
      (await import('./tune-run.js')).runTune(captures, options),
    );
}
