// The flags of every command that designs pulses. They parse to `PulseOptions`.
import type { Command } from 'commander';
import { PULSE_COUNT } from '../../klipper/pulses/design.js';
import { numberBetween } from './options.js';

export function withPulseOptions(command: Command): Command {
  return command
    .option(
      '--max-pulses <count>',
      'per axis: 5 for Klipper v0.13.0 and older, 25 for Kalico',
      numberBetween(PULSE_COUNT.least, PULSE_COUNT.most),
      PULSE_COUNT.usual,
    )
    .option(
      '--print-accel <mm/s2>',
      "the highest acceleration to print at with pulses (default: the printer's max_accel)",
      numberBetween(1, 1e6),
    );
}
