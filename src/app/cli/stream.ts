// `unring stream`: compensates a print while it runs.
import type { Command } from 'commander';
import type { StreamControl } from '../../host/stream/types.js';
import { listenForKeys } from './job-keys.js';
import { forceOption } from './job-input.js';
import { JobTerminal, onInterrupt } from './job-terminal.js';
import { examples } from './options.js';
import { type PipelineFlags, pipelineOptions, withPipelineOptions } from './pipeline-options.js';
import { openPrinter, type PrinterFlags, withPrinterOptions } from './printer-options.js';

export function define(program: Command): void {
  withPrinterOptions(withPipelineOptions(program.command('stream')))
    .description("print from this computer, line by line; needs Unring's macros and a steady connection")
    .argument('<input>', 'a G-code file, or - for standard input')
    .addOption(forceOption())
    .addHelpText('after', '\nKeys: p pauses, r resumes, c twice or Ctrl-C cancels.')
    .addHelpText(
      'after',
      examples('unring stream part.gcode --profile printer.json --printer printer.local:7125'),
    )
    .action(run);
}

async function run(input: string, flags: PipelineFlags & PrinterFlags & { force?: boolean }): Promise<void> {
  // Loaded late, to keep --help and usage errors quick.
  const { describeStream, streamPrint } = await import('../../host/stream/stream-print.js');
  const { openPrivateCopy } = await import('./job-input.js');
  const printer = openPrinter(flags);
  const options = pipelineOptions(flags, input);
  const terminal = new JobTerminal();
  let stopListening = (): void => {};
  let interruptedCode: number | undefined;

  function onStart(control: StreamControl): void {
    stopListening = listenForKeys(control, input === '-', (message) => terminal.note(message));
    onInterrupt((exitCode) => {
      interruptedCode = exitCode;
      terminal.note('Cancelling. Press Ctrl-C again to leave without waiting for the printer.');
      control.cancel();
    });
    // A dropped SSH session is no reason to lose a print.
    process.on('SIGHUP', () => {});
    process.stderr.on('error', () => {});
  }

  const result = await streamPrint(printer, await openPrivateCopy(input), {
    ...options,
    force: flags.force,
    onStart,
    onProgress: (progress) =>
      terminal.show(progress, `input line ${progress.inputLine}, underruns ${progress.underruns}`),
  }).finally(() => {
    stopListening();
    terminal.clear();
    if (input === '-') process.stdin.destroy();
  });
  if (result.finished) return console.log(describeStream(result));
  console.error(`unring: ${printer.error(describeStream(result)).message}`);
  process.exitCode = interruptedCode ?? 1;
}
