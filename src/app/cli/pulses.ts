// `unring pulses`: designs pulses for the Klipper plugin and prints them as a config section.
import type { Command } from 'commander';
import { pulsesConfigSection, type PulseOptions, designWithErrors } from '../../klipper/pulses/design.js';
import { estimatePulseGain } from '../../advice/study/compare.js';
import { examples, openProfile, profileOption } from './options.js';
import { withPulseOptions } from './pulse-options.js';
import { errorTable, headroomAdvice, pulseWarnings } from './pulses-advice.js';
import { warn } from './terminal.js';

interface Options extends PulseOptions {
  profile: string;
  json?: boolean;
}

function run(options: Options): void {
  const profile = openProfile(options.profile);
  const design = designWithErrors(profile, options);
  const gain = estimatePulseGain(profile, design);
  const warnings = pulseWarnings(profile, design, gain, options);
  if (options.json) {
    console.log(JSON.stringify({ ...design.pulses, pressure_advance_smooth_time: design.smoothSeconds }));
    return warnings.forEach(warn);
  }
  // Everything but the section is a comment, so the whole output can be pasted or saved.
  const comments = [
    errorTable(profile, design, gain),
    ...headroomAdvice(profile, design, options),
    ...warnings,
  ];
  console.log(comments.join('\n\n').replace(/^/gm, '# ').replace(/ +$/gm, ''));
  console.log(pulsesConfigSection(profile, design));
  if (!process.stdout.isTTY) warnings.forEach(warn);
}

export function define(program: Command): void {
  const command = program
    .command('pulses')
    .description('design a custom input shaper for the pulse plugin')
    .addOption(profileOption());
  withPulseOptions(command)
    .option('--json', 'print only the amplitudes, the times and the smooth time in seconds, as JSON')
    .addHelpText(
      'after',
      examples(
        'unring pulses --profile my-printer.json > unring-pulses.cfg',
        'unring pulses --profile my-printer.json --max-pulses 5 --print-accel 4000',
      ),
    )
    .action(run);
}
