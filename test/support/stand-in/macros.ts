// Runs the macros of a Klipper config in the stand-in, so that tests exercise the real unring.cfg.
import { readFileSync } from 'node:fs';
import { projectPath } from '../files.js';
import { refuse } from './refusal.js';
import { compile, parseLiteral } from './templates.js';

/** A pause, resume and cancel that park the head, as most printers have. */
export const PARKING_MACROS = `
[gcode_macro PAUSE]
rename_existing: PAUSE_BASE
gcode:
  PAUSE_BASE
  G91
  G0 Z5 F600
  G90
  G0 X10 Y10 F6000

[gcode_macro CANCEL_PRINT]
rename_existing: CANCEL_PRINT_BASE
gcode:
  G90
  G0 X10 Y10 F6000
  TURN_OFF_HEATERS
  CANCEL_PRINT_BASE
`;

export function installUnringMacros(klipper, path = projectPath('plugins/klipper/unring.cfg')) {
  installMacros(klipper, readFileSync(path, 'utf8'));
}

export function installMacros(klipper, config) {
  const delayed = new Map();
  for (const section of config.replace(/#.*/g, '').split(/^\[/m).slice(1)) {
    const [, kind, name] = /^(\w+) (\w+)]/.exec(section);
    const options = Object.fromEntries(
      [...section.matchAll(/^(\w+):(.*(?:\n(?: .*)?$)*)/gm)].map(([, k, v]) => [k, v.trim()]),
    );
    const render = renderer(klipper, `${kind} ${name}`, options.gcode);
    if (kind === 'delayed_gcode') delayed.set(name, { render, cancel() {} });
    else addMacro(klipper, name, options, render);
  }
  if (!delayed.size) return;
  klipper.commands.set('SET_GCODE_VARIABLE', ({ MACRO, VARIABLE, VALUE }) => {
    const variables = klipper.objects[`gcode_macro ${MACRO}`];
    if (!(VARIABLE in variables)) refuse(`Unknown gcode_macro variable '${VARIABLE}'`);
    variables[VARIABLE] = parseLiteral(VALUE);
  });
  klipper.commands.set('UPDATE_DELAYED_GCODE', ({ ID, DURATION }) => {
    const timer = delayed.get(ID);
    timer.cancel();
    if (+DURATION)
      timer.cancel = klipper.clock.after(+DURATION, () => klipper.run(timer.render({})).catch(() => {}));
  });
}

function addMacro(klipper, name, options, render) {
  const reset = () => {
    const variables = Object.entries(options).filter(([key]) => key.startsWith('variable_'));
    klipper.objects[`gcode_macro ${name}`] = Object.fromEntries(
      variables.map(([key, text]) => [key.slice('variable_'.length), parseLiteral(text)]),
    );
  };
  reset();
  klipper.on('state', (state) => state === 'ready' && reset()).setMaxListeners(0);
  const { rename_existing } = options;
  const { commands } = klipper;
  if (rename_existing) {
    // The same config may be installed again at a restart.
    if (!commands.has(rename_existing)) commands.set(rename_existing, commands.get(name.toUpperCase()));
    klipper.settings[`gcode_macro ${name.toLowerCase()}`] = { rename_existing };
  }
  let isRunning = false;
  commands.set(name.toUpperCase(), async (params) => {
    if (isRunning) refuse(`Macro ${name.toUpperCase()} called recursively`);
    const script = render(params);
    isRunning = true;
    await klipper.runLocked(script).finally(() => (isRunning = false));
  });
}

function renderer(klipper, title, source) {
  const render = compile(source);
  const actions = {
    action_respond_info: (text) => klipper.inform(text),
    action_call_remote_method: (method, named) => klipper.emit('remote', method, named),
    action_raise_error: (text) => refuse(`Error evaluating '${title}:gcode': gcode.CommandError: ${text}\n`),
  };
  return (params) => render({ printer: klipper.objects, params }, actions);
}
