// The subcommands, under the headings and in the order that `unring --help` shows.
import type { Command } from 'commander';

type Loader = () => Promise<{ define(program: Command): void }>;

const GROUPS: Record<string, Record<string, Loader>> = {
  'Start here:': {
    setup: () => import('./setup.js'),
    ui: () => import('./ui.js'),
  },
  'Printing:': {
    print: () => import('./print.js'),
    process: () => import('./process.js'),
    report: () => import('./report.js'),
  },
  'Measuring again:': {
    check: () => import('./check.js'),
    tune: () => import('./tune.js'),
    motors: () => import('./motors.js'),
    'test-print': () => import('./test-print.js'),
  },
  'Less often needed:': {
    pulses: () => import('./pulses.js'),
    stream: () => import('./stream.js'),
    agent: () => import('./agent.js'),
    compare: () => import('./compare.js'),
    feed: () => import('./feed.js'),
  },
};

/** If the command line's `firstWord` names a command, only that one is loaded, which keeps start-up short. */
export async function defineCommands(program: Command, firstWord?: string): Promise<void> {
  if (firstWord === '--version') return;
  const all = Object.entries(GROUPS).flatMap(([heading, loaders]) =>
    Object.entries(loaders).map(([name, load]) => ({ heading, name, load })),
  );
  const asked = all.filter(({ name }) => name === firstWord);
  for (const { heading, load } of asked.length ? asked : all)
    (await load()).define(program.commandsGroup(heading));
  program.helpCommand('help [command]', "show a command's options and examples");
}
