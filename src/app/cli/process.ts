// `unring process`: rewrites sliced files.
import { statSync } from 'node:fs';
import { join, parse } from 'node:path';
import { type Command, Option } from 'commander';
import { UnringError, UsageError } from '../../core/errors.js';
import { checkOutputs } from '../../files/check-outputs.js';
import { readInput } from '../../files/read-input.js';
import type { ProcessOptions, ProcessSummary } from '../../core/contract.js';
import { processFile } from '../../files/process-file.js';
import { processInto } from '../../files/process-into.js';
import { describeProcessing, summaryData } from '../../advice/report/summary.js';
import { roundedJson } from '../../advice/report/wording.js';
import { assess } from '../../advice/study/assess.js';
import { lossWarning } from '../../advice/verdict-words.js';
import { examples } from './options.js';
import { type PipelineFlags, pipelineOptions, withPipelineOptions } from './pipeline-options.js';
import { ProgressBar } from './terminal.js';

interface Flags extends PipelineFlags {
  output?: string;
  inPlace?: boolean;
  json?: boolean;
}

export function define(program: Command): void {
  withPipelineOptions(program.command('process'))
    .description('rewrite sliced files for a printer without the plugin')
    .argument('<input...>', 'G-code files, or - for standard input')
    .option('-o, --output <file>', 'where to write, or - for standard output (default: NAME.unring.gcode)')
    .addOption(new Option('--in-place', 'replace the input, as a slicer expects').conflicts('output'))
    .option('--json', 'print the summary as JSON, one line for each input')
    .addHelpText('after', examples('unring process part.gcode --profile printer.json'))
    .action(run);
}

async function run(inputs: string[], flags: Flags): Promise<void> {
  if (inputs.length > 1 && flags.output)
    throw new UsageError('-o names one file. Give one input, or leave -o out.');
  if (inputs.includes('-') && (flags.inPlace || inputs.length > 1)) {
    throw new UsageError('Standard input must be the only input, and cannot be changed in place. Use -o.');
  }
  const outputs = inputs.map(
    (input) => flags.output ?? (flags.inPlace || input === '-' ? input : besideInput(input)),
  );
  if (flags.json && outputs.includes('-'))
    throw new UsageError('The G-code and --json cannot both go to standard output. Give -o a file.');
  checkOutputs({ inputs: [...inputs, flags.profile], outputs: flags.inPlace ? [] : outputs });
  const options = pipelineOptions(flags);
  for (const [i, input] of inputs.entries()) {
    try {
      await (flags.json ? processToJson : processToText)(input, outputs[i], options);
    } catch (error) {
      if (!(error instanceof UnringError) || inputs.length === 1) throw error;
      // One bad file does not hold up the others.
      console.error(`unring: ${input}: ${error.message}`);
      process.exitCode = 1;
    }
  }
}

function besideInput(input: string): string {
  const { dir, name } = parse(input);
  return join(dir, `${name}.unring.gcode`);
}

async function processToText(input: string, output: string, options: ProcessOptions): Promise<void> {
  const summary = await convertWithBar(input, output, options);
  const lines = summary.alreadyProcessed
    ? [`${input === '-' ? 'The input' : input} is already processed, so nothing was changed.`]
    : [`Wrote ${output === '-' ? 'standard output' : output}`, ...describeProcessing(summary, options)];
  (output === '-' ? console.error : console.log)(lines.join('\n'));
}

async function processToJson(input: string, output: string, options: ProcessOptions): Promise<void> {
  const warnings: string[] = [];
  const onWarning = (message: string): void => {
    warnings.push(message);
    options.onWarning?.(message);
  };
  const summary = await convertWithBar(input, output, { ...options, onWarning });
  const verdict = assess(options.profile, summary);
  const loss = lossWarning(verdict);
  if (loss) onWarning(loss);
  console.log(roundedJson({ input, output, ...summaryData(summary, options.profile, verdict), warnings }));
}

function convertWithBar(input: string, output: string, options: ProcessOptions): Promise<ProcessSummary> {
  const bar = new ProgressBar();
  let totalBytes: number | undefined;
  const onProgress = (bytes: number): void => {
    if (input !== '-') bar.update(bytes / (totalBytes ??= statSync(input).size), parse(input).base);
  };
  return convert(input, output, { ...options, onProgress }).finally(() => bar.clear());
}

function convert(input: string, output: string, options: ProcessOptions): Promise<ProcessSummary> {
  if (output !== '-') return processFile(input === '-' ? readInput(input) : input, output, options);
  return processInto(readInput(input), (bytes) => new Promise((done) => process.stdout.write(bytes, done)), {
    ...options,
    inputPath: input === '-' ? undefined : input,
  });
}
