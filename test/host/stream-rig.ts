// A stand-in printer with a circle streaming to it.
import { streamBlocks } from '../../src/host/stream/stream-blocks.js';
import { printerProfile } from '../support/files.js';
import { installMacros, PARKING_MACROS } from '../support/stand-in/macros.js';
import { startStandIn } from '../support/stand-in/server.js';

const MOVES_PER_BLOCK = 10;
const MOVE_MM = 2.5;

export const PROFILE = printerProfile('bedslinger', {
  printer: { kinematics: 'cartesian', max_velocity: 300, max_accel: 5000 },
  extruder: { pressure_advance: 0.04, pressure_advance_smooth_time: 0.04 },
  input_shaper: { shaper_freq_x: 50, shaper_freq_y: 40 },
});

export const USER_SETTINGS = {
  limits: [300, 5000, 5, 0.5],
  shaper: [50, 40],
  modes: [true, true],
  factors: [1, 1],
  pressureAdvance: 0.04,
  smoothTime: 0.04,
};

export function settingsOf({ objects: { toolhead, gcode_move: move, extruder }, shaper }) {
  return {
    limits: ['max_velocity', 'max_accel', 'square_corner_velocity', 'minimum_cruise_ratio'].map(
      (key) => toolhead[key],
    ),
    shaper: [shaper.shaper_freq_x, shaper.shaper_freq_y],
    modes: [move.absolute_coordinates, move.absolute_extrude],
    factors: [move.speed_factor, move.extrude_factor],
    pressureAdvance: extruder.pressure_advance,
    smoothTime: extruder.smooth_time,
  };
}

export const command = (text) => ({ text: `${text}\n`, seconds: 0, drainsQueue: true });

const OPENING = [
  'UNRING_BEGIN SHAPER_FREQ_X=50 SHAPER_FREQ_Y=40',
  'M109 S200',
  'M221 S95\nSET_PRESSURE_ADVANCE ADVANCE=0.06 SMOOTH_TIME=0.02\nSET_KINEMATIC_POSITION X=175 Y=125 Z=1',
  'G90\nM83\nSET_VELOCITY_LIMIT VELOCITY=400 ACCEL=9000 SQUARE_CORNER_VELOCITY=40 MINIMUM_CRUISE_RATIO=0 UNRING=1\n' +
    'SET_INPUT_SHAPER SHAPER_FREQ_X=0 SHAPER_FREQ_Y=0',
];

/** Blocks of a quarter of a second at 100 mm/s, with `inserts` by the second at which they come. */
export function circle(seconds, inserts = {}) {
  const blocks = OPENING.map(command);
  for (let block = 0; block < seconds * 4; block++) {
    if (inserts[block / 4]) blocks.push(inserts[block / 4]);
    const lines = Array.from({ length: MOVES_PER_BLOCK }, (_, i) => {
      const angle = ((block * MOVES_PER_BLOCK + i + 1) * MOVE_MM) / 50;
      return `G1 X${(125 + 50 * Math.cos(angle)).toFixed(4)} Y${(125 + 50 * Math.sin(angle)).toFixed(4)} E0.08 F6000\n`;
    });
    blocks.push({ text: lines.join(''), seconds: 0.25, drainsQueue: false });
  }
  let inputLine = 0;
  return blocks.map((block, i) => ({
    ...block,
    inputLine: (inputLine += block.text.split('\n').length - 1),
    fraction: i / blocks.length,
  }));
}

export const textOf = (blocks) => blocks.map((block) => block.text).join('');
export const movesIn = (lines) => lines.filter((line) => line.startsWith('G1 X'));
export const allMoves = (blocks) => movesIn(textOf(blocks).split('\n'));

export async function streamRig({ parking = true, ...options } = {}) {
  const standIn = await startStandIn(options);
  const { klipper, clock } = standIn;
  if (parking) installMacros(klipper, PARKING_MACROS);
  const rig = Object.assign(standIn, {
    warnings: [],
    progress: [],
    control: undefined,
    stream(blocks, more) {
      async function* source() {
        yield* blocks;
      }
      return streamBlocks(standIn.printer, source(), {
        profile: PROFILE,
        onStart: (control) => (rig.control = control),
        onProgress: (progress) => rig.progress.push(progress),
        onWarning: (message) => rig.warnings.push(message),
        ...more,
      });
    },
    /** Acts once that much motion has been accepted. */
    at(motionSeconds, action) {
      const listener = () => {
        if (klipper.toolhead.motionSeconds < motionSeconds) return;
        klipper.off('line', listener);
        clock.after(0.01, action);
      };
      klipper.on('line', listener);
    },
    moves: () => movesIn(klipper.executed),
    /** The moves that ran after the last line that matches. */
    movesAfter: (pattern) =>
      movesIn(klipper.executed.slice(klipper.executed.findLastIndex((line) => pattern.test(line)))),
  });
  return rig;
}
