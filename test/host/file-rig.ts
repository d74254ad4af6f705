// A stand-in printer that prints what the pipeline really writes.
import { processStream } from '../../src/files/process-into.js';
import { PROFILE, streamRig } from './stream-rig.js';

export const COMPENSATED = { limits: [400, 14000, 40, 0], shaper: [0, 0] };

/** Ten seconds a layer. Each changes the acceleration twice, as OrcaSlicer's do. */
export function slicedLayers(count, { start = '', middle = '' } = {}) {
  const layer = (_, i) =>
    `;LAYER_CHANGE\nG1 Z${(i + 2) / 5} F600\nM204 S4000\nG1 X150 Y100 E1.5 F1200\nG1 X150 Y150 E1.5\n${middle}` +
    'SET_VELOCITY_LIMIT ACCEL=1500\nG1 X100 Y150 E1.5\nG1 X100 Y100 E1.5\n';
  const layers = Array.from({ length: count }, layer).join('');
  return `G28\n${start}M104 S200\nG90\nM83\nG1 X100 Y100 Z0.2 F6000\n${layers}`;
}

export async function* bytesOf(text) {
  yield Buffer.from(text);
}

export async function processedBlocks(sliced, profile = PROFILE) {
  const blocks = [];
  for await (const block of processStream(bytesOf(sliced), { profile })) blocks.push(block);
  return blocks;
}

export async function processed(sliced, profile) {
  return (await processedBlocks(sliced, profile)).map((block) => block.text).join('');
}

export async function fileRig(options) {
  const rig = await streamRig(options);
  const { klipper, clock } = rig;
  return Object.assign(rig, {
    /** Runs a script as the user would, and lets some seconds pass. */
    async user(script, seconds = 2) {
      await klipper.run(script);
      await clock.sleep(seconds);
    },
    print(text, seconds = 4) {
      klipper.files.set('part.gcode', Buffer.from(text));
      return rig.user('SDCARD_PRINT_FILE FILENAME=part.gcode', seconds);
    },
    notices: () => klipper.console.filter((line) => line.startsWith('// Unring')),
  });
}
