// Processes a print once, for its file, its verdict and its report, which simulates each way of printing it.
import { UnringError, UsageError } from '../../core/errors.js';
import { processFile } from '../../files/process-file.js';
import { processInto } from '../../files/process-into.js';
import { decodeText } from '../../files/read-text.js';
import { inspectHead } from '../../core/gcode/head.js';
import type { ProcessOptions, ProcessSummary } from '../../core/contract.js';
import type { PulseOptions } from '../../klipper/pulses/design.js';
import { type Advice, advise } from '../../advice/report/advice.js';
import { LayerTraces } from '../../advice/report/layer-traces.js';
import { type ReportNames, nextCommand } from '../../advice/report/next-command.js';
import { panelsOf, reportPage } from '../../advice/report/page.js';
import { allowedAccels, shaperErrorGrowth } from '../../advice/study/allowed-accel.js';
import { assess, judgePrint } from '../../advice/study/assess.js';
import { type Figures, routeFigures } from '../../advice/study/figures.js';
import { type ByRoute, designRoutes } from '../../advice/study/routes.js';
import { type Pass, type Study, studyPrint } from '../../advice/study/study-print.js';
import { lossWarning } from '../../advice/verdict-words.js';
import type { PrintVerdict } from '../../advice/verdict.js';
import type { Hooks } from './hooks.js';

export interface StudyOptions extends ProcessOptions {
  /** Layers, counted from 1, that the drawing must have even if the print is too long for it to have them all. */
  layers?: readonly number[];
}

export interface ReportRequest extends Hooks {
  /** The print and the profile, as a command would name them, or as the page does. */
  names: ReportNames;
  pulses?: PulseOptions;
  /** False saves the time that drawing takes. */
  page?: boolean;
  /** Leaves out commands and flags, for the web page. */
  forPage?: boolean;
}

export interface ReportOptions extends Omit<StudyOptions, 'onProgress'>, ReportRequest {
  /** The input's size, if it is known, for the progress. */
  inputBytes?: number;
}

/** Plain data, which can pass between threads. */
export interface ReportResult {
  verdict: PrintVerdict;
  advice: Advice;
  /** The command that follows the advice. */
  next: string;
  figures: ByRoute<Figures>;
  warnings: string[];
  /** One HTML page that needs nothing else. Empty if none was asked for. */
  html: string;
}

type Bytes = AsyncIterable<Uint8Array>;

const [MOST_OBJECTS, LONGEST_NAME] = [20, 200];
const OBJECT_START = /^(?:EXCLUDE_OBJECT_START NAME=|; printing object |;MESH:(?!NONMESH))(.+)/;

function noteObjects(lines: readonly string[], objects: Set<string>): void {
  for (const line of lines) {
    const name = objects.size < MOST_OBJECTS && OBJECT_START.exec(line)?.[1];
    if (name) objects.add(decodeText(Buffer.from(name, 'latin1')).trim().slice(0, LONGEST_NAME));
  }
}

/** All that one pass over a print leaves behind. */
interface Watched {
  options: StudyOptions;
  summary: ProcessSummary;
  study?: Study;
  traces: LayerTraces;
  objects: Set<string>;
  warnings: string[];
}

async function watch(pass: Pass, options: StudyOptions): Promise<Watched> {
  const [traces, objects, warnings] = [new LayerTraces(options.layers), new Set<string>(), [] as string[]];
  const studied = await studyPrint(pass, {
    ...options,
    onWarning(message) {
      warnings.push(message);
      options.onWarning?.(message);
    },
    onLines: (lines) => noteObjects(lines, objects),
    layerWatcher: traces,
  });
  return { ...studied, options, traces, objects, warnings };
}

function reach({ signal, onProgress }: Hooks, fraction: number, label = 'simulating'): void {
  signal?.throwIfAborted();
  onProgress?.(fraction, label);
}

function reportOn(watched: Watched, request: ReportRequest): ReportResult {
  const { options, summary, study, traces, objects } = watched;
  const { profile } = options;
  const { names, pulses = {}, forPage } = request;
  if (!study)
    throw new UnringError(
      'The input lays no filament, so there is nothing to simulate. Give a sliced print.',
    );
  const missing = options.layers?.find((number) => number > traces.count);
  if (missing)
    throw new UsageError(`The print has no layer ${missing}. Choose one from 1 to ${traces.count}.`);

  reach(request, 0);
  const routes = designRoutes(profile, study, pulses);
  reach(request, 0.2);
  const allowed = allowedAccels(study, routes, { ...options, onProgress: undefined }, pulses);
  reach(request, 0.5);
  const figures = routeFigures(profile, study, routes, allowed);
  const verdict = judgePrint(profile, summary, { before: figures.shaper, after: figures.gcode });
  const loss = lossWarning(verdict);
  if (loss) request.onWarning?.(loss);
  const pace = summary.faster?.shown ?? summary.faster?.hidden;
  if (pace) {
    const edge = figures.shaper.nominal.edge * shaperErrorGrowth(profile, study, pace);
    figures.shaper.atFasterPace = { ...pace, edge };
  }
  const advice = advise(verdict, profile, figures);
  const next = nextCommand(routes, advice, { ...options, names, pulses });
  const result = { verdict, advice, next, figures, warnings: watched.warnings.concat(loss ?? []) };
  if (request.page === false) return { ...result, html: '' };

  reach(request, 0.8);
  const { drafts, share, totals } = study;
  const panels = panelsOf(routes).flatMap((key) => routes[key] ?? []);
  const html = reportPage({
    ...result,
    profile,
    names,
    forPage,
    sample: { pieces: drafts.length, seconds: share * totals.sliced.seconds },
    layers: traces.draw(profile, panels, study.usualFlow),
    layerCount: traces.count,
    objects: [...objects],
    walls: study.walls,
  });
  return { ...result, html };
}

export interface StudiedFile {
  summary: ProcessSummary;
  /** There is none for a file that was processed before, or has no compensated line. */
  verdict?: PrintVerdict;
  /** Takes some seconds more, and reads neither file. */
  report(request: ReportRequest): ReportResult;
}

/** `processFile`, which also keeps what the report needs. */
export async function processAndStudy(
  input: string,
  output: string,
  options: StudyOptions,
): Promise<StudiedFile> {
  const watched = await watch((all) => processFile(input, output, all), options);
  const { summary } = watched;
  return {
    summary,
    verdict: assess(options.profile, summary),
    report: (request) => reportOn(watched, request),
  };
}

/** The input is read once, and memory does not grow with it. */
export async function makeReport(input: Bytes, options: ReportOptions): Promise<ReportResult> {
  const { alreadyProcessed, bytes, close } = await inspectHead(input);
  try {
    if (alreadyProcessed)
      throw new UnringError(
        "The input was already processed by Unring, so the sliced path is lost. Give the slicer's own file.",
      );
    const onProgress = (read: number): void =>
      reach(options, read / (options.inputBytes ?? Infinity), 'processing');
    const discard: Pass = (all) => processInto(bytes, async () => {}, all);
    return reportOn(await watch(discard, { ...options, onProgress }), options);
  } finally {
    await close();
  }
}
