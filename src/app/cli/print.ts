// `unring print`: uploads a file, processed unless the printer has the plugin, starts it and follows it.
import { existsSync, readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Command } from 'commander';
import type { ProcessOptions } from '../../core/contract.js';
import { UsageError } from '../../core/errors.js';
import { withScratchFolder } from '../../files/temporary.js';
import { type GcodeInput, checkStoredPath, processedPath, slicedPath } from '../../host/files.js';
import type { PrintChoice } from '../../host/plugin.js';
import type { Printer } from '../../host/printer.js';
import { SavedOption } from './defaults.js';
import { forceOption, openInput } from './job-input.js';
import { JobTerminal, onInterrupt } from './job-terminal.js';
import { examples } from './options.js';
import { type PipelineFlags, pipelineOptions, printChoice, withPipelineOptions } from './pipeline-options.js';
import { openPrinter, type PrinterFlags, withPrinterOptions } from './printer-options.js';
import { warn } from './terminal.js';

interface Flags extends Omit<PipelineFlags, 'profile'>, PrinterFlags {
  profile?: string;
  name?: string;
  follow: boolean;
  force?: boolean;
}

interface Job {
  printer: Printer;
  source: GcodeInput;
  storedPath: string;
  flags: Flags;
  terminal: JobTerminal;
}

export function define(program: Command): void {
  const command = withPrinterOptions(withPipelineOptions(program.command('print')))
    .description('send a sliced file to the printer, and print it with Unring')
    .argument('<input>', 'a G-code file, or - for standard input')
    .option(
      '--name <path>',
      "where to store it in the printer's G-code folder (default: NAME.gcode, or NAME.unring.gcode if processed)",
    )
    .option('--no-follow', 'leave once the print has started')
    .addOption(forceOption())
    .addHelpText(
      'after',
      examples('unring print part.gcode --profile printer.json --printer printer.local:7125'),
    )
    .action(run);
  // The plugin has a profile of its own.
  for (const option of command.options)
    if (option instanceof SavedOption) option.mayStayUnset = option.name() === 'profile';
}

function chooseName(input: string, name: string | undefined, pathFor: (name: string) => string): string {
  try {
    return checkStoredPath(name ?? pathFor(input === '-' ? 'stdin' : basename(input)));
  } catch (error) {
    throw new UsageError(`--name: ${(error as Error).message}`);
  }
}

async function warnOfOtherProfile(printer: Printer, profilePath: string): Promise<void> {
  const { readConfigFile } = await import('../../host/config-folder.js');
  const { withConnection } = await import('../../host/connect.js');
  const { findPluginProfile } = await import('../../host/plugin.js');
  const path = await withConnection(printer, findPluginProfile);
  const ours = existsSync(profilePath) && readFileSync(profilePath, 'latin1');
  if (path && (await readConfigFile(printer, path)) !== ours)
    warn(
      `The plugin prints with its own profile, not ${profilePath}. To change that, upload it as ${path} in the printer's config folder.`,
    );
}

async function sendSliced(
  { printer, source, storedPath, flags, terminal }: Job,
  choice: PrintChoice,
): Promise<string> {
  const { startUntouched } = await import('../../host/print.js');
  if (flags.profile) await warnOfOtherProfile(printer, flags.profile);
  return withScratchFolder(async (folder) => {
    // An upload must know its size, which a pipe does not tell.
    const copy = join(folder, 'sliced.gcode');
    await writeFile(copy, source.bytes);
    return startUntouched(printer, copy, {
      ...choice,
      storedPath,
      onProgress: (stage, fraction) => terminal.update(fraction, stage),
    });
  });
}

async function sendProcessed(
  { printer, source, storedPath, flags, terminal }: Job,
  options?: ProcessOptions,
): Promise<string> {
  const { startPrint } = await import('../../host/print.js');
  const { describeProcessing } = await import('../../advice/report/summary.js');
  if (!options)
    throw new UsageError(
      `--profile is needed, and none is saved for ${printer.address}. Give it, or run "unring setup --printer ${printer.address}" once.`,
    );
  return startPrint(printer, source, {
    ...options,
    storedPath,
    force: flags.force,
    onProgress: (stage, fraction) => terminal.update(fraction, stage),
    onProcessed(summary) {
      terminal.clear();
      if (!summary.alreadyProcessed) console.log(describeProcessing(summary, options).join('\n'));
    },
  });
}

async function run(input: string, flags: Flags): Promise<void> {
  // Loaded late, to keep --help and usage errors quick.
  const { withConnection } = await import('../../host/connect.js');
  const { readFileStamp } = await import('../../host/file-stamp.js');
  const { followPrint } = await import('../../host/follow-print.js');
  const { hasPlugin } = await import('../../host/plugin.js');
  const { profile, name, force } = flags;
  const [asSliced, asProcessed] = [slicedPath, processedPath].map((path) => chooseName(input, name, path));
  const printer = openPrinter(flags);
  const options = profile === undefined ? undefined : pipelineOptions({ ...flags, profile }, input);
  const source = openInput(input);
  let choice = force ? undefined : printChoice(flags);
  if (choice && !(await withConnection(printer, hasPlugin))) choice = undefined;
  if (choice) {
    const { fileStamp, bytes } = await readFileStamp(source.bytes);
    source.bytes = bytes;
    if (fileStamp) choice = undefined;
  }
  const terminal = new JobTerminal();
  try {
    const job = { printer, source, storedPath: choice ? asSliced : asProcessed, flags, terminal };
    const stored = await (choice ? sendSliced(job, choice) : sendProcessed(job, options));
    terminal.clear();
    console.log(`Started ${stored} on ${printer.address}`);
    if (!flags.follow) return;
    onInterrupt((exitCode) => {
      terminal.note('No longer following. The print itself goes on.');
      process.exit(exitCode);
    });
    await followPrint(printer, stored, {
      onProgress: (progress) => terminal.show(progress, 'printing'),
      onWarning: warn,
      onPluginNote: choice && ((message) => terminal.note(message)),
    });
  } finally {
    terminal.clear();
  }
  console.log('The print is complete.');
}
