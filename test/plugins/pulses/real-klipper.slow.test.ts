// UNRING_KLIPPER names one or more ready installations, separated by colons, each with an out/klipper.dict
// for the Linux process. UNRING_KLIPPER_PYTHON is the interpreter that has their packages.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { pulsesConfigSection, designWithErrors } from '../../../src/klipper/pulses/design.js';
import { NO_SHAPING, applyPulses, shaperPulses } from '../../../src/core/model/input-shapers.js';
import { fixturePath, printerProfile } from '../../support/files.js';
import { planText } from '../../support/gcode.js';
import { MICROSTEP_MM, batchKlipper } from './batch-mode.js';

const INSTALLATIONS = process.env.UNRING_KLIPPER?.split(':') ?? [];
const STEP_SECONDS = 0.00005;
const REST_SECONDS = 0.2;
const START = 'SET_KINEMATIC_POSITION X=100 Y=100 Z=5';
const WAIT = 'G4 P2000';
const SHAPER = '[input_shaper]\nshaper_freq_x: 54\nshaper_freq_y: 32.5\n';
const EXTRUDER = `[extruder]
step_pin: gpio10
dir_pin: gpio11
microsteps: 16
rotation_distance: 8
nozzle_diameter: 0.4
filament_diameter: 1.75
pressure_advance: 0.04
heater_pin: gpio12
sensor_type: Generic 3950
sensor_pin: analog0
control: watermark
min_temp: 0
max_temp: 300
min_extrude_temp: 0
`;
const MZV = { x: shaperPulses('mzv', 54), y: shaperPulses('mzv', 32.5) };
const UNSHAPED = { x: NO_SHAPING, y: NO_SHAPING };

/** The first moves of a sliced print, from and back to the start. */
const outline = (count) => [
  ...[...readFileSync(fixturePath('prints/bunny.gcode'), 'utf8').matchAll(/^G1 X[\d.]+ Y[\d.]+/gm)]
    .slice(1, count)
    .map(([move]) => `${move} F9000`),
  'G1 X100 Y100',
];

/** Each motor's command in mm from the start. */
function predictedCommand(profile, lines, pulses) {
  const { moves, seconds } = planText([START, 'G90', 'M83', ...lines].join('\n'), profile);
  const [x, y] = ['x', 'y'].map((axis) => {
    let index = 0;
    const path = new Float64Array(Math.ceil((seconds + 2 * REST_SECONDS) / STEP_SECONDS)).map((_, k) => {
      const time = k * STEP_SECONDS - REST_SECONDS;
      while (moves[index + 1]?.startSeconds <= time) index++;
      const timed = moves[index];
      const distance = timed.distanceAt(Math.min(Math.max(time - timed.startSeconds, 0), timed.duration));
      return timed.move[axis] - 100 + (timed.move[`d${axis}`] * distance) / timed.length;
    });
    return applyPulses(pulses[axis], path, STEP_SECONDS);
  });
  if (profile.printer.kinematics !== 'corexy') return [x, y];
  return [x.map((mm, k) => mm + y[k]), x.map((mm, k) => mm - y[k])];
}

/** The steps of both motors, split wherever both wait. */
function bursts(motors) {
  const times = motors.flatMap((steps) => steps.map(({ seconds }) => seconds)).sort((a, b) => a - b);
  const starts = times.filter((time, i) => !i || time - times[i - 1] > 1.5);
  return starts.map((start, i) =>
    motors.map((steps) => steps.filter(({ seconds }) => seconds >= start && !(seconds >= starts[i + 1]))),
  );
}

