import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { processInto } from '../../../src/files/process-into.js';
import { summaryLines } from '../../../src/advice/report/summary.js';
import { assess } from '../../../src/advice/study/assess.js';
import { printerProfile } from '../../support/files.js';
import { START } from './prints.js';

const SQUARE = 'G1 X130 E1 F12000\nG1 Y130 E1\nG1 X100 E1\nG1 Y100 E1\n';

async function summarise(text, changes = {}) {
  const profile = printerProfile('bedslinger', changes);
  const summary = await processInto(Readable.from([Buffer.from(START + text)]), async () => {}, { profile });
  const assessment = assess(profile, summary);
  return { assessment, text: summaryLines(summary, { profile }, assessment).join('\n') };
}

describe('the summary', () => {
  it('gives the shaper the same error with and without motors', async () => {
    const [roomy, tight] = [await summarise(SQUARE), await summarise(SQUARE, { motors: undefined })];
    expect(roomy.assessment.before.edge).toBeGreaterThan(5);
    expect(tight.assessment.before).toEqual(roomy.assessment.before);
  });

  it("does not give an ideal printer's figure as the owner's", async () => {
    expect((await summarise(SQUARE)).text).toMatch(
      /^Edge error .*simulated on an ideal printer[^]*^Expect less from a real printer/m,
    );
  });

  it('has a figure for a vase, which never comes to rest', async () => {
    const turns = Array.from({ length: 600 }, (_, i) => {
      const [x, y] = [85 + 15 * Math.cos(++i / 10), 100 + 15 * Math.sin(i / 10)];
      return `G1 X${x.toFixed(3)} Y${y.toFixed(3)} Z${(1 + i / 300).toFixed(3)} E0.05 F9000`;
    });
    const { before, after } = (await summarise(turns.join('\n'))).assessment;
    expect(after.edge).toBeGreaterThan(0);
    expect(after.edge).toBeLessThan(before.edge / 2);
  });

  it('names the macros that the head stops for', async () => {
    expect((await summarise(`${SQUARE}TAKE_PHOTO\nG1 X100 Y100 Z1\n`.repeat(3))).text).toMatch(
      /^Stops +TAKE_PHOTO 2 times/m,
    );
  });

  it('names a toolhead with no model, and leaves it out of the figures', async () => {
    const { assessment, text } = await summarise(`T1\nG1 X100 Y100 Z1\n${SQUARE}`, {
      other_toolheads: [{ tools: ['T1'] }],
    });
    expect(assessment).toBeUndefined();
    expect(text).toMatch(/^As sliced +T1, with its own input shaper/m);
  });
});
