import { Command } from 'commander';
import { expect, test } from 'vitest';
import { defineCommands } from '../../../src/app/cli/commands.js';

async function programFor(firstWord) {
  const program = new Command('unring');
  await defineCommands(program, firstWord);
  return program;
}

test('the help groups the commands, with those that an owner needs first at the top', async () => {
  const groups = (await programFor('--help'))
    .helpInformation()
    .split('\n\n')
    .map((group) => [group.split('\n')[0], group.match(/(?<=^ {2})[a-z][a-z-]*/gm)])
    .filter(([, names]) => names);
  expect(groups).toEqual([
    ['Start here:', ['setup', 'ui']],
    ['Printing:', ['print', 'process', 'report']],
    ['Measuring again:', ['check', 'tune', 'motors', 'test-print']],
    ['Less often needed:', ['pulses', 'stream', 'agent', 'compare', 'help']],
  ]);
});

test('a command that is asked for is the only one loaded', async () => {
  const names = async (word) => (await programFor(word)).commands.map((command) => command.name());
  expect([await names('check'), await names('feed'), await names('--version')]).toEqual([
    ['check'],
    ['feed'],
    [],
  ]);
  expect(await names('chekc')).toContain('check');
});
