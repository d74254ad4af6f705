// The flags of every command that runs the pipeline.
import type { Command } from 'commander';
import type { ProcessOptions } from '../pipeline/contract.js';
import { numberBetween, openProfile, profileOption } from './options.js';
import { warn } from './terminal.js';

export interface PipelineFlags {
  profile: string;
  timeBudget: number;
  ringFree?: boolean;
  retractDuringTravel?: boolean;
  extruderInverse?: boolean;
}

export function withPipelineOptions(command: Command): Command {
  return command
    .addOption(profileOption())
    .option(
      '--time-budget <percent>',
      'let the print take this much longer, for gentler travels',
      numberBetween(0, 100),
      0,
    )
    .option('--ring-free', 'end each travel so that it leaves the axes still (takes a little longer)')
    .option('--retract-during-travel', 'save time by retracting on the move (effect on stringing untested)')
    .option('--no-extruder-inverse', "leave the filament and pressure advance's smooth time as sliced");
}

/** Loads the profile and turns the flags into the pipeline's options. */
export function pipelineOptions(flags: PipelineFlags): ProcessOptions {
  const { profile, timeBudget, ringFree, retractDuringTravel, extruderInverse } = flags;
  return {
    profile: openProfile(profile),
    timeBudgetPercent: timeBudget,
    ringFree,
    retractDuringTravel,
    extruderInverse,
    onWarning: warn,
  };
}
