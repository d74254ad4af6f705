// Runs a file in a real Klipper's or Kalico's batch mode, and returns the moves as it planned them.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath, scratchFolder } from '../../support/files.js';

const PYTHON = process.env.UNRING_KLIPPER_PYTHON ?? 'python3';

const stepper = (pin) => ({
  step_pin: `gpio${pin}`,
  dir_pin: `gpio${pin + 1}`,
  microsteps: 2,
  rotation_distance: 40,
});
const rail = (pin) => ({
  ...stepper(pin),
  endstop_pin: `gpio${pin + 2}`,
  position_min: -200,
  position_endstop: -200,
  position_max: 400,
});
const HEATER = {
  heater_pin: 'gpio11',
  sensor_type: 'Generic 3950',
  sensor_pin: 'analog0',
  control: 'watermark',
  min_temp: -100,
  max_temp: 400,
  min_extrude_temp: 0,
};

/** The profile's `firmware` for an installation, from its source. */
export function firmwareOf(installation) {
  const has = (file, text) => readFileSync(join(installation, 'klippy', file), 'utf8').includes(text);
  const newer = has('toolhead.py', 'ACCEL_TO_DECEL') ? 'both' : 'ratio';
  return {
    cruise: has('toolhead.py', 'MINIMUM_CRUISE_RATIO') ? newer : 'accel_to_decel',
    advance_stops_head: !has('kinematics/extruder.py', 'register_lookahead_callback'),
  };
}

function configOf({ printer, extruder, input_shaper, firmware_retraction }, installation, folder) {
  const { minimum_cruise_ratio, ...limits } = printer;
  const isOld = firmwareOf(installation).cruise === 'accel_to_decel';
  const known = Object.entries(extruder).filter(([name]) => name !== 'melt');
  const sections = {
    mcu: { serial: join(folder, 'unused') },
    printer: isOld ? limits : { ...limits, minimum_cruise_ratio },
    stepper_x: rail(0),
    stepper_y: rail(3),
    stepper_z: rail(6),
    extruder: { ...stepper(9), ...HEATER, ...Object.fromEntries(known) },
    input_shaper,
    firmware_retraction,
    gcode_arcs: {},
    force_move: { enable_force_move: true },
  };
  const options = (section) => Object.entries(section).map(([name, value]) => `${name}: ${value}\n`);
  return Object.entries(sections)
    .map(([name, section]) => `[${name}]\n${options(section).join('')}`)
    .join('');
}

function timedMove(row, settings) {
  const { move_d: length, accel, start_v: start, cruise_v: cruise, accel_t: up, cruise_t: flat } = row;
  const [x, y, z] = row.start_pos;
  const [dx, dy, dz, extrusion] = row.axes_r.map((rate) => rate * length);
  return {
    move: { x, y, z, dx, dy, dz, extrusion, speed: cruise, settings },
    length,
    duration: up + flat + row.decel_t,
    distanceAt(seconds) {
      const [rising, falling] = [Math.min(seconds, up), Math.max(seconds - up - flat, 0)];
      return start * rising + cruise * (seconds - rising) + (accel * (rising ** 2 - falling ** 2)) / 2;
    },
  };
}

/** The log does not hold the shaper, so each move takes its settings from its like among `predicted`. */
export function runInBatchMode(installation, profile, gcode, predicted) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'printer.cfg'), configOf(profile, installation, folder));
  writeFileSync(join(folder, 'input'), `${gcode}M400\n`, 'latin1');
  const klippy = [
    'printer.cfg',
    '-i',
    'input',
    '-o',
    'serial',
    '-l',
    'log',
    '-d',
    join(installation, 'out/klipper.dict'),
  ];
  execFileSync(
    PYTHON,
    [projectPath('test/klipper/firmware/log_moves.py'), installation, 'moves', ...klippy],
    {
      cwd: folder,
    },
  );
  const rows = readFileSync(join(folder, 'moves'), 'utf8')
    .trim()
    .split('\n')
    .map((row) => JSON.parse(row));
  const moves = rows.map((row, i) => timedMove(row, predicted[i].move.settings));
  return { moves, seconds: rows.at(-1).end_time - rows[0].end_time + moves[0].duration };
}