/** The greatest distance in microsteps between a motor and its command. Only their common start time is fitted. */
function worstMicrosteps(motors, commands) {
  const [steps, command] = [motors[0], commands[0]];
  const at = (values, seconds) => {
    const k = Math.min(Math.max(seconds / STEP_SECONDS, 0), values.length - 2);
    return values[Math.floor(k)] + (k % 1) * (values[Math.floor(k) + 1] - values[Math.floor(k)]);
  };
  let offset = steps[0].seconds - command.findIndex((mm) => Math.abs(mm) > MICROSTEP_MM / 2) * STEP_SECONDS;
  for (let round = 0; round < 20; round++) {
    let [position, pull, stiffness] = [0, 0, 0];
    for (const { seconds, direction } of steps) {
      const speed = (at(command, seconds - offset + 1e-4) - at(command, seconds - offset - 1e-4)) / 2e-4;
      pull += speed * (at(command, seconds - offset) - (position + direction / 2) * MICROSTEP_MM);
      stiffness += speed ** 2;
      position += direction;
    }
    offset += pull / stiffness;
  }
  const worst = (steps, motor) => {
    let [position, next] = [0, 0];
    return commands[motor].reduce((most, mm, k) => {
      while (steps[next]?.seconds <= offset + k * STEP_SECONDS) position += steps[next++].direction;
      return Math.max(most, Math.abs(position - mm / MICROSTEP_MM));
    }, 0);
  };
  return Math.max(...motors.map(worst));
}

if (!INSTALLATIONS.length) test.skip('real Klipper needs UNRING_KLIPPER');

