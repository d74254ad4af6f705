// A printer with a melt that thins, friction and belt teeth, none of which its owner has measured exactly.
import { readText } from '../dist/core/gcode/reader.js';
import { ownShaping } from '../dist/core/simulate/nozzle.js';
import { sampleAsWritten } from '../dist/core/simulate/sampling/print-sampler.js';
import { AS_MEASURED, scoreEdges } from '../dist/core/simulate/score.js';
import { parseProfile, processStream } from '../dist/index.js';
import { fixture, printerDocument, textOf } from './cases.mjs';

const EFFECTS = JSON.parse(fixture('real-printers.json'));
const [MELT_OFF, FRICTION_OFF, TEETH_OFF] = [0.1, 0.25, 0.25];
const ADVANCES = Array.from({ length: 60 }, (_, i) => (i + 1) / 1000);

/** `turn` picks one of the melts. */
function withEffects(document, turn) {
  const melt = { ...EFFECTS.melts[turn % EFFECTS.melts.length] };
  delete melt.source;
  const axis = (name) => ({ ...document.axes[name], lost_motion: EFFECTS.lost_motion[name] });
  return {
    ...document,
    extruder: { ...document.extruder, melt },
    axes: { x: axis('x'), y: axis('y') },
    belt_ripple: EFFECTS.belt_ripple[document.printer.kinematics],
  };
}

function simulate(profile, slicedText, sentText, conditions, { pulses, smoothSeconds } = {}) {
  const [sliced, sent] = [slicedText, sentText].map((text) => readText(profile, text));
  const { pieces, seconds } = sampleAsWritten({ profile, sampleSeconds: 120 }, sliced, sent);
  const shaping = pulses ? (axis) => pulses[axis] : ownShaping(profile);
  // The simulator looks further afield for a sent file's nozzle, which would count against a shaper's cut corners.
  const file = sentText === slicedText ? 'sliced' : 'sent';
  const [score] = scoreEdges(profile, pieces, [{ file, shaping, smoothSeconds }], conditions);
  return { ...score, timeRatio: seconds.sent / seconds.sliced };
}

/** The one advance that serves the shaper best on this print, so that the baseline is an owner's best. */
function bestAdvance(printer, turn, sliced) {
  const widthAt = (advance) => {
    const profile = parseProfile(withEffects(printerDocument(printer, { advance }), turn));
    const items = readText(profile, sliced);
    const { pieces } = sampleAsWritten({ profile, sampleSeconds: 120 }, items);
    const shaper = { file: 'sliced', shaping: ownShaping(profile) };
    return scoreEdges(profile, pieces, [shaper], [AS_MEASURED])[0].nominal.width;
  };
  let [low, high] = [0, ADVANCES.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (widthAt(ADVANCES[middle]) <= widthAt(ADVANCES[middle + 1])) high = middle;
    else low = middle + 1;
  }
  return ADVANCES[low];
}

/** The owner's two profiles, the printer as it really is, and everything being off one way and then the other. */
export function realPrinter(printer, sliced, turn, frequencyOff) {
  const axesOnly = printerDocument(printer, { advance: bestAdvance(printer, turn, sliced) });
  const measured = withEffects(axesOnly, turn);
  // Scaling all the teeth alike would change no wall's speed, so they are off in turns.
  const teeth = measured.belt_ripple.map((source, i) => {
    const factor = 1 + (i % 2 ? TEETH_OFF : -TEETH_OFF);
    return { ...source, x: factor * source.x, y: factor * source.y };
  });
  const actual = parseProfile({ ...measured, belt_ripple: teeth });
  const conditions = [-1, 1].map((side) => ({
    frequency: 1 + side * (frequencyOff ?? actual.uncertainty),
    friction: 1 + side * FRICTION_OFF,
    melt: 1 - side * MELT_OFF,
  }));
  return { axesOnly, measured, actual, conditions };
}

/** Each route's errors, in the worse of the two conditions. */
export async function onRealPrinter(printer, sliced, turn, designPulses) {
  const { axesOnly, measured, actual, conditions } = realPrinter(printer, sliced, turn);
  const printed = (sent, firmware) => simulate(actual, sliced, sent, conditions, firmware);
  const processedFor = (document) => textOf(processStream, sliced, { profile: parseProfile(document) });
  return {
    before: printed(sliced),
    after: printed(await processedFor(measured)),
    axesOnly: printed(await processedFor(axesOnly)),
    pulses: printed(sliced, designPulses(parseProfile(axesOnly))),
  };
}
