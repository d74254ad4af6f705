// The options of the commands that move a printer to measure it against its profile.
import type { Command } from 'commander';
import { UsageError } from '../../core/errors.js';
import { profileOption } from './options.js';
import { type PrinterFlags, withPrinterOptions } from './printer-options.js';

export interface MovingFlags extends PrinterFlags {
  profile: string;
  yes?: boolean;
}

export function withMovingOptions(command: Command): Command {
  return withPrinterOptions(command)
    .addOption(profileOption())
    .option('-y, --yes', 'let the printer move without asking first');
}

export function requireConsent({ yes }: { yes?: boolean }): void {
  if (!yes && !process.stdin.isTTY)
    throw new UsageError(
      'This moves the printer, and there is no terminal to ask at. Add --yes to allow it.',
    );
}
