// Lays a report out as one HTML page that needs nothing else.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { motorLimitsFor } from '../../core/plan/motor-limits.js';
import { toSignificantDigits } from '../../core/math/numbers.js';
import { canModelShaper } from '../../core/model/own-shaper.js';
import type { Profile } from '../../profile/schema.js';
import type { Figures } from '../study/figures.js';
import type { ByRoute, RouteKey } from '../study/routes.js';
import { lineWidthMm } from '../../core/simulate/simulation.js';
import { SEEN_FROM } from '../../core/simulate/meters.js';
import { PACKAGE_ROOT } from '../../package-root.js';
import { VERSION } from '../../core/version.js';
import { withoutCommands } from '../verdict-words.js';
import type { Verdict } from '../verdict.js';
import type { Advice } from './advice.js';
import { lineCharts, type Chart } from './line-chart.js';
import { Markup, markup } from './markup.js';
import { mismatchChart, whereOursWins } from './mismatch.js';
import type { ReportNames } from './next-command.js';
import { PAGE_STYLE } from './page-style.js';
import { UNITS_MM } from './strokes.js';
import { accelTable, figureTable } from './tables.js';
import type { ViewerData, ViewerLayer } from './viewer-data.js';
import type { WallMap } from '../../core/simulate/sampling/wall-map.js';
import { wallSection } from './wall-drawing.js';
import { simulatedOn, ROUTES, duration, microns, whole } from './wording.js';
import { magnitude } from '../../core/math/complex.js';
import { frequencyResponse, poles } from '../../core/model/axis-model.js';
import { machineModelAt, measuredHeights } from '../../core/model/machine-model.js';
import { bodeCharts } from './bode-charts.js';

export interface Report {
  profile: Profile;
  names: ReportNames;
  verdict: Verdict;
  advice: Advice;
  next: string;
  /** It is shown in the web page, whose reader has no terminal. */
  forPage?: boolean;
  warnings: string[];
  figures: ByRoute<Figures>;
  /** What the simulated figures rest on. */
  sample: { pieces: number; seconds: number };
  /** With the panels of `panelsOf`. */
  layers: ViewerLayer[];
  layerCount: number;
  /** The names of the print's first few objects. */
  objects: string[];
  walls?: WallMap;
}

/** The routes that are drawn. */
export const panelsOf = ({ shortSmoothing }: ByRoute<unknown>): RouteKey[] =>
  shortSmoothing ? ['shaper', 'shortSmoothing', 'pulses', 'gcode'] : ['none', 'shaper', 'pulses', 'gcode'];

const worded = ({ forPage }: Report, text: string): string => (forPage ? withoutCommands(text) : text);

function cautions({ profile, figures, warnings, verdict }: Report): string[] {
  const unmodelled = !canModelShaper(profile);
  const motorAccel = motorLimitsFor(profile).accel;
  return [
    simulatedOn(verdict.effects).caution,
    profile.example && 'This profile is an example, not your printer. Measure yours with “unring tune”.',
    profile.rough && 'This profile is a rough guess from shaper settings, so the figures are rough too.',
    unmodelled && 'Your shaper’s type cannot be simulated. The nearest of Klipper’s six stands in for it.',
    figures.pulses.peakAccel > 1.001 * Math.max(motorAccel, figures.none.peakAccel) &&
      `This file accelerates harder than the pulses were designed for, so they could pass the motors’ ${whole(motorAccel)} mm/s². Add --print-accel ${Math.ceil(figures.none.maxAccel)} to design them for it.`,
    ...warnings,
  ].filter((text) => typeof text === 'string');
}

function viewerSection({ layers, figures }: Report): Markup {
  const choices = layers.map(
    ({ number, z, cutShort }) => markup`<option>${number} (Z ${z}${cutShort ? ', start only' : ''})</option>`,
  );
  const panels = panelsOf(figures)
    .map((key) => ROUTES[key])
    .map(
      ({
        name,
      }) => markup`<figure><figcaption>${name}<button class="peak" title="Go there"></button></figcaption>
<canvas tabindex="0" role="img" aria-label="${name}: the simulated line"></canvas></figure>`,
    );
  return markup`<section><h2>Where the plastic goes</h2>
<div class="controls">
<label>Layer <select id="layer">${choices}</select></label>
<span><button id="worst-corner">Worst corner</button><button id="whole-layer">Whole layer</button>
<button id="zoom-out" aria-label="Zoom out">−</button><button id="zoom-in" aria-label="Zoom in">+</button></span>
<label>Magnify error <input id="magnification" type="range" min="0"><span id="magnified"></span></label>
</div>
<div class="panels">${panels}</div>
<p class="note">Each line is drawn with its simulated width, in orange where its edges are out by ${SEEN_FROM.peak} µm or more. Grey is sliced line that gets no plastic. <span id="position"></span>
Drag or use the arrow keys to pan; pinch or Ctrl-scroll to zoom. At ×1 the drawing is true to scale.</p>
<noscript><p>The drawing needs JavaScript.</p></noscript></section>`;
}

