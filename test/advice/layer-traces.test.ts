import { Readable } from 'node:stream';
import { inflateSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { LayerTraces } from '../../src/advice/report/layer-traces.js';
import { UNITS_MM } from '../../src/advice/report/strokes.js';
import { UNSHAPED, ownShaping } from '../../src/core/simulate/nozzle.js';
import { processInto } from '../../src/files/process-into.js';
import { studyPrint } from '../../src/advice/study/study-print.js';
import { START } from '../core/simulate/prints.js';
import { printerProfile } from '../support/files.js';

const profile = printerProfile();
const panels = [UNSHAPED, ownShaping(profile)].map((shaping) => ({ file: 'sliced', shaping }));

async function tower(layerCount, feed, pinned = [], budgetBytes = undefined) {
  const layers = Array.from(
    { length: layerCount },
    (_, i) => `G1 Z${1 + i / 4}\nG1 X130 E1 F${feed}\nG1 Y130 E1\nG1 X100 Y100\n`,
  );
  const traces = new LayerTraces(pinned);
  const input = Readable.from([START, ...layers].map((text) => Buffer.from(text)));
  const pass = (options) => processInto(input, async () => {}, options);
  const { study } = await studyPrint(pass, { profile, layerWatcher: traces });
  return { study, layers: traces.draw(profile, panels, 1 / 30, budgetBytes), count: traces.count };
}

describe('the traces of a layer', () => {
  it('hold the sliced path, and keep the peak error when they are thinned', async () => {
    const [{ pieces, peaks }] = (await tower(1, 9000)).layers;
    const [sliced, unshaped] = JSON.parse(inflateSync(Buffer.from(pieces[0], 'base64'))).map(({ changes }) =>
      changes.map((list, column) =>
        list.map((_, i) => UNITS_MM[column] * list.slice(0, i + 1).reduce((a, b) => a + b)),
      ),
    );
    expect(sliced.slice(0, 2)).toEqual([
      [100, 130, 130],
      [100, 100, 130],
    ]);
    const drawn = Math.max(
      ...unshaped[2].map((x, i) => 1000 * Math.hypot(x, unshaped[3][i], unshaped[4][i])),
    );
    expect(Math.abs(drawn / peaks[0].microns - 1)).toBeLessThan(0.1);
    expect(Math.min(...[100, 130].map((y) => Math.hypot(peaks[0].x - 130, peaks[0].y - y)))).toBeLessThan(3);
  });
});

describe('a long print', () => {
  it('is sampled from end to end, within the budgets and with the layer that was asked for', async () => {
    const { study, layers, count } = await tower(200, 2000, [78], 20_000);
    expect(count).toBe(200);
    expect(JSON.stringify(layers).length).toBeLessThan(20_000);
    const numbers = layers.map(({ number }) => number);
    expect(numbers).toContain(78);
    expect(numbers.length).toBeGreaterThan(8);
    expect(numbers.at(-1)).toBeGreaterThan(150);

    const seconds = study.drafts.reduce((sum, draft) => sum + draft.seconds, 0);
    expect(seconds).toBeLessThanOrEqual(112);
    expect(study.share).toBeCloseTo(seconds / study.totals.sliced.seconds, 2);
    expect(study.share).toBeLessThan(0.5);
    expect(study.drafts.at(-1).timed().toExtruded).toBeGreaterThan(0.95 * 400);
  });
});
