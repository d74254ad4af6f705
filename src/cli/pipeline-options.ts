// The flags of every command that runs the pipeline.
import type { Command } from 'commander';
import type { ProcessOptions } from '../pipeline/contract.js';
import { numberBetween, openProfile, profileOption } from './options.js';
import { warn } from './terminal.js';

export interface PipelineFlags {
  profile: string;
  timeBudget: number;
}

export function withPipelineOptions(command: Command): Command {
  return command
    .addOption(profileOption())
    .option(
      '--time-budget <percent>',
      'let the print take this much longer, for gentler travels',
      numberBetween(0, 100),
      0,
    );
}

/** Loads the profile and turns the flags into the pipeline's options. */
export function pipelineOptions(flags: PipelineFlags): ProcessOptions {
  return { profile: openProfile(flags.profile), timeBudgetPercent: flags.timeBudget, onWarning: warn };
}
