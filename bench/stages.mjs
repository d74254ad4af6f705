// Runs the pipeline up to one stage: node bench/stages.mjs STAGE INPUT PROFILE
import { createReadStream } from 'node:fs';
import { StrokeCompensator } from '../dist/compensation/stroke-compensator.js';
import { readLines } from '../dist/gcode/lines.js';
import { Machine } from '../dist/motion/machine.js';
import { movesInPlane } from '../dist/motion/steps.js';
import { Headroom } from '../dist/pipeline/headroom.js';
import { processInto } from '../dist/pipeline/process-into.js';
import { TravelStage } from '../dist/pipeline/travel-stage.js';
import { loadProfile } from '../dist/profile/load.js';

const [stage, input, profilePath] = process.argv.slice(2);
const profile = loadProfile(profilePath);
const nothing = () => {};

function sinkFor(stage) {
  if (stage === 'read') return { move: nothing, line: nothing };
  const headroom = new Headroom(profile);
  const compensator = new StrokeCompensator(profile, () => headroom.ceiling, nothing, nothing);
  const compensate = (timed) => (movesInPlane(timed.move) ? compensator.add(timed) : compensator.finish());
  const travels = new TravelStage({ profile }, headroom, stage === 'plan' ? nothing : compensate);
  return { move: (move) => travels.add(move), line: nothing };
}

if (stage === 'emit') await processInto(createReadStream(input), async () => {}, { profile });
else if (stage !== 'load') {
  const machine = new Machine(profile, sinkFor(stage));
  for await (const lines of readLines(createReadStream(input))) for (const line of lines) machine.read(line);
}
