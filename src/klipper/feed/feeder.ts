// Answers the [unring] plugin for one print. Each run is a pipeline that starts from a reading of the printer. It goes
// on past macros on a guess of what they do, and the plugin starts another run when a guess turns out wrong.
import { createReadStream, openSync, readSync, statSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import type { PipelineOptions, PipelineTotals } from '../../core/contract.js';
import { UnringError } from '../../core/errors.js';
import { inspectHead } from '../../core/gcode/head.js';
import { GcodeReader } from '../../core/gcode/reader.js';
import { whyNotPrint } from '../../core/model/do-not-print.js';
import { chooseMelt } from '../../core/model/melt-choice.js';
import { Pipeline } from '../../core/pipeline.js';
import { FeatureReader, isLabel } from '../../core/plan/faster/features.js';
import { knowsMotors } from '../../core/plan/motor-limits.js';
import { FaceChooser } from '../../core/plan/quiet-speed.js';
import { avoidsRipple } from '../../core/plan/wall-speeds.js';
import { MODELLED_KINEMATICS } from '../../core/plan/warnings/printer-warnings.js';
import { withReadAhead } from '../../files/read-ahead.js';
import type { Profile } from '../../profile/schema.js';
import { BlockCutter } from './block-cutter.js';
import { LivePrinter } from './live-printer.js';
import { type Answer, type Configuration, PROTOCOL, type Request, type RunStart } from './messages.js';

/** A new request is noticed between two reads. */
const READ_BYTES = 2048;
const LONGEST_LINE_BYTES = 2 ** 20;
/** A run's first moves are held until there are this many seconds of them, so that Klipper's queue fills at once. */
const [FIRST_SECONDS, MOST_HELD_BYTES] = [1.5, 2 ** 16];
/** The first layers show the limits that the file usually has. */
const FEATURE_BYTES = 2 ** 21;
/** How far back a run looks for the slicer's label of its first line. */
const LABEL_BYTES = 2 ** 20;

export interface FeederOptions {
  path: string;
  openProfile(): Profile;
  /** What shows that the measurements no longer hold on this printer, if anything does. */
  misfit(measured: Profile, live: Profile): string | undefined;
  describeGain(profile: Profile, totals: PipelineTotals): string;
  write(text: string): void;
}

interface Print {
  printer: LivePrinter;
  descriptor: number;
  readAhead: Partial<PipelineOptions>;
}

export class Feeder {
  private configuration: Configuration | undefined;
  private print: Promise<Print> | undefined;
  private run = 0;
  /** It outlasts a run, since how far a move may be sped up depends on the layers before. */
  private features: FeatureReader | undefined;
  /** So does this, since a wall keeps the speed of the layer below. */
  private wallChooser: FaceChooser | undefined;
  /** The run that got furthest stands for the print in its gain. */
  private longest: { pipeline: Pipeline; profile: Profile; cutter: BlockCutter } | undefined;

  constructor(private readonly options: FeederOptions) {}

  /** Resolves once the request has been answered in full, or overtaken by the next. */
  async take(request: Request): Promise<void> {
    if ('open' in request) {
      this.configuration = request.open;
      return;
    }
    const { run, start } = request;
    this.run = run;
    try {
      if (start) await this.feed(run, start);
      else this.options.write(answerLine(run, { gain: this.gain() }));
    } catch (error) {
      if (!(error instanceof UnringError)) throw error;
      this.options.write(answerLine(run, { refusal: error.message }));
    }
  }

  private gain(): string {
    const { longest } = this;
    return longest ? this.options.describeGain(longest.profile, longest.pipeline.finish()) : '';
  }

  private async open(start: RunStart): Promise<Print> {
    const { options, configuration } = this;
    const { path } = options;
    if (configuration?.protocol !== PROTOCOL)
      throw new UnringError('Unring has been updated since Klipper started. Restart the Klipper service');
    const measured = options.openProfile();
    if (measured.example) throw new UnringError(`the profile is an example, not a measurement. ${CALIBRATE}`);
    const failure = whyNotPrint(measured);
    if (failure) throw new UnringError(`the profile has failed a test. ${failure}`);
    if (statSync(path, { throwIfNoEntry: false })?.size !== configuration.fileSize)
      throw new UnringError('the file has changed since Klipper opened it');
    const printer = new LivePrinter(measured, configuration, start);
    const { kinematics } = printer.profile.printer;
    if (!MODELLED_KINEMATICS.test(kinematics))
      throw new UnringError(`Unring does not model ${kinematics} kinematics`);
    const misfit = options.misfit(measured, printer.profile);
    if (misfit)
      throw new UnringError(`the printer has changed since it was measured: ${misfit}. ${CALIBRATE}`);
    const head = await inspectHead(createReadStream(path)).catch(inOwnWords);
    await head.close();
    if (head.alreadyProcessed) throw new UnringError('the file is already processed, and compensates itself');
    const readAhead = await withReadAhead<PipelineOptions>({
      profile: printer.profile,
      inputPath: path,
      faster: true,
    });
    if (readAhead.testedSubject) throw new UnringError(`the file tests ${readAhead.testedSubject}`);
    return { printer, descriptor: openSync(path, 'r'), readAhead };
  }

  private async feed(run: number, start: RunStart): Promise<void> {
    const print = await (this.print ??= this.open(start));
    const { printer, descriptor } = print;
    const startPoint = printer.startPoint(start);
    if (run !== this.run) return;
    const { profile } = printer;
    const { mode } = start.settings;
    const faster = mode === 'faster' && knowsMotors(profile);
    const features = faster ? this.featuresAt(print, start.byte) : undefined;
    const filament = start.settings.filament || undefined;
    const options = { ...print.readAhead, profile, start: startPoint, faster, features, filament };
    const pipeline = new Pipeline({ ...options, wallsSoFar: this.wallsAt(print, start.byte) });
    const cutter = new BlockCutter(pipeline.reader, start.byte, (command) => printer.knows(command));
    const notice = chooseMelt(options).notice?.replace('--filament', 'SET_UNRING FILAMENT=name');
    const aim = faster ? FASTER : mode === 'faster' ? NO_MOTORS : SHARPER;
    let doing: string | undefined = notice ? `${aim} ${notice}` : aim;
    let [held, isFilling] = ['', true];
    try {
      for (const { lines, isLast } of linesFrom(descriptor, start.byte)) {
        for (const block of cutter.cut(pipeline.moves(lines, isLast, (items) => cutter.watchSliced(items)))) {
          held += answerLine(run, doing ? { ...block, doing } : block);
          doing = undefined;
          isFilling &&=
            cutter.seconds < FIRST_SECONDS && held.length < MOST_HELD_BYTES && !block.line?.isForeign;
        }
        if (cutter.seconds > (this.longest?.cutter.seconds ?? 0))
          this.longest = { pipeline, profile, cutter };
        if (held && (!isFilling || isLast)) this.options.write(held);
        if (!isFilling || isLast) held = '';
        await setImmediate();
        if (run !== this.run) return;
      }
    } catch (error) {
      this.options.write(held);
      inOwnWords(error);
    }
  }

  private wallsAt({ printer: { profile }, descriptor }: Print, byte: number): PipelineOptions['wallsSoFar'] {
    if (!avoidsRipple(profile)) return undefined;
    let labelLine: string | undefined;
    for (const { lines } of linesFrom(descriptor, Math.max(byte - LABEL_BYTES, 0), byte))
      labelLine = lines.findLast(isLabel) ?? labelLine;
    return { labelLine, chooser: (this.wallChooser ??= new FaceChooser(profile)) };
  }

  private featuresAt({ printer: { profile }, descriptor }: Print, byte: number): FeatureReader {
    if (!this.features) {
      const features = (this.features = new FeatureReader(profile.extruder.nozzle_diameter));
      const reader = new GcodeReader(profile);
      for (const { lines, isLast } of linesFrom(descriptor, 0, Math.min(byte, FEATURE_BYTES)))
        for (const item of reader.read(lines, isLast)) {
          if (item.kind === 'move') features.featureOf(item.move);
          else if (item.kind === 'line') features.line(item.line);
        }
    }
    if (byte) this.features.losePlace();
    return this.features;
  }
}

export const CALIBRATE = 'Send UNRING_CALIBRATE to measure the printer';
const SHARPER = 'compensating this print, for sharper lines.';
const FASTER = "compensating this print, to finish sooner at your input shaper's quality.";
const NO_MOTORS = `${SHARPER} MODE=faster has to know what the motors can do. ${CALIBRATE}.`;

const answerLine = (run: number, answer: Answer): string => `${run} ${JSON.stringify(answer)}\n`;

/** A run counts lines from its own start, so their numbers would mislead. */
function inOwnWords(error: unknown): never {
  if (!(error instanceof UnringError)) throw error;
  throw new UnringError(
    `Unring cannot go on with this file: ${error.message.replace(/^G-code line \d+/, 'the line')}`,
  );
}

/** Klipper's own lines: only a line feed ends one, and a last one without it is never run. */
function* linesFrom(
  descriptor: number,
  start: number,
  end = Infinity,
): Generator<{ lines: string[]; isLast: boolean }> {
  const buffer = Buffer.alloc(READ_BYTES);
  for (let [position, unfinished, isLast] = [start, '', false]; !isLast;) {
    const count = readSync(descriptor, buffer, 0, Math.min(READ_BYTES, end - position), position);
    if (buffer.subarray(0, count).includes(0) || unfinished.length > LONGEST_LINE_BYTES)
      throw new UnringError('it is not plain G-code.');
    const lines = (unfinished + buffer.toString('latin1', 0, count)).split('\n');
    [position, unfinished, isLast] = [position + count, lines.pop() ?? '', !count];
    yield { lines, isLast };
  }
}