function figureSection(report: Report): Markup {
  const { shaper, gcode } = report.figures;
  const whenOff = `Unring G-code would leave ${microns(gcode.meltOff.edge)} µm and your shaper ${microns(shaper.meltOff.edge)}`;
  const melt = report.verdict.effects?.includes('melt')
    ? `With the melt 10% off its measurement, ${whenOff}.`
    : gcode.meltOff.edge > gcode.nominal.edge
      ? `With pressure advance 10% off, ${whenOff}, so tune the advance again on processed output.`
      : 'Neither the profile nor the file switches pressure advance on, so the plastic is taken to follow at once.';
  return markup`<section id="figures"><h2>The figures</h2>${figureTable(report.figures, report.advice.route)}
<p class="note">Edge error is how far the printed line’s edges are from where they were sliced, as an RMS. It joins the nozzle’s
offset and the error of the half-width. “At corners” is the worst hundredth of the line, and ripple is the edge error on flat walls.
“Worst” lets all frequencies be off by ±${Number((100 * report.profile.uncertainty).toFixed(1))}%; a change is advised only if its gain holds there. The best shaper is the one that keeps the nozzle closest. ${melt}</p></section>`;
}

function mismatchSection({ figures, profile }: Report): Markup {
  const charts = (['edge', 'ripple'] as const).map((figure) => {
    const verdicts = (['gcode', 'pulses'] as const).map(
      (key) => markup`<li>${whereOursWins(figures, key, figure)}</li>`,
    );
    return markup`<div>${lineCharts([mismatchChart(figures, figure, profile.uncertainty)])}<ul>${verdicts}</ul></div>`;
  });
  return markup`<section><h2>If the model is wrong</h2>
<p class="note">Belt tension, a new toolhead or a heavy print moves a printer’s frequencies. The lowest line wins.</p>
<div class="charts">${charts}</div></section>`;
}

function accelSection(report: Report): Markup {
  const headroom = report.profile.motors?.max_accel
    ? ''
    : 'Run “unring motors” to see whether your motors can do more, which sets motors.max_accel.';
  return markup`<section><h2>Speed instead of accuracy</h2>${accelTable(report.figures)}
<p class="note">The highest acceleration at which the worst edge error stays at today’s, with all the file’s accelerations
scaled together. Ripple, flow and cooling may set a lower limit. ${worded(report, headroom)}</p></section>`;
}

function sampleSection(report: Report): Markup {
  const { figures, sample, layers, layerCount, objects } = report;
  const share = figures.none.simulatedShare;
  const simulated =
    share > 1 - 1e-9
      ? 'Errors are simulated over the whole print.'
      : `Errors are simulated over ${sample.pieces} pieces spread evenly through the print: ${duration(sample.seconds)}, or ${toSignificantDigits(100 * share, 2)}% of its motion.`;
  const drawn =
    layers.length === layerCount
      ? 'The drawing has every layer.'
      : `The drawing has ${whole(layers.length)} of ${whole(layerCount)} layers, and the worst corner is the worst of those. Add --layer N to see another.`;
  return markup`<section id="sampled"><h2>What was simulated</h2><ul>
<li>${simulated} Time, acceleration, moves and size cover the whole file, without heating or macros.</li>
<li>${worded(report, drawn)}</li>
<li>The acceleration search and the mismatch charts use fewer pieces.</li>
<li>Unring G-code is simulated from the moves of the processed file, timed as Klipper would.</li>
${objects.length ? markup`<li>Objects include ${objects.map((name, i) => markup`${i ? ', ' : ''}<bdi>${name}</bdi>`)}.</li>` : ''}
</ul><p class="note">Nothing here was measured on a print. The simulation counts a melt, friction and belt teeth only where the profile has them, and leaves out step size and bed mesh. Without a measured melt, it takes one that your pressure advance matches.
Made by Unring ${VERSION}.</p></section>`;
}