describe.each(INSTALLATIONS)('the plugin in %s', (installation) => {
  const folder = mkdtempSync(join(tmpdir(), 'unring-klipper-'));
  const profile = printerProfile('bedslinger');
  const source = ['c', 'h'].map((ending) => join(installation, `klippy/chelper/kin_shaper.${ending}`));
  const capacityIn = (file) => /pulses\[(\d+)\];/.exec(readFileSync(file, 'utf8'))?.[1];
  const maxPulses = Number(capacityIn(source[0]) ?? capacityIn(source[1]));
  let run, design, section;
  beforeAll(() => {
    run = batchKlipper(installation, folder);
    design = designWithErrors(profile, { maxPulses });
    section = `${pulsesConfigSection(profile, design)}\n`;
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  test.each(['bedslinger', 'sv08', 'neptune4'])('steps as predicted to within a microstep on %s', (name) => {
    const printer = printerProfile(name);
    const designed = designWithErrors(printer, { maxPulses });
    const lines = outline(120);
    const result = run(printer, pulsesConfigSection(printer, designed), [START, ...lines]);
    expect(result.status, result.log).toBe(0);
    const steps = result.steps();
    const worst = worstMicrosteps(steps, predictedCommand(printer, lines, designed.pulses));
    console.log(
      `${name}: ${designed.pulses.x.times.length} and ${designed.pulses.y.times.length} pulses, ${steps.flat().length} steps, ${worst.toFixed(2)} microsteps at worst`,
    );
    expect(worst).toBeLessThan(1);
    expect(worstMicrosteps(steps, predictedCommand(printer, lines, UNSHAPED))).toBeGreaterThan(4);
  });

  test('switches between the pulses, the shaper and neither, through a macro that drops the mark', () => {
    const macro =
      '[gcode_macro SET_VELOCITY_LIMIT]\nrename_existing: OLD_LIMIT\ngcode: OLD_LIMIT ACCEL=7000\n';
    const stages = [
      [[], design.pulses],
      [['SET_UNRING_PULSES ENABLE=0'], MZV],
      [['SET_UNRING_PULSES ENABLE=1'], design.pulses],
      [['SET_INPUT_SHAPER SHAPER_FREQ_X=0 SHAPER_FREQ_Y=0', 'SET_VELOCITY_LIMIT UNRING=1'], UNSHAPED],
      [
        ['SET_VELOCITY_LIMIT UNRING=0', 'SET_INPUT_SHAPER SHAPER_FREQ_X=54 SHAPER_FREQ_Y=32.5'],
        design.pulses,
      ],
      [['SET_VELOCITY_LIMIT UNRING=1'], MZV],
      [['CANCEL_PRINT'], design.pulses],
    ];
    const lines = outline(12);
    const gcode = [START, ...stages.flatMap(([commands]) => [...commands, WAIT, ...lines])];
    const result = run(profile, SHAPER + section + macro, gcode);
    expect(result.status, result.log).toBe(0);
    const found = bursts(result.steps());
    expect(found).toHaveLength(stages.length);
    stages.forEach(([commands, pulses], i) => {
      expect(worstMicrosteps(found[i], predictedCommand(profile, lines, pulses)), `${commands}`).toBeLessThan(
        1,
      );
    });
  });

  test('stands aside on a printer whose shaper was calibrated again', () => {
    const lines = outline(12);
    const result = run(profile, SHAPER.replace('54', '50') + section, [START, ...lines]);
    expect(result.log).toMatch(/standing aside.*X shaper is mzv at 50 Hz, not mzv at 54 Hz/);
    const pulses = { ...MZV, x: shaperPulses('mzv', 50) };
    expect(worstMicrosteps(result.steps(), predictedCommand(profile, lines, pulses))).toBeLessThan(1);
  });

  test('shortens the smooth time while it is on, and puts it back', () => {
    const advanced = { ...profile, extruder: { ...profile.extruder, pressure_advance: 0.04 } };
    const pulses = pulsesConfigSection(advanced, { ...design, smoothSeconds: 0.021 });
    const show =
      '[gcode_macro SHOW]\ngcode: {action_respond_info("smooth=%s" % printer.extruder.smooth_time)}\n';
    const steps = [
      'SET_PRESSURE_ADVANCE ADVANCE=0.03',
      'SET_UNRING_PULSES ENABLE=0',
      'SET_UNRING_PULSES ENABLE=1',
      'SET_PRESSURE_ADVANCE SMOOTH_TIME=0.035',
      'SET_VELOCITY_LIMIT UNRING=1',
    ];
    const gcode = [
      START,
      'M83',
      'SHOW',
      ...steps.flatMap((step, i) => [`G1 X${110 + 10 * i} E0.3 F6000`, step, 'SHOW']),
    ];
    const result = run(profile, `${EXTRUDER}${show}${pulses}\n`, gcode);
    expect(result.status, result.log).toBe(0);
    const shown = [...result.log.matchAll(/^smooth=([\d.]+)/gm)].map(([, value]) => Number(value));
    expect(shown).toEqual([0.021, 0.021, 0.04, 0.021, 0.021, 0.035]);
  });

  test('loses no step when it switches between moves', () => {
    const moves = [1, 0, 1, 0].flatMap((flag, i) => [
      `G1 X${150 - 30 * i} Y${20 * i + 30} F15000`,
      `SET_VELOCITY_LIMIT UNRING=${flag}`,
    ]);
    const result = run(profile, section, [START, ...moves, 'G1 X100 Y100']);
    expect(result.status, result.log).toBe(0);
    for (const steps of result.steps()) {
      expect(steps.reduce((sum, { direction }) => sum + direction, 0)).toBe(0);
      const shortest = steps
        .slice(1)
        .reduce((least, { seconds }, i) => Math.min(least, seconds - steps[i].seconds), 1);
      expect(MICROSTEP_MM / shortest).toBeLessThan(profile.motors.max_velocity);
    }
  });

  test('stays within the travel limits, and homes without the pulses', () => {
    const printer = printerProfile('neptune4');
    const pulses = pulsesConfigSection(printer, designWithErrors(printer, { maxPulses }));
    const corners = ['X0 Y0', 'X200 Y200', 'X199 Y199.5', 'X200 Y200', 'X0.3 Y0.3', 'X0 Y0', 'X100 Y100'];
    const edges = run(printer, pulses, [START, ...corners.map((to) => `G1 ${to} F18000`)]);
    for (const steps of edges.steps()) {
      let position = 0;
      const furthest = steps.reduce(
        (most, { direction }) => Math.max(most, Math.abs((position += direction))),
        0,
      );
      expect(furthest * MICROSTEP_MM).toBeLessThanOrEqual(100.02);
    }
    const homing = run(printer, pulses, ['G28 Y', 'SET_UNRING_PULSES']);
    expect(homing.log).toMatch(/pulses .* are on\./);
    const approach = homing.steps()[1].slice(0, 300 / MICROSTEP_MM);
    expect(new Set(approach.map(({ direction }) => direction))).toEqual(new Set([-1]));
  });

  test('refuses one pulse more than the firmware holds, and says how many it does', () => {
    const count = maxPulses + 1;
    const times = Array.from({ length: count }, (_, i) => i * 0.002);
    const tooMany = { amplitudes: times.map(() => 1 / count), times };
    const config = pulsesConfigSection(profile, { pulses: { x: NO_SHAPING, y: tooMany }, printAccel: 7000 });
    const result = run(profile, config, [START]);
    expect(result.status).not.toBe(0);
    expect(result.log).toContain(`Run "unring pulses --max-pulses ${maxPulses}"`);
  });
});
