// The flags of every command that runs the pipeline.
import type { Command } from 'commander';
import { UsageError } from '../../core/errors.js';
import type { ProcessOptions } from '../../core/contract.js';
import type { PrintChoice } from '../../host/plugin.js';
import { numberBetween, openProfile, profileOption } from './options.js';
import { warn } from './terminal.js';

export interface PipelineFlags {
  profile: string;
  faster?: boolean;
  minLayerTime?: number;
  timeBudget: number;
  ringFree?: boolean;
  retractDuringTravel?: boolean;
  extruderInverse?: boolean;
  filament?: string;
  avoidRipple?: boolean;
}

export function withPipelineOptions(command: Command): Command {
  return command
    .addOption(profileOption())
    .option('--faster', "spend the accuracy on time: print sooner at your input shaper's quality")
    .option(
      '--min-layer-time <seconds>',
      "with --faster, the shortest that a layer may become (default: the file's own, or 5)",
      numberBetween(0, 600),
    )
    .option(
      '--time-budget <percent>',
      'let the print take this much longer, for gentler travels',
      numberBetween(0, 100),
      0,
    )
    .option('--ring-free', 'end each travel so that it leaves the axes still (takes a little longer)')
    .option('--retract-during-travel', 'save time by retracting on the move (effect on stringing untested)')
    .option(
      '--filament <name>',
      "use the profile's melt of this name (default: the filament that the file names)",
    )
    .option('--no-avoid-ripple', 'leave walls at their sliced speeds, even where the belts ripple them')
    .option('--no-extruder-inverse', "leave the filament and pressure advance's smooth time as sliced");
}

/** The flags as the printer's plugin takes them. Undefined if one of them needs a processed file. */
export function printChoice(flags: Omit<PipelineFlags, 'profile'>): PrintChoice | undefined {
  const { minLayerTime, timeBudget, ringFree, retractDuringTravel, extruderInverse, avoidRipple } = flags;
  const turnsOn = minLayerTime !== undefined || timeBudget || ringFree || retractDuringTravel;
  if (turnsOn || extruderInverse === false || avoidRipple === false) return undefined;
  return { mode: flags.faster ? 'faster' : undefined, filament: flags.filament };
}

/** Loads the profile and turns the flags into the pipeline's options. */
export function pipelineOptions(flags: PipelineFlags, input?: string): ProcessOptions {
  if (flags.minLayerTime !== undefined && !flags.faster)
    throw new UsageError('--min-layer-time applies only with --faster. Add that, or leave it out.');
  const { profile, timeBudget, ringFree, retractDuringTravel, extruderInverse } = flags;
  return {
    profile: { ...openProfile(profile), ...(flags.avoidRipple === false && { avoid_ripple: false }) },
    faster: flags.faster,
    minLayerSeconds: flags.minLayerTime,
    ...(input && input !== '-' && { inputPath: input }),
    timeBudgetPercent: timeBudget,
    ringFree,
    retractDuringTravel,
    extruderInverse,
    filament: flags.filament,
    onWarning: warn,
  };
}
