// What in a printer's config keeps Unring from predicting its motion.
import { type ConfigValues, quoted } from './config-values.js';

const SUPPORTED_KINEMATICS = /^(limited_)?(cartesian|corexy|corexz)$/;
/** Commands whose meaning the processed file relies on. */
const MOTION_COMMAND =
  /^(G([0-4]|1[01]|9[0-2])|M(8[23]|204|22[01]|400)|SET_(VELOCITY_LIMIT|INPUT_SHAPER|GCODE_OFFSET))$/;
/** Commands that slicers put between moves, and that are taken not to move anything. */
const BYSTANDER_COMMAND = /^(M(73|10[4679]|11[78]|1[49]0)|SET_(PRINT_STATS_INFO|PRESSURE_ADVANCE))$/;
const MOVING_LINE = /^G(0?[0-3]|28)\b/im;
const SHAPER_CHANGE = /^SET_INPUT_SHAPER .*_FREQ_/im;
const AXIS_LIMITS = ['max_x_velocity', 'max_y_velocity', 'max_x_accel', 'max_y_accel'];

function kinematicsWarning(config: ConfigValues, kinematics: string): string | undefined {
  if (config.sections.has('dual_carriage')) {
    return (
      'This printer has two carriages, and a profile describes one. Tuning and processing work for prints ' +
      'that use only the measured carriage, within the travel of [stepper_x].'
    );
  }
  if (SUPPORTED_KINEMATICS.test(kinematics)) return undefined;
  if (/^(hybrid_core(xy|xz)|generic_cartesian)$/.test(kinematics))
    return `Unring treats ${kinematics} kinematics as cartesian. Tuning and processing work, but are untested on it.`;
  return (
    `Unring is made for cartesian, CoreXY and CoreXZ printers. With ${kinematics} kinematics, tuning and ` +
    'processing run, but the model holds only near the point where it was measured, "motors" limits the ' +
    "nozzle and not each motor, and the bed's edge is not checked."
  );
}

function macroWarnings({ sections }: ConfigValues): string[] {
  const [redefined, moving, reshaping]: string[][] = [[], [], []];
  for (const [section, options] of sections) {
    const [kind, name = ''] = section.toUpperCase().split(' ');
    const body = options.get('gcode') ?? '';
    if (kind === 'GCODE_MACRO' && MOTION_COMMAND.test(name)) redefined.push(name);
    else if (kind === 'GCODE_MACRO' && BYSTANDER_COMMAND.test(name) && MOVING_LINE.test(body))
      moving.push(name);
    else if (!name.includes('UNRING') && SHAPER_CHANGE.test(body)) reshaping.push(quoted(name));
  }
  const about = (names: string[], message: (list: string) => string): string[] =>
    names.length ? [message(names.join(', '))] : [];
  return [
    ...about(
      redefined,
      (list) =>
        `A macro redefines ${list}. Processed files rely on Klipper's own meaning and timing: ` +
        'remove the macro, or check that it passes every parameter on unchanged.',
    ),
    ...about(
      moving,
      (list) =>
        `The macro for ${list} moves the head, which Unring does not expect of it. Take the move out.`,
    ),
    ...about(
      reshaping,
      (list) =>
        `The input shaper is also set by ${list}. A processed file puts back the profile's "input_shaper": ` +
        'check that it holds the frequencies you print with.',
    ),
  ];
}

function kalicoWarnings(config: ConfigValues): string[] {
  const warnings: string[] = [];
  const limits = Object.entries(config.numbers('printer', AXIS_LIMITS));
  if (limits.length) {
    warnings.push(
      `[printer] limits single axes (${limits.map((limit) => limit.join(' ')).join(', ')}), which would ` +
        'slow compensated moves and spoil their timing. Set "motors" in the profile no higher than the lowest.',
    );
  }
  if (config.number('firmware_retraction', 'z_hop_height')) {
    warnings.push(
      "[firmware_retraction] has a z_hop_height, whose moves Unring cannot see. Use the slicer's Z hop instead.",
    );
  }
  return warnings;
}

export function configWarnings(config: ConfigValues, kinematics: string): string[] {
  return [kinematicsWarning(config, kinematics) ?? [], macroWarnings(config), kalicoWarnings(config)].flat();
}
