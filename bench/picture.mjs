// Draws docs/before-after.svg, a typical corner on a realistic printer: npm run picture
import { writeFileSync } from 'node:fs';
import { edgeErrorMm, printedStrokes } from '../dist/advice/report/strokes.js';
import { readText } from '../dist/core/gcode/reader.js';
import { ownShaping } from '../dist/core/simulate/nozzle.js';
import { usualFlow } from '../dist/core/simulate/probes.js';
import { sampleAsWritten } from '../dist/core/simulate/sampling/print-sampler.js';
import { withScratch } from '../dist/core/simulate/scratch.js';
import { Simulation, lineWidthMm } from '../dist/core/simulate/simulation.js';
import { parseProfile, processStream } from '../dist/index.js';
import { fixture, textOf } from './cases.mjs';
import { realPrinter } from './real-printer.mjs';

const PRINTERS = ['bedslinger', 'neptune4', 'sv08'];
const FREQUENCY_OFF = 0.02;
/** With more, a line that is only thin would look broken. */
const MAGNIFICATION = 3;
/** Of wall on either side of the corner. */
const SIDE_MM = 4;
const PIXELS_PER_MM = 56;

const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
const edgeMicrons = (points) => (1000 * Math.hypot(...points.map(edgeErrorMm))) / Math.sqrt(points.length);

/** The places along the sliced lines in order, each with its error as `sent` prints it. */
function printedPoints(profile, sliced, sent, condition) {
  const files = [sliced, sent].map((text) => readText(profile, text));
  const { pieces } = sampleAsWritten({ profile, sampleSeconds: 120 }, ...files);
  const [flow, treatment] = [
    usualFlow(pieces),
    { file: sent === sliced ? 'sliced' : 'sent', shaping: ownShaping(profile) },
  ];
  return [...pieces].flatMap((piece) =>
    withScratch(() =>
      printedStrokes(new Simulation(profile, piece, flow).prepare(treatment)(condition)).flat(),
    ),
  );
}

/** The points around each corner of a box's outer wall. The seam is left out, since the line is broken there. */
function outerCorners(points) {
  const [xs, ys] = ['x', 'y'].map((axis) =>
    [Math.min, Math.max].map((pick) => pick(...points.map((point) => point[axis]))),
  );
  const tips = xs.flatMap((x) => ys.map((y) => ({ x, y })));
  const corners = [];
  for (let n = 0; n < points.length; n++) {
    const tip = tips.find((each) => apart(each, points[n]) < 0.1);
    if (!tip) continue;
    const isFar = (point) => apart(point, tip) > SIDE_MM;
    const from = points.findLastIndex((point, i) => i < n && isFar(point));
    n = points.findIndex((point, i) => i > n && isFar(point));
    if (n < 0) break;
    const line = points.slice(Math.max(from, 0), n + 1);
    const isUnbroken = from >= 0 && line.slice(1).every((point, i) => apart(point, line[i]) < 0.15);
    if (isUnbroken) corners.push({ tip, line, microns: edgeMicrons(line) });
  }
  return corners;
}

/** Every corner on every printer, with all that was measured being off one way and then the other. */
async function everyCorner(sliced) {
  const pairs = [];
  for (const [turn, printer] of PRINTERS.entries()) {
    const { measured, actual, conditions } = realPrinter(printer, sliced, turn, FREQUENCY_OFF);
    const processed = await textOf(processStream, sliced, { profile: parseProfile(measured) });
    for (const condition of conditions) {
      const [before, after] = [sliced, processed].map((sent) =>
        outerCorners(printedPoints(actual, sliced, sent, condition)),
      );
      if (before.length !== after.length) throw new Error('The two files do not have the same corners.');
      before.forEach((corner, i) =>
        pairs.push({
          printer,
          actual,
          condition,
          before: corner,
          after: after[i],
          ratio: after[i].microns / corner.microns,
        }),
      );
    }
  }
  return pairs.sort((a, b) => a.ratio - b.ratio);
}

/** The corner is turned so that the nozzle comes up the right side and leaves to the left. */
function panel({ tip, line, microns }, halfWidthMm, { left, title, colour }) {
  const pixels = (mm) => Number((PIXELS_PER_MM * mm).toFixed(1));
  const along = (end, { x, y }) =>
    ((x - tip.x) * (end.x - tip.x) + (y - tip.y) * (end.y - tip.y)) / apart(end, tip);
  const discs = line.map(({ x, y, errorX, errorY, width }) => {
    const centre = { x: x + MAGNIFICATION * errorX, y: y + MAGNIFICATION * errorY };
    const radius = Math.max(halfWidthMm + MAGNIFICATION * width, 0);
    return `<circle cx="${pixels(-along(line.at(-1), centre))}" cy="${pixels(along(line[0], centre))}" r="${pixels(radius)}"/>`;
  });
  const [side, half] = [SIDE_MM, halfWidthMm].map(pixels);
  return `<g transform="translate(${left} 0)">
<text y="38" font-size="20" font-weight="600">${title}</text>
<g transform="translate(${side + half} 90)"><g fill="${colour}">${discs.join('')}</g>
<path d="M${half} ${side}V0A${half} ${half} 0 0 0 0 ${-half}H${-side}M${-half} ${side}V${half}H${-side}" fill="none" stroke="#1f2328" stroke-width="1.3" stroke-dasharray="5 3"/></g>
<text y="210" font-size="34" font-weight="600">${microns.toFixed(0)} µm</text>
<text y="234">RMS edge error here</text>
<path d="M0 300v6h${pixels(1)}v-6" fill="none" stroke="#59636e"/><text x="${pixels(1) + 8}" y="308" fill="#59636e">1 mm</text>
</g>`;
}

/** It has a background of its own, so that it reads the same on a light page and a dark one. */
function picture({ actual, before, after }) {
  const halfWidthMm = lineWidthMm(actual) / 2;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="700" height="400" viewBox="0 0 700 400" font-family="system-ui, sans-serif" font-size="14" fill="#1f2328" role="img">
<title>A simulated corner of a wall, printed with an input shaper and with Unring</title>
<rect x=".5" y=".5" width="699" height="399" rx="10" fill="#fff" stroke="#d1d9e0"/>
${panel(before, halfWidthMm, { left: 45, title: 'Input shaper (simulated)', colour: '#f0a35e' })}
${panel(after, halfWidthMm, { left: 395, title: 'Unring (simulated)', colour: '#6cb2f0' })}
<g text-anchor="middle"><text x="350" y="362">A corner from above: the nozzle comes up and turns left. Dashes show the line as sliced.</text>
<text x="350" y="383">Errors are magnified ${MAGNIFICATION} times in both drawings. This is a simulation, not a print.</text></g>
</svg>
`;
}

const corners = await everyCorner(fixture('prints/box.gcode'));
const typical = corners[corners.length >> 1];
writeFileSync(new URL('../docs/before-after.svg', import.meta.url), picture(typical));
const { printer, actual, condition, before, after } = typical;
console.log(
  `Over ${corners.length} corners, Unring has ${corners[0].ratio.toFixed(2)} to ${corners.at(-1).ratio.toFixed(2)} of the shaper's edge error.\n` +
    `Drew the median: ${before.microns.toFixed(1)} µm with the shaper and ${after.microns.toFixed(1)} with Unring, on ${printer} ` +
    `with an advance of ${actual.extruder.pressure_advance} and its frequencies at ${condition.frequency} of the profile's.`,
);
