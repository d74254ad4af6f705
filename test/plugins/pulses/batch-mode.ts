// Runs a real Klipper or Kalico in its batch mode, on a scratch copy, and decodes the steps that it sends.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../support/files.js';

export const MICROSTEP_MM = 40 / 200 / 16;
const PYTHON = process.env.UNRING_KLIPPER_PYTHON ?? 'python3';

/** Batch mode can exit before its last steps are written. This has them generated, then keeps it busy a moment. */
const WRITE_OUT = ['G4 P3000', 'FORCE_MOVE STEPPER=stepper_z DISTANCE=1 VELOCITY=1', 'LINGER'];

const stepper = (name, firstPin, more) => `[${name}]
step_pin: gpio${firstPin}
dir_pin: gpio${firstPin + 1}
microsteps: 16
rotation_distance: 40
${more ?? `endstop_pin: gpio${firstPin + 2}\nposition_endstop: 0\nposition_max: 200\nhoming_speed: 50`}
`;

const printerConfig = (folder, { printer }) => `[mcu]
serial: ${folder}/unused
[printer]
${Object.entries(printer)
  // Older firmware lacks the option, and behaves as its default does.
  .filter(([option, value]) => option !== 'minimum_cruise_ratio' || value !== 0.5)
  .map(([option, value]) => `${option}: ${value}`)
  .join('\n')}
${stepper('stepper_x', 0)}${stepper('stepper_y', 3)}${stepper('stepper_z', 6)}
[force_move]
enable_force_move: True
[pause_resume]
[respond]
[virtual_sdcard]
path: ${folder}
[gcode_macro LINGER]
gcode: {% for i in range(3000) %}{% for j in range(3000) %}{% endfor %}{% endfor %}
`;

/** The time and direction of each step of the first two steppers. */
function decodeSteps(dump, clockHz) {
  const steppers = new Map();
  for (const line of dump.split('\n')) {
    const [name, ...words] = line.split(' ');
    const fields = Object.fromEntries(words.map((word) => word.split('=')));
    if (name === 'config_stepper') steppers.set(fields.oid, { pin: fields.step_pin, clock: 0, steps: [] });
    const state = steppers.get(fields.oid);
    if (name === 'reset_step_clock') state.clock = Number(fields.clock);
    if (name === 'set_next_step_dir') state.direction = fields.dir === '1' ? 1 : -1;
    if (name !== 'queue_step') continue;
    for (let i = 0; i < Number(fields.count); i++) {
      state.clock += Number(fields.interval) + i * Number(fields.add);
      state.steps.push({ seconds: state.clock / clockHz, direction: state.direction });
    }
  }
  return ['gpio0', 'gpio3'].map(
    (pin) => [...steppers.values()].find((state) => state.pin.endsWith(pin)).steps,
  );
}

/** Copies the host code of `installation` into `folder`, installs the plugin there, and returns a way to run it. */
export function batchKlipper(installation, folder) {
  const [klipper, dictionary] = [join(folder, 'klipper'), join(installation, 'out/klipper.dict')];
  mkdirSync(klipper);
  execFileSync('cp', ['-RpH', join(installation, 'klippy'), klipper]);
  symlinkSync(join(installation, 'scripts'), join(klipper, 'scripts'));
  execFileSync(projectPath('plugins/klipper/install.sh'), ['--klipper', klipper, '--config', folder]);
  const isKalico = existsSync(join(klipper, 'klippy/plugins'));
  const parseDump = isKalico ? ['-m', 'klippy.parsedump'] : [join(klipper, 'klippy/parsedump.py')];
  const clockHz = JSON.parse(readFileSync(dictionary, 'utf8')).config.CLOCK_FREQ;
  const options = { cwd: folder, env: { ...process.env, PYTHONPATH: klipper }, maxBuffer: 2 ** 28 };

  return (profile, sections, gcode) => {
    writeFileSync(join(folder, 'printer.cfg'), printerConfig(folder, profile) + sections);
    writeFileSync(join(folder, 'input'), [...gcode, ...WRITE_OUT, ''].join('\n'));
    writeFileSync(join(folder, 'log'), '');
    const args = ['printer.cfg', '-i', 'input', '-o', 'serial', '-d', dictionary, '-l', 'log'];
    const { status, stderr } = spawnSync(PYTHON, [join(klipper, 'klippy/klippy.py'), ...args], options);
    const dump = () => execFileSync(PYTHON, [...parseDump, dictionary, 'serial'], options).toString();
    return {
      status,
      log: readFileSync(join(folder, 'log'), 'utf8') + stderr,
      steps: () => decodeSteps(dump(), clockHz),
    };
  };
}
