#!/usr/bin/env node
// The `unring` command: picks the subcommand and turns failures into exit codes.
import { constants } from 'node:os';
import { Command, CommanderError } from 'commander';
import { UnringError, UsageError } from '../../core/errors.js';
import { VERSION } from '../../core/version.js';
import { defineCommands } from './commands.js';
import { fillInDefaults } from './defaults.js';

// Leaving through process.exit lets temporary files be removed. A command with its own handler stops itself.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
  process.on(signal, () => {
    if (process.listenerCount(signal) === 1) process.exit(128 + constants.signals[signal]);
  });
}

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE')
    console.error(`unring: Cannot write to standard output (${error.code}). Check where it leads.`);
  process.exit(1);
});

const program = new Command('unring')
  .description('Sharper corners and less ringing on a Klipper printer.')
  .version(VERSION)
  .showHelpAfterError('Add --help to see the usage.')
  .hook('preAction', (_, command) => fillInDefaults(command))
  .exitOverride();

try {
  await defineCommands(program, process.argv[2]);
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode ? 2 : 0;
  else if (error instanceof UnringError) {
    console.error(`unring: ${error.message}`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  } else throw error;
}
