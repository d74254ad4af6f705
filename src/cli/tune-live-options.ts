// The options of `unring tune` that concern a live printer.
import type { Command } from 'commander';
import { type PrinterFlags, apiKeyOption, printerOption } from './printer-options.js';

export interface LiveOptions extends Partial<PrinterFlags> {
  refine?: boolean;
  /** False with --no-sweep. */
  sweep: boolean;
  yes?: boolean;
  captures?: string;
}

export function addLiveOptions(command: Command): Command {
  return command
    .addOption(printerOption())
    .addOption(apiKeyOption())
    .option(
      '--captures <folder>',
      'where --printer saves its sweeps (default: "captures" beside the profile)',
    )
    .option('--refine', 'with --printer: improve the model by repeating a test move')
    .option('--no-sweep', 'with --refine: start from the existing profile')
    .option('-y, --yes', 'let the printer move without asking first');
}
