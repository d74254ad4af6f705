// Runs scenarios.py with the plugin, in the stand-in or in a real Klipper's batch mode. bench/ uses it too.
import { execFile, execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const HERE = dirname(fileURLToPath(import.meta.url));
const PLUGINS = resolve(HERE, '../../../plugins/klipper');
export const UNRING = resolve(HERE, '../../../dist/unring.js');
const PYTHON = process.env.UNRING_KLIPPER_PYTHON ?? 'python3';

const stepper = (pin, more) => ({
  step_pin: `gpio${pin}`,
  dir_pin: `gpio${pin + 1}`,
  microsteps: 16,
  rotation_distance: 40,
  ...more,
});
const rail = (pin) =>
  stepper(pin, {
    endstop_pin: `gpio${pin + 2}`,
    position_endstop: -100,
    position_min: -100,
    position_max: 250,
  });
const HEATER = {
  heater_pin: 'gpio11',
  sensor_type: 'Generic 3950',
  sensor_pin: 'analog0',
  control: 'watermark',
};
const TEMPERATURES = { min_temp: -100, max_temp: 400, min_extrude_temp: 0 };

/** The printer that `profile` describes, without its macros. */
export function configOf({ printer, extruder, input_shaper, firmware_retraction }, folder) {
  const { kinematics, max_velocity, max_accel, max_z_velocity, max_z_accel } = printer;
  const sections = {
    mcu: { serial: join(folder, 'unused') },
    printer: { kinematics, max_velocity, max_accel, max_z_velocity, max_z_accel },
    stepper_x: rail(0),
    stepper_y: rail(3),
    stepper_z: rail(6),
    extruder: stepper(9, { ...HEATER, ...TEMPERATURES, ...extruder, melt: undefined, melts: undefined }),
    input_shaper,
    firmware_retraction,
    virtual_sdcard: { path: folder },
    force_move: { enable_force_move: true },
    ...{ gcode_arcs: {}, pause_resume: {}, exclude_object: {}, sdcard_loop: {}, respond: {}, scenarios: {} },
    unring: { command: `"${process.execPath}" "${UNRING}"`, profile: 'profile.json' },
  };
  const options = (section) =>
    Object.entries(section).flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}\n`));
  return Object.entries(sections)
    .map(([name, section]) => `[${name}]\n${options(section).join('')}`)
    .join('');
}

function realKlipper(installation, folder) {
  const klipper = join(folder, 'klipper');
  if (!existsSync(klipper)) {
    mkdirSync(klipper);
    execFileSync('cp', ['-RpH', join(installation, 'klippy'), klipper]);
    for (const path of [join(PLUGINS, 'unring'), join(PLUGINS, 'unring_pulses'), join(HERE, 'scenarios.py')])
      symlinkSync(path, join(klipper, 'klippy/extras', path.split('/').pop()));
  }
  const files = [
    '-I',
    join(folder, 'tty'),
    '-o',
    'serial',
    '-l',
    'log',
    '-d',
    join(installation, 'out/klipper.dict'),
  ];
  return [join(klipper, 'klippy/klippy.py'), join(folder, 'printer.cfg'), ...files];
}

/**
 * Without `installation`, the stand-in runs them. `constants` replaces the plugin's, by module.
 * Resolves with a result for each scenario, and with what Klipper logged.
 */
export async function runScenarios(
  { installation, folder, profile, sections = '', constants = {} },
  scenarios,
) {
  writeFileSync(join(folder, 'profile.json'), JSON.stringify(profile));
  writeFileSync(join(folder, 'printer.cfg'), configOf(profile, folder) + sections);
  writeFileSync(join(folder, 'scenarios.json'), JSON.stringify({ constants, scenarios }));
  for (const name of ['log', 'results.json']) writeFileSync(join(folder, name), '');
  const args = installation
    ? realKlipper(installation, folder)
    : [join(HERE, 'stand_in_klipper.py'), PLUGINS, join(folder, 'printer.cfg')];
  const env = { ...process.env, PYTHONDONTWRITEBYTECODE: '1', PYTHONUTF8: '1' };
  const { stderr } = await promisify(execFile)(PYTHON, args, { cwd: folder, env, timeout: 900_000 });
  const [log, results] = ['log', 'results.json'].map((name) => readFileSync(join(folder, name), 'utf8'));
  if (!results) throw new Error(`${stderr}\n${log.slice(-3000)}`);
  return { results: JSON.parse(results), log: log + stderr };
}
