// `unring report`: simulates a print with and without Unring, and writes the result as a page.
import { stat } from 'node:fs/promises';
import { extname } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { type Command, InvalidArgumentError } from 'commander';
import type { PulseOptions } from '../../klipper/pulses/design.js';
import { UsageError } from '../../core/errors.js';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { checkOutputs } from '../../files/check-outputs.js';
import { readInput } from '../../files/read-input.js';
import { simulatedOn, roundedJson } from '../../advice/report/wording.js';
import { makeReport } from '../workflows/report.js';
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
function pagePath(input: string, { output, json }: Options): string | undefined {
  if (output === '-' && json)
    throw new UsageError('The page and --json cannot both go to standard output. Give -o a file.');
  if (output || json) return output;
  return input === '-' ? '-' : `${input.slice(0, input.length - extname(input).length)}.report.html`;
}

/** A signal's handler would wait seconds for the simulation, and until the page is written there is nothing to tidy up. */
async function stoppableAtOnce<Result>(work: () => Promise<Result>): Promise<Result> {
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  const handlers = signals.flatMap((signal) =>
    process.listeners(signal).map((handler) => ({ signal, handler })),
  );
  for (const { signal, handler } of handlers) process.off(signal, handler);
  try {
    return await work();
  } finally {
    for (const { signal, handler } of handlers) process.on(signal, handler);
  }
}

async function report(input: string, options: Options): Promise<void> {
  const output = pagePath(input, options);
  try {
    checkOutputs({ inputs: [input, options.profile], outputs: [output] });
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
  // Simulating leaves much garbage and keeps little, and V8 would let the heap grow fourfold before collecting it.
  setFlagsFromString('--heap-growing-percent=40');
  setFlagsFromString('--no-allocation-site-pretenuring');
  const bar = new ProgressBar();
  const inputBytes = (await stat(input).catch(() => undefined))?.size;
  const { verdict, advice, next, figures, html } = await stoppableAtOnce(() =>
    makeReport(readInput(input), {
      ...pipelineOptions(options, input),
      names: { print: input, profile: options.profile },
      inputBytes,
      pulses: { maxPulses: options.maxPulses, printAccel: options.printAccel },
      layers: options.layer,
      page: output !== undefined,
      onProgress: (fraction, label) => bar.update(fraction, label),
    }),
  ).finally(() => bar.clear());
  if (output === '-') process.stdout.write(html);
  else if (output) await writeFileAtomically(output, html);
  if (options.json) console.log(roundedJson(figures, 2));
  else if (output !== '-')
    console.log(
      `${advice.sentence}\n${advice.visibility}\n${simulatedOn(verdict.effects).caution}\nNext: ${next}`,
    );
  if (output && output !== '-') console.error(`Wrote ${output}`);
}

export function define(program: Command): void {
  withPulseOptions(withPipelineOptions(program.command('report')))
    .description('simulate a print with and without Unring, as a web page')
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
