// The whole job of `unring report`: simulates a sliced print in each way of printing it, and makes the page.
import { motorLimitsFor } from '../../core/plan/motor-limits.js';
import { UnringError, UsageError } from '../../core/errors.js';
import { decodeText } from '../../files/read-text.js';
import { inspectHead } from '../../core/gcode/head.js';
import type { ProcessOptions } from '../../core/contract.js';
import { hasShaper } from '../../core/model/own-shaper.js';
import type { PulseOptions } from '../../klipper/pulses/design.js';
import { type Advice, advise, adviseFaster } from '../../advice/report/advice.js';
import { LayerTraces } from '../../advice/report/layer-traces.js';
import { type ReportNames, nextCommand } from '../../advice/report/next-command.js';
import { panelsOf, reportPage } from '../../advice/report/page.js';
import { allowedAccels, shaperErrorGrowth } from '../../advice/study/allowed-accel.js';
import { lossWarning } from '../../advice/study/assess.js';
import { type Figures, routeFigures } from '../../advice/study/figures.js';
import { type ByRoute, designRoutes } from '../../advice/study/routes.js';
import { studyPrint } from '../../advice/study/study-print.js';
import type { Hooks } from './hooks.js';

export interface ReportOptions extends Omit<ProcessOptions, 'onProgress'>, Hooks {
  /** The print and the profile, as a command would name them. */
  names: ReportNames;
  /** The input's size, if it is known, for the progress. */
  inputBytes?: number;
  pulses?: PulseOptions;
  /** Layers, counted from 1, that the drawing must have even if the print is too long for it to have them all. */
  layers?: readonly number[];
  /** False saves the time that drawing takes. */
  page?: boolean;
}

/** Plain data, which can pass between threads. */
export interface ReportResult {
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

async function reportOn(input: Bytes, options: ReportOptions): Promise<ReportResult> {
  const { profile, names, pulses = {}, inputBytes = Infinity } = options;
  const warnings: string[] = [];
  const onWarning = (message: string): void => {
    warnings.push(message);
    options.onWarning?.(message);
  };
  const reach = (fraction: number, label: string): void => {
    options.signal?.throwIfAborted();
    options.onProgress?.(fraction, label);
  };
  const traces = new LayerTraces(options.layers);
  const objects = new Set<string>();
  const study = await studyPrint(input, {
    ...options,
    onWarning,
    onProgress: (bytes) => reach(bytes / inputBytes, 'processing'),
    onLines: (lines) => noteObjects(lines, objects),
    layerWatcher: traces,
  });
  const missing = options.layers?.find((number) => number > traces.count);
  if (missing)
    throw new UsageError(`The print has no layer ${missing}. Choose one from 1 to ${traces.count}.`);

  reach(0, 'simulating');
  const routes = designRoutes(profile, study, pulses);
  reach(0.2, 'simulating');
  const allowed = allowedAccels(study, routes, { ...options, onProgress: undefined }, pulses);
  reach(0.5, 'simulating');
  const figures = routeFigures(profile, study, routes, allowed);
  const { summary } = study;
  const { faster } = summary;
  const loss = lossWarning(
    profile,
    { before: figures.shaper, after: figures.gcode },
    { isFaster: Boolean(faster) },
  );
  if (loss) onWarning(loss);
  const pace = faster?.shown ?? faster?.hidden;
  if (pace) {
    const edge = figures.shaper.nominal.edge * shaperErrorGrowth(profile, study, pace);
    figures.shaper.atFasterPace = { ...pace, edge };
  }
  const usual = advise(figures, hasShaper(profile), motorLimitsFor(profile).accel);
  const advice = faster
    ? adviseFaster(figures, { ...summary, faster }, usual, figures.shaper.atFasterPace)
    : usual;
  const result = { advice, next: nextCommand(routes, advice, options), figures, warnings };
  if (options.page === false) return { ...result, html: '' };

  reach(0.8, 'simulating');
  const { drafts, share, totals } = study;
  const panels = panelsOf(routes).flatMap((key) => routes[key] ?? []);
  const html = reportPage({
    ...result,
    profile,
    names,
    sample: { pieces: drafts.length, seconds: share * totals.sliced.seconds },
    layers: traces.draw(profile, panels, study.usualFlow),
    layerCount: traces.count,
    objects: [...objects],
  });
  return { ...result, html };
}

/** The input is read once, and memory does not grow with it. */
export async function makeReport(input: Bytes, options: ReportOptions): Promise<ReportResult> {
  const { alreadyProcessed, bytes, close } = await inspectHead(input);
  try {
    if (!alreadyProcessed) return await reportOn(bytes, options);
    throw new UnringError(
      "The input was already processed by Unring, so the sliced path is lost. Give the slicer's own file.",
    );
  } finally {
    await close();
  }
}
