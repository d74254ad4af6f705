// Lays a report out as one HTML page that needs nothing else.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { ceilingFor } from '../compensation/limits/ceiling.js';
import { toSignificantDigits } from '../math/significant-digits.js';
import { ownShaper } from '../profile/own-shaper.js';
import { REPLAY_SECONDS } from '../simulation/allowed-accel.js';
import { lineWidthMm } from '../simulation/trial.js';
import { PACKAGE_ROOT, VERSION } from '../version.js';
import { PANELS, type Report } from './build-report.js';
import { lineCharts } from './line-chart.js';
import { Markup, markup } from './markup.js';
import { mismatchChart, whereOursWins } from './mismatch.js';
import { modelCharts } from './model-charts.js';
import { PAGE_STYLE } from './page-style.js';
import { UNITS_MM } from './strokes.js';
import { accelTable, figureTable } from './tables.js';
import type { ViewerData } from './viewer-data.js';
import { ROUTES, duration, whole } from './wording.js';

interface ReportNames {
  print: string;
  profile: string;
}

function cautions({ profile, figures }: Report): string[] {
  const unmodelled = !ownShaper(profile, 'x').pulses || !ownShaper(profile, 'y').pulses;
  const ceiling = ceilingFor(profile).accel;
  return [
    profile.example && 'This profile is an example, not your printer. Measure yours with “unring tune”.',
    profile.rough && 'This profile is a rough guess from shaper settings, so the figures are rough too.',
    unmodelled && 'Your shaper’s type cannot be simulated. The nearest of Klipper’s six stands in for it.',
    figures.pulses.peakAccel > 1.001 * Math.max(ceiling, figures.none.peakAccel) &&
      `This file accelerates harder than the pulses were designed for, so they could pass the motors’ ${whole(ceiling)} mm/s². Add --print-accel ${Math.ceil(figures.none.maxAccel)} to design them for it.`,
  ].filter((text) => typeof text === 'string');
}

function viewerSection({ layers }: Report): Markup {
  const choices = layers.map(
    ({ number, z, cutShort }) => markup`<option>${number} (Z ${z}${cutShort ? ', start only' : ''})</option>`,
  );
  const panels = PANELS.map((key) => ROUTES[key]).map(
    ({
      name,
      look,
    }) => markup`<figure><figcaption>${name}<button class="peak" title="Go there"></button></figcaption>
<canvas class="look${look}" tabindex="0" role="img" aria-label="${name}: the simulated nozzle path"></canvas></figure>`,
  );
  return markup`<section><h2>Where the nozzle goes</h2>
<div class="controls">
<label>Layer <select id="layer">${choices}</select></label>
<span><button id="worst-corner">Worst corner</button><button id="whole-layer">Whole layer</button>
<button id="zoom-out" aria-label="Zoom out">−</button><button id="zoom-in" aria-label="Zoom in">+</button></span>
<label>Magnify error <input id="magnification" type="range" min="0"><span id="magnified"></span></label>
</div>
<div class="panels">${panels}</div>
<p class="note">The thin line is the nozzle and the wide grey one is the sliced path. <span id="position"></span>
Drag or use the arrow keys to pan; scroll or pinch to zoom. Magnified, a cut corner can look like a small loop.</p>
<noscript><p>The drawing needs JavaScript.</p></noscript></section>`;
}

function figureSection(report: Report): Markup {
  return markup`<section id="figures"><h2>The figures</h2>${figureTable(report)}
<p class="note">Contour error is the RMS distance from the nozzle to the sliced path while filament is laid, and ringing is
the same on flat walls only. “Worst” lets all frequencies be off by ±${Number((100 * report.profile.uncertainty).toFixed(1))}%, and the advice goes by it.
Travel effort is the integral of squared nozzle acceleration between lines.</p></section>`;
}

function mismatchSection({ figures, profile }: Report): Markup {
  const charts = (['contour', 'ringing'] as const).map((figure) => {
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
    : 'Add motors.max_accel to the profile if your motors can do more.';
  return markup`<section><h2>Speed instead of accuracy</h2>${accelTable(report)}
<p class="note">The highest acceleration at which the worst contour error stays at today’s, with all the file’s accelerations
scaled together. Ringing, flow and cooling may set a lower limit. ${headroom}</p></section>`;
}

function sampleSection({ figures, sample, layers, layerCount, objects }: Report): Markup {
  const share = figures.none.simulatedShare;
  const simulated =
    share > 1 - 1e-9
      ? 'Errors and travel effort are simulated over the whole print.'
      : `Errors and travel effort are simulated over ${sample.pieces} pieces spread evenly through the print: ${duration(sample.seconds)}, or ${toSignificantDigits(100 * share, 2)}% of its motion.`;
  const drawn =
    layers.length === layerCount
      ? 'The drawing has every layer.'
      : `The drawing has ${whole(layers.length)} of ${whole(layerCount)} layers, and the worst corner is the worst of those. Add --layer N to see another.`;
  return markup`<section id="sampled"><h2>What was simulated</h2><ul>
<li>${simulated} Time, acceleration, moves and size cover the whole file, without heating or macros.</li>
<li>${drawn}</li>
<li>The acceleration search replays up to ${REPLAY_SECONDS} s of the print.</li>
<li>Unring G-code is simulated from the file that “unring process” writes, timed as Klipper would.</li>
${objects.length ? markup`<li>Objects include ${objects.map((name, i) => markup`${i ? ', ' : ''}<bdi>${name}</bdi>`)}.</li>` : ''}
</ul><p class="note">Nothing here was measured on a print. The simulation leaves out step size, friction, bed mesh and the flow of plastic.
Made by Unring ${VERSION}.</p></section>`;
}

export function reportPage(report: Report, names: ReportNames): string {
  const script = readFileSync(new URL('dist/report/viewer.js', PACKAGE_ROOT), 'utf8').replaceAll('\r', '');
  const scriptHash = createHash('sha256').update(script).digest('base64');
  // Only numbers and base64, so nothing in it can end its element.
  const data: ViewerData = {
    layers: report.layers,
    unitsMm: UNITS_MM,
    lineWidthMm: lineWidthMm(report.profile),
    todayPanel: PANELS.indexOf('shaper'),
  };
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
<link rel="icon" href="data:,"><title>Unring report: ${names.print}</title><style>${PAGE_STYLE}</style></head>
<body><header><h1>Unring report: <bdi>${names.print}</bdi> on <bdi>${names.profile}</bdi></h1>
<p id="advice">${report.advice.sentence}</p>${cautions(report).map((text) => markup`<p class="note caution">${text}</p>`)}</header>
<main>${viewerSection(report)}${figureSection(report)}${mismatchSection(report)}${accelSection(report)}
<section><h2>The printer’s model</h2><p class="note">How the nozzle answers a command at each frequency. Peaks are where it rings.</p>
<div class="charts">${modelCharts(report.profile).map((chart) => lineCharts([chart]))}</div></section>
${sampleSection(report)}</main>
<script type="application/json" id="viewer-data">${new Markup(JSON.stringify(data))}</script>
<script type="module">${new Markup(script)}</script></body></html>
`.text;
}
