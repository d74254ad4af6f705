import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readPrinterConfig } from '../../src/klipper/config/printer-config.js';
import { scratchFolder } from '../support/files.js';

export const PRINTER = '[printer]\nkinematics: corexy\nmax_velocity: 300\nmax_accel: 3000\n';

/** Writes printer.cfg and the other files, and reads the set. */
export function read(main, others = {}, folder = scratchFolder()) {
  for (const [name, content] of Object.entries({ 'printer.cfg': main, ...others })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return readPrinterConfig(join(folder, 'printer.cfg'));
}

/** A config section whose `gcode` is `body`. */
export const script = (section, body, options = '') =>
  `\n[${section}]\n${options}\ngcode:\n${body.replace(/^/gm, '  ')}\n`;

export const macro = (name, body, options) => script(`gcode_macro ${name}`, body, options);

/** A timelapse macro that, like moonraker-timelapse's, has its parking set from outside. */
export const TIMELAPSE =
  macro(
    'TIMELAPSE_TAKE_FRAME',
    "{% if enable %}\n{% if park.enable %}\nPAUSE\nG0 X0\n{% endif %}\n{action_call_remote_method('timelapse_newframe')}\n{% endif %}",
    "variable_enable: False\nvariable_park: {'enable': False,\n  'time': 0.1}",
  ) +
  macro(
    '_SET_TIMELAPSE_SETUP',
    'SET_GCODE_VARIABLE MACRO=TIMELAPSE_TAKE_FRAME VARIABLE=park VALUE="{params.P}"',
  );
