// Prints one scenario's simulated figures, as geometric means, for the build in a folder.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fixture, mean, printerDocument, textOf } from './cases.mjs';

const CASES = { bedslinger: 'bunny', neptune4: 'symbol', sv08: 'box' };
const SCENARIOS = {
  usual: {},
  tight: { changes: { motors: { max_accel: 6000 } } },
  axes: { changes: { motors: { max_x_accel: 14000, max_y_accel: 5000 } } },
  advance: { changes: { advance: 0.1 } },
  faster: { changes: { accel: 3000 }, options: { faster: true, minLayerSeconds: 0 } },
};

const [folder, scenario] = process.argv.slice(2);
const { changes, options } = SCENARIOS[scenario];
const built = (path) => import(pathToFileURL(join(folder, 'dist', path)));
const { parseProfile, processStream } = await built('index.js');
const { compareGcode } = await built('advice/study/compare.js');

const results = [];
for (const [printer, print] of Object.entries(CASES)) {
  const [profile, sliced] = [
    parseProfile(printerDocument(printer, changes)),
    fixture(`prints/${print}.gcode`),
  ];
  const sent = await textOf(processStream, sliced, { profile, ...options });
  const { after, timeRatio } = compareGcode(profile, sliced, sent);
  results.push({ edge: after.worst.edge, ripple: after.worst.ripple, time: timeRatio, size: sent.length });
}
const meanOf = (key) => [key, mean(results.map((result) => result[key]))];
console.log(JSON.stringify(Object.fromEntries(Object.keys(results[0]).map(meanOf))));
