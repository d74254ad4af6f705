// A stand-in for Klipper: the G-code lock, the status objects and the API endpoints.
import { EventEmitter } from 'node:events';
import { addCommands } from './commands.js';
import { addJobControl } from './job-control.js';
import { refuse } from './refusal.js';
import { Toolhead } from './toolhead.js';

const SHUTDOWN =
  'Shutdown due to webhooks request\nOnce the underlying issue is corrected, use the\n' +
  '"FIRMWARE_RESTART" command to reset the firmware, reload the\n' +
  'config, and restart the host software.\nPrinter is shutdown\n';

const SETTINGS = {
  printer: {
    kinematics: 'cartesian',
    max_velocity: 300,
    max_accel: 5000,
    minimum_cruise_ratio: 0.5,
    square_corner_velocity: 5,
  },
  stepper_x: { position_min: 0, position_max: 250 },
  stepper_y: { position_min: 0, position_max: 250 },
  stepper_z: { position_min: 0, position_max: 200 },
  extruder: { nozzle_diameter: 0.4, filament_diameter: 1.75, pressure_advance: 0.04 },
  input_shaper: { shaper_type_x: 'mzv', shaper_freq_x: 50, shaper_type_y: 'mzv', shaper_freq_y: 40 },
};

/** Emits `output` (console text), `state`, `remote` (method, params) and `line` (each line that has run). */
export class Klipper extends EventEmitter {
  /** ready, shutdown or disconnected. */
  state = 'ready';
  /** G-code handlers by name: `async (params, rawParams) => {}`. Call `refuse` for a G-code error. */
  commands = new Map();
  /** API handlers by name: `(params, client) => result`, where a client has `send` and `onClose`. */
  endpoints = new Map();
  /** Status by object name. Fields may be getters. */
  objects;
  /** Every line that has run, those inside macros too. */
  executed = [];
  console = [];
  /** The G-code folder: bytes by path. */
  files = new Map();
  toolhead;
  settings;
  shaper;
  #turn = Promise.resolve();
  #holders = 0;

  constructor(
    public clock,
    private options,
  ) {
    super();
    this.settings = { ...SETTINGS, ...options.settings };
    this.#boot();
    const info = () => ({
      ...this.objects.webhooks,
      software_version: options.version ?? 'v0.13.0-stand-in',
    });
    this.endpoints
      .set('info', info)
      .set('list_endpoints', () => ({ endpoints: [...this.endpoints.keys()] }))
      .set('emergency_stop', () => this.shutdown())
      .set('objects/list', () => ({ objects: Object.keys(this.objects) }))
      .set('objects/query', ({ objects }) => ({ eventtime: clock.now, status: this.query(objects) }))
      .set('gcode/script', ({ script }) => this.run(script ?? refuse('Missing Argument [script]')));
    addCommands(this);
    addJobControl(this);
  }

