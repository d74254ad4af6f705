// Random prints, with every kind of move and line that a slicer writes.
import fc from 'fast-check';

const FILAMENT_PER_MM = 0.033;

/** Writes G-code as a slicer would, in either E mode. */
class Slicer {
  lines = ['; a generated print', 'G28', 'G90', 'G92 E0'];
  x = 0;
  y = 0;
  z = 0.2;
  e = 0;

  constructor(relative) {
    this.relative = relative;
    this.lines.push(relative ? 'M83' : 'M82', 'G1 X0 Y0 Z0.2 F6000');
  }

  filament(length) {
    this.e += length;
    return `E${(this.relative ? length : this.e).toFixed(5)}`;
  }

  towards(dx, dy) {
    [this.x, this.y] = [this.x + dx, this.y + dy];
    return `X${this.x.toFixed(3)} Y${this.y.toFixed(3)}`;
  }

  rise(dz) {
    return `Z${(this.z += dz).toFixed(3)}`;
  }

  bead(dx, dy, perMm = FILAMENT_PER_MM) {
    return `${this.towards(dx, dy)} ${this.filament(Math.hypot(dx, dy) * perMm)}`;
  }
}

const OTHER_LINES = [
  ...['M106 S128', 'M73 P50', 'M117 G1 X5', ';TYPE:Skin', '', 'G1 F2400', 'M205 X8', 'G4 P20', 'M400'],
  ...['M204 S1500', 'SET_VELOCITY_LIMIT ACCEL=4000 ACCEL_TO_DECEL=2000', 'SET_VELOCITY_LIMIT VELOCITY=90'],
  ...['SET_VELOCITY_LIMIT SQUARE_CORNER_VELOCITY=9', 'M220 S80', 'M220 S120', 'M221 S95', 'G10', 'G11'],
  ...[
    'SET_PRESSURE_ADVANCE ADVANCE=0.03',
    'SET_PRESSURE_ADVANCE ADVANCE=0',
    'SET_INPUT_SHAPER SHAPER_FREQ_X=44',
  ],
  ...['EXCLUDE_OBJECT_START NAME=a', 'EXCLUDE_OBJECT_END NAME=a', 'TIMELAPSE_TAKE_FRAME', 'T1 X155 Y152'],
];

const STEPS = {
  wall: (s, dx, dy, feed) => [`G1 ${s.bead(dx, dy)} F${feed} ; wall`],
  fatWall: (s, dx, dy) => [`G0 ${s.bead(dx, dy, 0.25)}`],
  gapFill: (s, dx, dy) => [1, -1, 1].map((side) => `G1 ${s.bead(dx / 100, (side * dy) / 100)}`),
  vase: (s, dx, dy) => [`G1 ${s.bead(dx, dy)} ${s.rise(0.01)}`],
  travel: (s, dx, dy) => [`G0 ${s.towards(dx, dy)} F15000`],
  arc: (s, dx, dy) => [`G${dx > 0 ? 2 : 3} ${s.bead(dx, dy)} I${dx / 2 + 0.001} J${dy / 2}`],
  wipe: (s, dx, dy) => [`G1 ${s.towards(dx, dy)} ${s.filament(-0.5)}`, `G1 ${s.filament(0.5)} F2400`],
  hop: (s, dx, dy) => [
    `G1 ${s.filament(-0.8)} F2400`,
    `G3 ${s.rise(0.4)} I1.25 J0 F12000`,
    `G1 ${s.towards(dx, dy)}`,
    `G1 ${s.rise(-0.4)}`,
    `G1 ${s.filament(0.8)} F2400`,
  ],
  layer: (s) => [`G92 E${(s.e = -2)}`, `G1 ${s.rise(0.2)}`],
  nudge: (s, dx, dy) => (s.towards(dx, dy), s.rise(1), ['G91', `G1 X${dx} Y${dy} Z1`, 'G90']),
};

const offset = fc.integer({ min: -200, max: 200 }).map((eighths) => eighths / 8);
const motion = fc.tuple(
  fc.constantFrom(...Object.keys(STEPS)),
  offset,
  offset,
  fc.integer({ min: 600, max: 15000 }),
);
const step = fc.oneof({ arbitrary: motion, weight: 2 }, fc.constantFrom(...OTHER_LINES));

export const generatedPrint = fc
  .tuple(fc.boolean(), fc.array(step, { minLength: 1, maxLength: 40, size: 'max' }))
  .map(([relative, steps]) => {
    const slicer = new Slicer(relative);
    for (const step of steps)
      slicer.lines.push(...(Array.isArray(step) ? STEPS[step[0]](slicer, ...step.slice(1)) : [step]));
    return { sliced: `${slicer.lines.join('\n')}\n`, steps: steps.length };
  });
