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

  it('names what it has simulated of a real printer, and what not', async () => {
    const { axes, extruder } = printerProfile();
    const melt = { model: 'tanh', linear_advance: 0.02, nonlinear_offset: 0.1, linearization_velocity: 1 };
    const advance = { ...extruder, pressure_advance: 0.04, pressure_advance_smooth_time: 0.04 };
    const textWith = async (melts) => {
      const belt_ripple = [{ along: 'x', pitch: 2, x: 0, y: 0.002 }];
      const friction = { ...axes, x: { ...axes.x, lost_motion: 0.02 } };
      return (await summarise(SQUARE, { axes: friction, belt_ripple, extruder: { ...advance, ...melts } }))
        .text;
    };
    expect(await textWith({ melt })).toMatch(
      /with your melt, friction and belt teeth,[^]*No measurement is exact/,
    );
    // That melt is another filament's.
    expect(await textWith({ melts: { PETG: melt } })).toMatch(
      /with your friction and belt teeth,[^]*leaves out its melt,/,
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
