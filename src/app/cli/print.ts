// `unring print`: processes a file, uploads it, starts it and follows it.
import { basename } from 'node:path';
import type { Command } from 'commander';
import { UsageError } from '../../core/errors.js';
import { checkStoredPath, processedPath } from '../../host/files.js';
import { forceOption } from './job-input.js';
import { JobTerminal, onInterrupt } from './job-terminal.js';
import { examples } from './options.js';
import { type PipelineFlags, pipelineOptions, withPipelineOptions } from './pipeline-options.js';
import { openPrinter, type PrinterFlags, withPrinterOptions } from './printer-options.js';

interface Flags extends PipelineFlags, PrinterFlags {
  name?: string;
  follow: boolean;
  force?: boolean;
}

export function define(program: Command): void {
  withPrinterOptions(withPipelineOptions(program.command('print')))
    .description('process a sliced file, upload it and print it (recommended)')
    .argument('<input>', 'a G-code file, or - for standard input')
    .option('--name <path>', "where to store it in the printer's G-code folder (default: NAME.unring.gcode)")
    .option('--no-follow', 'leave once the print has started')
    .addOption(forceOption())
    .addHelpText(
      'after',
      examples('unring print part.gcode --profile printer.json --printer printer.local:7125'),
    )
    .action(run);
}

function chooseName(input: string, name: string | undefined): string {
  try {
    return checkStoredPath(name ?? processedPath(input === '-' ? 'stdin' : basename(input)));
  } catch (error) {
    throw new UsageError(`--name: ${(error as Error).message}`);
  }
}

async function run(input: string, flags: Flags): Promise<void> {
  // Loaded late, to keep --help and usage errors quick.
  const { followPrint } = await import('../../host/follow-print.js');
  const { startPrint } = await import('../../host/print.js');
  const { openInput } = await import('./job-input.js');
  const { describeProcessing } = await import('../../advice/report/summary.js');
  const storedPath = chooseName(input, flags.name);
  const printer = openPrinter(flags);
  const options = pipelineOptions(flags, input);
  const terminal = new JobTerminal();
  try {
    const stored = await startPrint(printer, openInput(input), {
      ...options,
      storedPath,
      force: flags.force,
      onProgress: (stage, fraction) => terminal.update(fraction, stage),
      onProcessed(summary) {
        terminal.clear();
        if (!summary.alreadyProcessed) console.log(describeProcessing(summary, options).join('\n'));
      },
    });
    terminal.clear();
    console.log(`Started ${stored} on ${printer.address}`);
    if (!flags.follow) return;
    onInterrupt((exitCode) => {
      terminal.note('No longer following. The print itself goes on.');
      process.exit(exitCode);
    });
    await followPrint(printer, stored, {
      onProgress: (progress) => terminal.show(progress, 'printing'),
      onWarning: options.onWarning,
    });
  } finally {
    terminal.clear();
  }
  console.log('The print is complete.');
}
