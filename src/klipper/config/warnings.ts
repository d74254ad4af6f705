// What in a printer's config keeps Unring from predicting its motion.
import { MOTION_COMMAND } from './macros.js';
import type { ConfigValues } from './values.js';
import { isOurs, macroSection } from '../macros/library.js';

/** A section, perhaps one of its options, and what is wrong there. */
type Finding = [section: string, option: string | undefined, message: string];

const SUPPORTED_KINEMATICS = /^(limited_)?(cartesian|corexy|corexz)$/;

function kinematicsMessage(kinematics: string): string {
  if (/^(hybrid_core(xy|xz)|generic_cartesian)$/.test(kinematics))
    return `Unring treats ${kinematics} kinematics as cartesian. Tuning and processing work, but are untested on it.`;
  return (
    `Unring is made for cartesian, CoreXY and CoreXZ printers. With ${kinematics} kinematics, tuning and ` +
    'processing run, but the model holds only near the point where it was measured, "motors" limits the ' +
    "nozzle and not each motor, and the bed's edge is not checked."
  );
}

const redefinedMessage = (name: string): string =>
  `A macro redefines ${name}. Processed files rely on Klipper's own meaning and timing: ` +
  'remove the macro, or check that it passes every parameter on unchanged.';

export function configWarnings(config: ConfigValues, kinematics: string): string[] {
  const findings: Finding[] = [];
  if (!SUPPORTED_KINEMATICS.test(kinematics))
    findings.push(['printer', 'kinematics', kinematicsMessage(kinematics)]);
  for (const name of config.named('gcode_macro')) {
    const [command, section] = [name.toUpperCase(), macroSection(name)];
    if (MOTION_COMMAND.test(command) && !isOurs(config, section))
      findings.push([section, undefined, redefinedMessage(command)]);
  }
  if (config.number('firmware_retraction', 'z_hop_height')) {
    const message =
      "[firmware_retraction] has a z_hop_height, whose moves Unring cannot see. Use the slicer's Z hop instead.";
    findings.push(['firmware_retraction', 'z_hop_height', message]);
  }
  return findings.map(([section, option, message]) => {
    const place = config.place(section, option);
    return place ? `${place}: ${message}` : message;
  });
}