export function reportPage(report: Report): string {
  const { print, profile } = report.names;
  const names = { print: print === '-' ? 'standard input' : basename(print), profile: basename(profile) };
  const script = readFileSync(new URL('dist/advice/report/viewer.js', PACKAGE_ROOT), 'utf8').replaceAll(
    '\r',
    '',
  );
  const scriptHash = createHash('sha256').update(script).digest('base64');
  const notes = cautions(report).map((text) => worded(report, text));
  // Only numbers and base64, so nothing in it can end its element.
  const data: ViewerData = {
    layers: report.layers,
    unitsMm: UNITS_MM,
    lineWidthMm: lineWidthMm(report.profile),
    seenMm: SEEN_FROM.peak / 1000,
    todayPanel: panelsOf(report.figures).indexOf('shaper'),
  };
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
<link rel="icon" href="data:,"><title>Unring report: ${names.print}</title><style>${PAGE_STYLE}</style></head>
<body><header><h1>Unring report: <bdi>${names.print}</bdi> on <bdi>${names.profile}</bdi></h1>
<p id="advice">${worded(report, report.advice.sentence)}</p><p id="visibility">${report.advice.visibility}</p>
${report.forPage ? '' : markup`<p>${report.next.startsWith('unring') ? 'Next' : 'To try it, send on the printer’s console'}: <code id="next">${report.next}</code></p>`}
${notes.filter(Boolean).map((text) => markup`<p class="note caution">${text}</p>`)}</header>
<main>${viewerSection(report)}${figureSection(report)}${report.walls ? wallSection(report.walls.totals, report.walls.outlines()) : ''}${mismatchSection(report)}${accelSection(report)}
<section><h2>The printer’s model</h2><p class="note">How the nozzle answers a command at each frequency. Peaks are where it rings.</p>
<div class="charts">${modelCharts(report.profile).map((chart) => lineCharts([chart]))}</div></section>
${sampleSection(report)}</main>
<script type="application/json" id="viewer-data">${new Markup(JSON.stringify(data))}</script>
<script type="module">${new Markup(script)}</script></body></html>
`.text;
}

// A profile's axis models as Bode plots.

const POINTS = 400;
const [USUAL_LOWEST_HZ, USUAL_HIGHEST_HZ] = [10, 200];
const NAMES = { x: 'X', y: 'Y', xFromY: 'X from Y', yFromX: 'Y from X' };

/** X and Y, at the lowest and highest measured height if those differ, and then the coupling if there is any. */
export function modelCharts(profile: Profile): Chart[] {
  const heights = measuredHeights(profile).filter((_, i, all) => i === 0 || i === all.length - 1);
  const curvesOf = (parts: (keyof typeof NAMES)[], at: number[]) =>
    parts.flatMap((part) =>
      at.flatMap((z) => {
        const model = machineModelAt(profile, z)[part];
        return model ? [{ label: at.length > 1 ? `${NAMES[part]} at Z ${z}` : NAMES[part], model }] : [];
      }),
    );
  const groups = { Axes: curvesOf(['x', 'y'], heights), Coupling: curvesOf(['xFromY', 'yFromX'], [0]) };
  return Object.entries(groups).flatMap(([name, curves]) => {
    const modesHz = curves
      .flatMap(({ model }) => poles(model))
      .map((pole) => magnitude(pole) / (2 * Math.PI));
    const low = Math.min(USUAL_LOWEST_HZ, ...modesHz.map((hz) => hz / 2));
    const high = Math.max(USUAL_HIGHEST_HZ, ...modesHz.map((hz) => hz * 1.2));
    const frequencies = Array.from({ length: POINTS }, (_, i) => low * (high / low) ** (i / (POINTS - 1)));
    const charts = bodeCharts(
      name,
      curves.map(({ label, model }) => ({
        label,
        responses: frequencies.map((hz) => [hz, frequencyResponse(model, hz)]),
      })),
    );
    return curves.length
      ? charts.map((chart): Chart => ({ ...chart, x: { ...chart.x, range: [low, high] } }))
      : [];
  });
}
