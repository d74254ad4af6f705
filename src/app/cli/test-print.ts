// `unring test-print`: writes a tower that shows the owner's shaper and Unring side by side, or the melt pattern.
import { type Command, InvalidArgumentError } from 'commander';
import { UsageError } from '../../core/errors.js';
import { checkOutputs } from '../../files/check-outputs.js';
import { type TestPrintOptions, writeTestPrint } from '../workflows/test-print.js';
import { shellWord } from '../../advice/report/next-command.js';
import { examples, numberBetween, openProfile, profileOption } from './options.js';
import { withTerminal } from './terminal-hooks.js';

interface TestPrintFlags extends TestPrintOptions {
  profile: string;
  output: string;
  advance?: number[];
  melt?: boolean;
}

const MOST_ADVANCES = 8;

function numberList(least: number, most: number, [fewest, longest]: number[]): (text: string) => number[] {
  return (text) => {
    const numbers = text.split(',').map(numberBetween(least, most));
    if (numbers.length >= fewest && numbers.length <= longest) return numbers;
    throw new InvalidArgumentError(
      `Give ${fewest < longest ? 'up to ' : ''}${longest} numbers, with commas between.`,
    );
  };
}

const withLineFeeds = (code: string): string => code.replaceAll('\\n', '\n');

async function run(flags: TestPrintFlags): Promise<void> {
  const { output, advance: advances } = flags;
  if (output === '-') throw new UsageError('The test print is written to a file. Give -o a path.');
  const profile = openProfile(flags.profile);
  checkOutputs({ inputs: [flags.profile], outputs: [output] });
  if (flags.melt) {
    const { writeMeltPattern } = await import('../workflows/melt.js');
    const { summary, filament } = await withTerminal((hooks) =>
      writeMeltPattern(output, profile, { ...flags, advances }, hooks),
    );
    const next = `unring tune --melt A,B,C,D -o ${shellWord(flags.profile)} --filament ${shellWord(filament ?? 'NAME')}`;
    return console.log(`Wrote ${output}.\n${summary}\nThen put the four numbers into: ${next}`);
  }
  const { summary } = await withTerminal((hooks) =>
    writeTestPrint(output, profile, { ...flags, advances }, hooks),
  );
  console.log(`Wrote ${output}.\n${summary}`);
}

export function define(program: Command): void {
  program
    .command('test-print')
    .description('make a tower that compares Unring with your shaper, or a pattern that measures a filament')
    .requiredOption('-o, --output <file>', 'the G-code file to write')
    .addOption(profileOption())
    .option('--melt', "write the flat pattern that measures a filament's melt instead")
    .option('--like <file>', 'a sliced file to take the temperatures, fan, and start and end code from')
    .option('--nozzle-temp <°C>', "the nozzle's temperature", numberBetween(150, 500))
    .option('--bed-temp <°C>', "the bed's temperature, or 0", numberBetween(0, 200))
    .option('--fan <percent>', 'the fan after the first layer', numberBetween(0, 100))
    .option('--start <gcode>', 'the start code, with \\n between lines', withLineFeeds)
    .option('--end <gcode>', 'the end code', withLineFeeds)
    .option(
      '--advance <list>',
      'a pressure advance for each compensated band, or with --melt the one that its rows lie around',
      numberList(0, 2, [1, MOST_ADVANCES]),
    )
    .option(
      '--speed <mm/s>',
      'of the walls (default: 100, or less for a wide nozzle)',
      numberBetween(10, 1000),
    )
    .option('--accel <mm/s²>', 'of the walls (default: max_accel, up to 5000)', numberBetween(100, 100_000))
    .option(
      '--centre <x,y>',
      'where it stands (default: the middle of the bed)',
      numberList(-10_000, 10_000, [2, 2]),
    )
    .addHelpText(
      'after',
      examples(
        'unring test-print -o tower.gcode --like part.gcode',
        'unring test-print -o tower.gcode --like part.gcode --advance 0.03,0.04,0.05',
        'unring test-print --melt -o melt.gcode --like part.gcode',
        'unring test-print -o tower.gcode --nozzle-temp 210 --bed-temp 60 --fan 100 --start G28 --end PRINT_END',
      ),
    )
    .action(run);
}
