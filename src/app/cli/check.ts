// `unring check`: measures the gain and the drift on the printer, and with --update corrects the profile.
import type { Command } from 'commander';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { checkOutputs } from '../../files/check-outputs.js';
import { type CheckOptions, checkPlotPath, checkPrinter } from '../workflows/check/check-printer.js';
import { saveSharedResult } from '../workflows/check/shared-result.js';
import { requireSavable, saveToProfile } from '../workflows/save-to-profile.js';
import { saveCheckVerdict } from '../workflows/save-verdicts.js';
import { updatePlugins } from '../workflows/setup/install-plugins.js';
import { type MovingFlags, requireConsent, withMovingOptions } from './moving-options.js';
import { examples, numberBetween, openProfile } from './options.js';
import { openPrinter } from './printer-options.js';
import { withAskingTerminal } from './terminal-hooks.js';

interface CheckFlags extends MovingFlags, CheckOptions {
  update?: boolean;
  output?: string;
}

async function run(flags: CheckFlags): Promise<void> {
  const { speed, accel, update, output = checkPlotPath(flags.profile) } = flags;
  const profile = openProfile(flags.profile);
  if (update) requireSavable(flags.profile);
  checkOutputs({ inputs: [flags.profile], outputs: [output] });
  requireConsent(flags);
  const { verdict, summary, plot, shared, changes, frictionChanges, needsUpdate } = await withAskingTerminal(
    flags,
    (hooks) => checkPrinter(openPrinter(flags), profile, hooks, { speed, accel, measuresFriction: update }),
  );
  console.log(summary);
  for (const line of await saveCheckVerdict(flags.profile, verdict)) console.log(line);
  if (update && changes) {
    await saveToProfile(flags.profile, changes);
    console.log(
      `Updated ${flags.profile}. The figures above are for the old models. Make any processed files again.`,
    );
  } else if (update) {
    if (frictionChanges) await saveToProfile(flags.profile, frictionChanges);
    console.log(`The models in ${flags.profile} were left as they were.`);
    process.exitCode = 1;
  } else if (needsUpdate) console.log('Run "unring check --update" to correct the profile.');
  await writeFileAtomically(output, plot);
  console.log(`The plot is ${output}.`);
  console.log((await saveSharedResult(flags.profile, shared)).text);
  await withAskingTerminal(flags, (hooks) => updatePlugins(openPrinter(flags), flags.profile, hooks));
}

export function define(program: Command): void {
  withMovingOptions(
    program
      .command('check')
      .description('measure whether Unring beats your input shaper, and whether the printer has changed'),
  )
    .option('--update', 'correct the profile for the drift, and measure friction')
    .option('-o, --output <file>', 'the plot (default: NAME.check.svg beside the profile)')
    .option('--speed <mm/s>', "the path's top speed (default: 150)", numberBetween(80, 400))
    .option(
      '--accel <mm/s²>',
      "the path's acceleration (default: max_accel, up to 5000)",
      numberBetween(500, 50_000),
    )
    .addHelpText(
      'after',
      examples('unring check --printer printer.local:7125 --profile printer.json --update'),
    )
    .action(run);
}
