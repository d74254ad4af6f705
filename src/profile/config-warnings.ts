// What in a printer's config keeps Unring from predicting its motion.
import { MOTION_COMMAND } from './config-macros.js';
import type { ConfigValues } from './config-values.js';
import { BUILTIN_MOTION } from './macro-reading/builtins.js';
import { isOurs, macroSection } from './macro-reading/library.js';
import type { PrinterSections } from './printer-config.js';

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

function macroMessage(name: string, { config_macros: macros }: PrinterSections): string | undefined {
  if (MOTION_COMMAND.test(name)) {
    return (
      `A macro redefines ${name}. Processed files rely on Klipper's own meaning and timing: ` +
      'remove the macro, or check that it passes every parameter on unchanged.'
    );
  }
  // Slicers put these between moves, often many times in a layer.
  if (BUILTIN_MOTION.get(name) !== 'none' || macros?.[name]?.motion !== 'moves') return undefined;
  return (
    `The macro for ${name} may move the head, so every ${name} in a file will be a stop. ` +
    'If it cannot, add it to "harmless_macros" in the profile.'
  );
}

export function configWarnings(config: ConfigValues, sections: PrinterSections): string[] {
  const { kinematics } = sections.printer;
  const findings: Finding[] = [];
  if (!SUPPORTED_KINEMATICS.test(kinematics))
    findings.push(['printer', 'kinematics', kinematicsMessage(kinematics)]);
  for (const name of config.named('gcode_macro')) {
    const message = macroMessage(name.toUpperCase(), sections);
    if (message && !isOurs(config, macroSection(name)))
      findings.push([macroSection(name), undefined, message]);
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
