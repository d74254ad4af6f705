// `unring agent`: lets macro buttons on the printer print or stream a stored file.
import type { Command } from 'commander';
import { onInterrupt } from './job-terminal.js';
import { examples } from './options.js';
import { type PipelineFlags, pipelineOptions, withPipelineOptions } from './pipeline-options.js';
import { openPrinter, type PrinterFlags, withPrinterOptions } from './printer-options.js';

export function define(program: Command): void {
  withPrinterOptions(withPipelineOptions(program.command('agent')))
    .description("wait for the printer's UNRING_PRINT and UNRING_STREAM macros, and run the files they name")
    .addHelpText('after', examples('unring agent --profile printer.json --printer localhost:7125'))
    .action(run);
}

async function run(flags: PipelineFlags & PrinterFlags): Promise<void> {
  // Loaded late, to keep --help and usage errors quick.
  const { Agent } = await import('../moonraker/agent.js');
  const agent = new Agent(openPrinter(flags), pipelineOptions(flags), console.error);
  onInterrupt(() => agent.stop());
  await agent.run();
}
