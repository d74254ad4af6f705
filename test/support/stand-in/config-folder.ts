// The stand-in's config folder. A restart reads it, as far as the include of unring.cfg goes.
import { installUnringMacros } from './macros.js';
import { refuse } from './refusal.js';

const FOLDER = '/home/pi/printer_data/config';

export const PRINTER_CFG =
  '# Drucker f\xfcr Teile\n[printer]\nkinematics: corexy\n\n' +
  '#*# <---------------------- SAVE_CONFIG ---------------------->\n#*# [probe]\n#*# z_offset = 1.2\n';

/** Contents are latin1 text. Set `fault` to a function of the main file's text to make a start fail. */
export function addConfigFolder(standIn, { main = 'printer.cfg', text = PRINTER_CFG } = {}) {
  const { klipper, api } = standIn;
  const files = (standIn.configFiles = new Map());
  const folder = {
    permissions: 'rw',
    restarts: 0,
    fault: () => undefined,
    names: () => [...files.keys()],
    read: (path) => files.get(path)?.toString('latin1'),
    write: (path, content) => files.set(path, Buffer.from(content, 'latin1')),
  };
  folder.write(main, text);
  const info = klipper.endpoints.get('info');
  klipper.endpoints.set('info', () => ({ ...info(), config_file: `${FOLDER}/${main}` }));
  api.methods
    .set('server.files.roots', () => [{ name: 'config', path: FOLDER, permissions: folder.permissions }])
    .set('server.files.delete_file', ({ path }) => {
      if (!files.delete(path.replace(/^config\//, ''))) refuse(`Invalid file path: ${path}`);
    });
  klipper.prependListener('state', (state) => {
    if (state !== 'ready') return;
    folder.restarts++;
    const config = folder.read(main);
    const includes = /^\[include unring\.cfg\]/m.test(config);
    const isMissing = includes && !files.has(main.replace(/[^/]*$/, 'unring.cfg'));
    const fault = isMissing ? "Include file 'unring.cfg' does not exist" : folder.fault(config);
    if (fault) klipper.objects.webhooks = { state: (klipper.state = 'error'), state_message: fault };
    else if (includes) installUnringMacros(klipper);
    // The macros' own listeners come after this one, and would bring their status back.
    else queueMicrotask(() => delete klipper.objects['gcode_macro _UNRING']);
  });
  return folder;
}
