// The simulated figures of docs/evidence.md: npm run results
import { Buffer } from 'node:buffer';
import { Readable } from 'node:stream';
import { formatTable } from '../dist/app/cli/terminal.js';
import { parseProfile, processStream } from '../dist/index.js';
import { designWithErrors } from '../dist/klipper/pulses/design.js';
import { compareGcode } from '../dist/advice/study/compare.js';
import { predictEdges } from '../dist/core/simulate/predict-error.js';
import { fixture, mean, printerDocument, textOf } from './cases.mjs';
import { onRealPrinter } from './real-printer.mjs';

const PRINTERS = ['bedslinger', 'neptune4', 'sv08'];
const PRINTS = ['box', 'bunny', 'symbol'];
const cell = ({ worst }) => `${worst.edge.toFixed(1)} / ${worst.ripple.toFixed(1)}`;
const show = (title, rows) => console.log(`\n${title}\n${formatTable(rows).replace(/^/gm, '  ')}`);

/** Runs `study` on every printer and print. */
async function everyCase(changes, study, printers = PRINTERS) {
  const results = [];
  for (const printer of printers) {
    const profile = parseProfile(printerDocument(printer, changes));
    for (const print of PRINTS)
      results.push({
        name: `${printer} ${print}`,
        ...(await study(profile, fixture(`prints/${print}.gcode`))),
      });
  }
  return results;
}

const processing = (options) => async (profile, sliced) =>
  compareGcode(profile, sliced, await textOf(processStream, sliced, { profile, ...options }));

const designs = new Map();
async function everyRoute(profile, sliced) {
  if (!designs.has(profile)) designs.set(profile, designWithErrors(profile));
  return {
    ...(await processing()(profile, sliced)),
    pulses: compareGcode(profile, sliced, sliced, designs.get(profile)).after,
    sharper: compareGcode(profile, sliced, sliced, { smoothSeconds: 0.02 }).after,
  };
}

async function withMeltOff(profile, sliced) {
  const blocks = processStream(Readable.from([Buffer.from(sliced, 'latin1')]), {
    profile,
    sampleSeconds: 120,
  });
  let next = await blocks.next();
  while (!next.done) next = await blocks.next();
  return predictEdges(
    profile,
    next.value.excerpts,
    [0.9, 1.1].map((melt) => ({ frequency: 1, melt })),
  );
}

const edgeRatio = (results, route = 'after') =>
  mean(results.map((result) => result[route].worst.edge / result.before.worst.edge)).toFixed(2);
const timeRatio = (results) => mean(results.map((result) => result.timeRatio ?? NaN)).toFixed(3);

const real = [];
for (const [i, printer] of PRINTERS.entries())
  for (const [j, print] of PRINTS.entries()) {
    const routes = await onRealPrinter(printer, fixture(`prints/${print}.gcode`), i + j, designWithErrors);
    real.push({ name: `${printer} ${print}`, ...routes, timeRatio: routes.after.timeRatio });
  }
const REAL_ROUTES = ['after', 'axesOnly', 'pulses', 'before'];
const edgeRange = (route) => {
  const ratios = real.map((result) => result[route].worst.edge / result.before.worst.edge);
  return [Math.min, Math.max].map((pick) => pick(...ratios).toFixed(2)).join(' to ');
};
show('With a melt, friction and belt teeth, each mismeasured: worst edge error / ripple, in µm', [
  ['', 'G-code, all measured', 'G-code, axes only', 'pulses', 'own MZV', 'time, all measured'],
  ...real.map((r) => [r.name, ...REAL_ROUTES.map((route) => cell(r[route])), r.timeRatio.toFixed(3)]),
  ["over MZV's", ...REAL_ROUTES.map((route) => edgeRatio(real, route)), timeRatio(real)],
  ['by case', ...REAL_ROUTES.map(edgeRange), ''],
]);

const usual = await everyCase({}, everyRoute);
show('On an ideal printer: worst edge error / ripple, in µm', [
  ['', 'G-code', 'pulses', 'own MZV', 'MZV, smooth time 0.02', "G-code's time"],
  ...usual.map((r) => [
    r.name,
    ...[r.after, r.pulses, r.before, r.sharper].map(cell),
    r.timeRatio.toFixed(3),
  ]),
  [
    "over MZV's",
    edgeRatio(usual),
    edgeRatio(usual, 'pulses'),
    '1',
    edgeRatio(usual, 'sharper'),
    timeRatio(usual),
  ],
]);

const stiff = (x, y) => ({
  axes: Object.fromEntries(
    Object.entries({ x, y }).map(([axis, frequency]) => [
      axis,
      { modes: [{ frequency, damping: 0.07, share: 1 }] },
    ]),
  ),
  input_shaper: { shaper_type: 'mzv', shaper_freq_x: x, shaper_freq_y: y },
});
const others = {
  'no extruder inverse': await everyCase({}, processing({ extruderInverse: false })),
  'no advance': await everyCase({ advance: 0 }, processing()),
  'advance 0.6': await everyCase({ advance: 0.6 }, processing()),
  'melt 10% off': await everyCase({}, withMeltOff),
  'uncertainty 0.1': await everyCase({ uncertainty: 0.1 }, processing()),
  'no motors': await everyCase({ motors: undefined }, processing()),
  '150 and 130 Hz, no advance': await everyCase({ ...stiff(150, 130), advance: 0 }, processing(), [
    'bedslinger',
  ]),
  '14 and 10 Hz': await everyCase(stiff(14, 10), processing(), ['bedslinger']),
};
const means = (results, route) =>
  ['edge', 'ripple']
    .map((key) => mean(results.map((result) => result[route].worst[key])).toFixed(1))
    .join(' / ');
show('Other conditions, as means', [
  ['', 'G-code', 'own MZV', "edge over MZV's", 'time'],
  ...Object.entries(others).map(([name, r]) => [
    name,
    means(r, 'after'),
    means(r, 'before'),
    edgeRatio(r),
    timeRatio(r).replace('NaN', ''),
  ]),
]);

const faster = await everyCase({ accel: 3000 }, processing({ faster: true, minLayerSeconds: 0 }));
show('--faster, on prints sliced for 3000 mm/s²', [
  ['', 'time', '--faster', 'own MZV, as sliced'],
  ...faster.map((r) => [r.name, r.timeRatio.toFixed(2), cell(r.after), cell(r.before)]),
  ['mean', timeRatio(faster), '', ''],
]);
