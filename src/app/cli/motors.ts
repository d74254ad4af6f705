// `unring motors`: confirms what the motors can do, and saves it in the profile.
import type { Command } from 'commander';
import { UsageError } from '../../core/errors.js';
import { type MotorsOptions, confirmMotors } from '../workflows/confirm-motors.js';
import { requireSavable } from '../workflows/save-to-profile.js';
import { saveMotorsVerdict } from '../workflows/save-verdicts.js';
import { updatePlugins } from '../workflows/setup/install-plugins.js';
import { type MovingFlags, requireConsent, withMovingOptions } from './moving-options.js';
import { examples, numberBetween, openProfile } from './options.js';
import { openPrinter } from './printer-options.js';
import { withAskingTerminal } from './terminal-hooks.js';

async function run(flags: MovingFlags & MotorsOptions): Promise<void> {
  const { from, to, speed } = flags;
  if (from && to && from > to) throw new UsageError('--from is above --to. Give the lower one first.');
  const profile = openProfile(flags.profile);
  requireSavable(flags.profile);
  requireConsent(flags);
  const result = await withAskingTerminal(flags, (hooks) =>
    confirmMotors(openPrinter(flags), profile, hooks, { from, to, speed }),
  );
  console.log(result.summary);
  for (const line of await saveMotorsVerdict(flags.profile, result, { speed })) console.log(line);
  if (result.changes) console.log(`Saved in ${flags.profile}.`);
  else process.exitCode = 1;
  await withAskingTerminal(flags, (hooks) => updatePlugins(openPrinter(flags), flags.profile, hooks));
}

export function define(program: Command): void {
  const accel = numberBetween(200, 100_000);
  withMovingOptions(
    program.command('motors').description('find how hard the motors can accelerate without slipping'),
  )
    .option('--from <mm/s²>', 'the first acceleration to try (default: max_accel, up to 7000)', accel)
    .option('--to <mm/s²>', 'the last one (default: where more would gain little)', accel)
    .option(
      '--speed <mm/s>',
      'the top speed to confirm (default: motors.max_velocity, or else max_velocity)',
      numberBetween(20, 2000),
    )
    .addHelpText('after', examples('unring motors --printer printer.local:7125 --profile printer.json'))
    .action(run);
}
