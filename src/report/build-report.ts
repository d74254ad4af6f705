// Gathers everything that the report says about a print.
import { ceilingFor } from '../compensation/limits/ceiling.js';
import type { PulseOptions } from '../pulses/design.js';
import { UnringError, UsageError } from '../errors.js';
import { decodeText } from '../files/read-text.js';
import { inspectHead } from '../gcode/head.js';
import type { ProcessOptions } from '../pipeline/contract.js';
import { secondsOf } from '../pipeline/sampling/piece.js';
import type { Profile } from '../profile/schema.js';
import { configuredShaperFrequencies } from '../profile/shaper-switch.js';
import { allowedAccels } from '../simulation/allowed-accel.js';
import { type Figures, routeFigures } from '../simulation/figures.js';
import { usualFlow } from '../simulation/probes.js';
import { type RouteKey, designRoutes } from '../simulation/routes.js';
import { studyPrint } from '../simulation/study-print.js';
import { type Advice, advise } from './advice.js';
import { LayerTraces } from './layer-traces.js';
import type { ViewerLayer } from './viewer-data.js';

interface ReportOptions extends ProcessOptions {
  pulses?: PulseOptions;
  /** Layers, counted from 1, that the viewer must have even if the print is too long for it to have them all. */
  layers?: readonly number[];
}

export interface Report {
  profile: Profile;
  advice: Advice;
  figures: Record<RouteKey, Figures>;
  /** What the simulated figures rest on. */
  sample: { pieces: number; seconds: number };
  layers: ViewerLayer[];
  layerCount: number;
  /** The names of the print's first few objects. */
  objects: string[];
}

export const PANELS = ['none', 'shaper', 'pulses', 'gcode'] as const satisfies RouteKey[];

const [MOST_OBJECTS, LONGEST_NAME] = [20, 200];
const OBJECT_START = /^(?:EXCLUDE_OBJECT_START NAME=|; printing object |;MESH:(?!NONMESH))(.+)/;

async function reportOn(input: AsyncIterable<Uint8Array>, options: ReportOptions): Promise<Report> {
  const { profile, pulses = {} } = options;
  const routes = designRoutes(profile, pulses);
  const traces = new LayerTraces(options.layers);
  const objects = new Set<string>();
  const noteObject = (line: string): void => {
    const name = objects.size < MOST_OBJECTS && OBJECT_START.exec(line)?.[1];
    if (name) objects.add(decodeText(Buffer.from(name, 'latin1')).trim().slice(0, LONGEST_NAME));
  };
  const study = await studyPrint(input, {
    ...options,
    onLines: (lines) => lines.forEach(noteObject),
    onPiece: (draft) => traces.add(draft),
    sampleSeconds: 120,
  });
  const missing = options.layers?.find((number) => number > traces.count);
  if (missing)
    throw new UsageError(`The print has no layer ${missing}. Choose one from 1 to ${traces.count}.`);
  const allowed = await allowedAccels(study, routes, options, pulses);
  const figures = routeFigures(profile, study, routes, allowed);
  const hasShaper = Object.keys(configuredShaperFrequencies(profile)).length > 0;
  return {
    profile,
    advice: advise(figures, hasShaper, ceilingFor(profile).accel),
    figures,
    sample: {
      pieces: study.pieces.length,
      seconds: study.pieces.reduce((sum, piece) => sum + secondsOf(piece), 0),
    },
    layers: traces.draw(
      profile,
      PANELS.map((key) => routes[key]),
      usualFlow(study.pieces),
    ),
    layerCount: traces.count,
    objects: [...objects],
  };
}

/** Simulates a sliced print with each route. The input is read once, and memory does not grow with it. */
export async function buildReport(input: AsyncIterable<Uint8Array>, options: ReportOptions): Promise<Report> {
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