  #boot() {
    const { clock, settings } = this;
    const toolhead = (this.toolhead = new Toolhead(clock, this.options.aheadSeconds));
    const { max_velocity, max_accel, minimum_cruise_ratio, square_corner_velocity } = settings.printer;
    // Klipper before March 2024 has the absolute figure in place of the ratio.
    const { max_accel_to_decel } = settings.printer;
    const cruise = max_accel_to_decel ? { max_accel_to_decel } : { minimum_cruise_ratio };
    const extruder = ({ pressure_advance = 0, pressure_advance_smooth_time: smooth_time = 0.04 } = {}) => ({
      target: 0,
      pressure_advance,
      smooth_time,
    });
    const bound = (key) => [...[...'xyz'].map((axis) => settings[`stepper_${axis}`]?.[key] ?? 0), 0];
    const position = [0, 0, 0, 0];
    this.shaper = { ...settings.input_shaper };
    this.objects = {
      ...this.objects,
      webhooks: { state: 'ready', state_message: 'Printer is ready' },
      configfile: { settings, config: settings },
      heaters: {},
      extruder: extruder(settings.extruder),
      ...(settings.extruder1 && { extruder1: extruder(settings.extruder1) }),
      display_status: { progress: 0, message: null },
      pause_resume: { is_paused: false },
      print_stats: { filename: '', state: 'standby', message: '' },
      virtual_sdcard: { progress: 0, is_active: false, file_position: 0, file_size: 0 },
      idle_timeout: {
        get state() {
          return toolhead.busy ? 'Printing' : 'Ready';
        },
      },
      gcode_move: {
        ...{ speed_factor: 1, speed: 1500, extrude_factor: 1, position, gcode_position: position },
        ...{ absolute_coordinates: true, absolute_extrude: true },
      },
      toolhead: {
        ...{ max_velocity, max_accel, ...cruise, square_corner_velocity, position },
        ...{ axis_minimum: bound('position_min'), axis_maximum: bound('position_max') },
        homed_axes: '',
        extruder: 'extruder',
        get print_time() {
          return toolhead.printTime;
        },
        get estimated_print_time() {
          return clock.now;
        },
        get stalls() {
          return toolhead.stalls;
        },
      },
    };
  }

  query(objects) {
    const pick = ([name, fields]) => {
      if (fields !== null && !Array.isArray(fields)) refuse('Invalid argument');
      const object = this.objects[name] ?? {};
      return [
        name,
        Object.fromEntries((fields ?? Object.keys(object)).map((key) => [key, object[key] ?? null])),
      ];
    };
    return structuredClone(Object.fromEntries(Object.entries(objects).map(pick)));
  }

  respond(text) {
    this.console.push(text);
    this.emit('output', text);
  }

  inform(text) {
    this.respond(`// ${text.trim().replaceAll('\n', '\n// ')}`);
  }

  get locked() {
    return this.#holders > 0;
  }

  /** Runs a script when its turn at the G-code lock comes. */
  run(script) {
    this.#holders++;
    const done = this.#turn.then(() => this.runLocked(script)).finally(() => this.#holders--);
    this.#turn = done.catch(() => {});
    return done;
  }

  /** Runs a script from inside a command. */
  async runLocked(script) {
    for (const line of script.split('\n').map((text) => text.trim())) {
      if (!line || line.startsWith(';')) continue;
      try {
        await this.#runLine(line);
      } catch (error) {
        if (error.message.trim().includes('\n')) this.inform(error.message);
        this.respond(`!! ${error.message.split('\n')[0]}`);
        throw error;
      }
    }
  }

  async #runLine(line) {
    if (this.state !== 'ready') refuse(SHUTDOWN);
    const [, word, raw] = /^([^\s;]+)\s*(.*)$/s.exec(line);
    const name = word.toUpperCase();
    const handler = this.commands.get(name) ?? (() => this.inform(`Unknown command:"${name}"`));
    const pairs = /^[A-Z]\d/.test(name)
      ? raw.split(';')[0].matchAll(/([A-Z])([^A-Z\s]*)/gi)
      : raw.matchAll(/(\w+)=(?:"((?:[^"\\]|\\.)*)"|([^\s;]*))/g);
    const unescaped = (text) => text?.replace(/\\(["\\])/g, '$1');
    await handler(
      Object.fromEntries([...pairs].map(([, key, a, b]) => [key.toUpperCase(), unescaped(a) ?? b])),
      raw,
    );
    this.executed.push(line);
    this.emit('line', line);
  }

  shutdown() {
    this.objects.webhooks = { state: 'shutdown', state_message: SHUTDOWN };
    this.objects.extruder.target = 0;
    this.inform('Klipper state: Shutdown');
    this.emit('state', (this.state = 'shutdown'));
  }

  /** The process dies. */
  kill() {
    this.emit('state', (this.state = 'disconnected'));
  }

  restart() {
    this.inform('Klipper state: Disconnect');
    this.kill();
    void this.clock.sleep(2).then(() => {
      this.#boot();
      this.emit('state', (this.state = 'ready'));
    });
  }
}
