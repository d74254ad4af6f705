// `unring agent`: lets macro buttons on the printer measure it, and print or stream a stored file.
import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { UnringError } from '../../core/errors.js';
import type { ProcessOptions } from '../../core/contract.js';
import { onInterrupt } from './job-terminal.js';
import { examples } from './options.js';
import { type PipelineFlags, pipelineOptions, printChoice, withPipelineOptions } from './pipeline-options.js';
import { openPrinter, type PrinterFlags, withPrinterOptions } from './printer-options.js';
import { warn } from './terminal.js';

export function define(program: Command): void {
  withPrinterOptions(withPipelineOptions(program.command('agent')))
    .description('keep running, so that console commands such as UNRING_CALIBRATE work')
    .addHelpText('after', examples('unring agent --profile printer.json --printer localhost:7125'))
    .action(run);
}

async function run(flags: PipelineFlags & PrinterFlags): Promise<void> {
  // Loaded late, to keep --help and usage errors quick.
  const { Agent } = await import('../../host/agent.js');
  const { isBundled } = await import('../../profile/saved-setups.js');
  const { agentMeasurements } = await import('../workflows/agent-measurements.js');
  const printer = openPrinter(flags);
  const hasProfile = (): boolean => existsSync(flags.profile) || isBundled(flags.profile);
  const noProfile = `There is no profile ${flags.profile} yet. UNRING_CALIBRATE makes it.`;
  const processOptions = (): ProcessOptions => {
    if (!hasProfile()) throw new UnringError(noProfile);
    return pipelineOptions(flags);
  };
  // A faulty profile is better found now than at the first print.
  if (hasProfile()) processOptions();
  else warn(noProfile);
  const measurements = agentMeasurements({ address: printer.address, apiKey: flags.apiKey }, flags.profile);
  const agent = new Agent(
    printer,
    { processOptions, printChoice: printChoice(flags), measurements },
    console.error,
  );
  onInterrupt(() => agent.stop());
  await agent.run();
}
