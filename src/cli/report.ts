// `unring report`: simulates a print with and without Unring, and writes the result as a page.
import { stat } from 'node:fs/promises';
import { basename, extname } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import type { PulseOptions } from '../pulses/design.js';
import { UsageError } from '../errors.js';
import { writeFileAtomically } from '../files/atomic-write.js';
import { toSignificantDigits } from '../math/significant-digits.js';
import { readChunks } from '../pipeline/process-file.js';
import { buildReport } from '../report/build-report.js';
import { reportPage } from '../report/page.js';
import { examples } from './options.js';
import { type PipelineFlags, pipelineOptions, withPipelineOptions } from './pipeline-options.js';
import { withPulseOptions } from './pulse-options.js';
import { ProgressBar } from './terminal.js';

interface Options extends PipelineFlags, PulseOptions {
  output?: string;
  json?: boolean;
  layer?: number[];
}

function addLayer(text: string, layers: number[] = []): number[] {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number, counted from 1.');
  return [...layers, Number(text)];
}

/** Where the page goes, if anywhere. */
async function pagePath(input: string, { output, json, profile }: Options): Promise<string | undefined> {
  if (output === '-' && json)
    throw new UsageError('The page and --json cannot both go to standard output. Give -o a file.');
  if (!output && json) return undefined;
  if (!output)
    return input === '-' ? '-' : `${input.slice(0, input.length - extname(input).length)}.report.html`;
  const [page, ...sources] = await Promise.all(
    [output, input, profile].map((path) => stat(path).catch(() => undefined)),
  );
  if (page?.isFile() && sources.some((source) => source?.ino === page.ino && source.dev === page.dev))
    throw new UsageError(`The page would replace ${output}, which it is made from. Give -o another name.`);
  return output;
}

const roundNumbers = (_: string, value: unknown): unknown =>
  typeof value === 'number' ? toSignificantDigits(value, 10) : value;

async function report(input: string, options: Options): Promise<void> {
  const output = await pagePath(input, options);
  const size = (await stat(input).catch(() => undefined))?.size ?? Infinity;
  const bar = new ProgressBar();
  const result = await buildReport(input === '-' ? process.stdin : readChunks(input), {
    ...pipelineOptions(options, input),
    pulses: { maxPulses: options.maxPulses, printAccel: options.printAccel },
    layers: options.layer,
    onProgress: (bytes) => bar.update(bytes / size, 'simulating'),
  }).finally(() => bar.clear());
  if (output) {
    const page = reportPage(result, {
      print: input === '-' ? 'standard input' : basename(input),
      profile: basename(options.profile),
    });
    if (output === '-') process.stdout.write(page);
    else await writeFileAtomically(output, page);
  }
  if (options.json) console.log(JSON.stringify(result.figures, roundNumbers, 2));
  else if (output !== '-') console.log(result.advice.sentence);
  if (output && output !== '-') console.error(`Wrote ${output}`);
}

export function define(program: Command): void {
  withPulseOptions(withPipelineOptions(program.command('report')))
    .description('simulate a print with and without Unring, and show the result as one HTML page')
    .argument('<input>', 'the sliced G-code, or - for standard input')
    .option(
      '-o, --output <file>',
      'the page, or - for standard output (default: beside the input, as .report.html)',
    )
    .option('--json', 'print the figures; without -o, write no page')
    .option(
      '--layer <number>',
      'a layer that the page must have even in a long print; may be repeated',
      addLayer,
    )
    .addHelpText('after', examples('unring report part.gcode --profile my-printer.json -o part.html'))
    .action(report);
}
