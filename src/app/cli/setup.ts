// `unring setup`: the whole first run, through Moonraker.
import { type Command, Option } from 'commander';
import { UnringError, UsageError } from '../../core/errors.js';
import { STEP_TITLES, type SetupHooks } from '../workflows/setup/findings.js';
import { examples, numberBetween } from './options.js';
import { openPrinter, type PrinterFlags, withPrinterOptions } from './printer-options.js';
import { withAskingTerminal } from './terminal-hooks.js';

interface Flags extends PrinterFlags {
  profile?: string;
  macrosOnly?: boolean;
  plugin?: boolean;
  pulses?: number;
  undo?: boolean;
  yes?: boolean;
}

export function define(program: Command): void {
  withPrinterOptions(program.command('setup'))
    .description('install Unring on your printer, and measure the printer')
    .option('--profile <file>', 'where to save the profile (default: in your config folder)')
    .option('--macros-only', 'only install or update the macros; nothing moves')
    // For install.sh, which links the plugins' code first. Given --pulses, the config is made to match both.
    .addOption(new Option('--plugin').hideHelp())
    .addOption(new Option('--pulses <count>').argParser(numberBetween(0, 25)).hideHelp())
    .addOption(new Option('--undo', 'take the macros out and forget the printer').conflicts('profile'))
    .option('-y, --yes', 'answer yes to every question')
    .addHelpText('after', examples('unring setup --printer printer.local:7125', 'unring setup --undo'))
    .action(run);
}

const PRINTING: Pick<SetupHooks, 'onStep' | 'onFinding'> = {
  onStep: (step) => console.error(`\n== ${STEP_TITLES[step]}`),
  onFinding: ({ text, details = [] }) => console.log([...details, ...text].join('\n')),
};

async function run(flags: Flags): Promise<void> {
  // Loaded late, to keep --help and usage errors quick.
  const { withConnection } = await import('../../host/connect.js');
  const { profilePathFor } = await import('../../profile/saved-setups.js');
  const { requirePrintable } = await import('../../core/model/do-not-print.js');
  const { loadProfile } = await import('../../profile/load.js');
  const { installMacros } = await import('../workflows/setup/install-macros.js');
  const { installPlugins } = await import('../workflows/setup/install-plugins.js');
  const { hasPlugin } = await import('../../host/plugin.js');
  const { setUpPrinter, undoSetup } = await import('../workflows/setup/set-up-printer.js');
  const { slicerLine } = await import('../workflows/setup/slicer-line.js');
  const printer = openPrinter(flags);
  if (!flags.yes && !process.stdin.isTTY)
    throw new UsageError(
      'This changes the printer, and there is no terminal to ask at. Add --yes to allow it.',
    );
  await withAskingTerminal(flags, async (hooks) => {
    if (flags.undo) return undoSetup(printer, hooks);
    const profile = flags.profile ?? profilePathFor(printer.address);
    if (flags.macrosOnly) {
      const { plugin = false, pulses } = flags;
      return withConnection(printer, async (socket) => {
        if (!(await installMacros(socket, hooks))) return void (process.exitCode = 1);
        console.log('The macros are in place.');
        if (pulses !== undefined)
          await installPlugins(socket, { plugin, pulses, profilePath: profile }, hooks);
      });
    }
    const findings = await setUpPrinter(printer, profile, { ...hooks, ...PRINTING });
    console.log(`\nSaved ${profile} as your default profile, with its plots beside it.`);
    if (findings.some(({ outcome }) => outcome === 'bad'))
      throw new UnringError('Do not print with it yet. Put the problem above right, and run setup again.');
    requirePrintable(loadProfile(profile));
    if (await withConnection(printer, hasPlugin))
      return console.log('The printer has the plugin, so print your sliced files as you always have.');
    console.log(
      'To print a sliced file: unring print part.gcode\n' +
        `Or give your slicer this post-processing line (docs/guides/without-the-plugin.md says where):\n\n${slicerLine(profile)}`,
    );
  });
}
