// The stand-in's G-code for motion, limits, heaters and the display.
import { refuse } from './refusal.js';

const LIMITS = {
  VELOCITY: 'max_velocity',
  ACCEL: 'max_accel',
  SQUARE_CORNER_VELOCITY: 'square_corner_velocity',
  MINIMUM_CRUISE_RATIO: 'minimum_cruise_ratio',
  ACCEL_TO_DECEL: 'max_accel_to_decel',
};
const HEATING_SECONDS = 30;

export function addCommands(klipper) {
  const set = (name, fields) => void Object.assign(klipper.objects[name], fields);

  function move(params, raw) {
    const { gcode_move: modes, toolhead } = klipper.objects;
    if (Object.values(params).some((value) => isNaN(value))) refuse(`Unable to parse move 'G1 ${raw}'`);
    if (params.F <= 0) refuse(`Invalid speed in 'G1 ${raw}'`);
    modes.speed = Number(params.F ?? modes.speed);
    const from = modes.position;
    const to = [...'XYZE'].map((word, axis) => {
      const relative = !modes.absolute_coordinates || (word === 'E' && !modes.absolute_extrude);
      return word in params ? Number(params[word]) + (relative ? from[axis] : 0) : from[axis];
    });
    const [dx, dy, dz, de] = to.map((value, axis) => value - from[axis]);
    const length = Math.hypot(dx, dy, dz);
    const where = `${to
      .slice(0, 3)
      .map((value) => value.toFixed(3))
      .join(' ')} [${to[3].toFixed(3)}]`;
    if (length && !toolhead.homed_axes) refuse(`Must home axis first: ${where}`);
    if ([0, 1, 2].some((i) => to[i] < toolhead.axis_minimum[i] || to[i] > toolhead.axis_maximum[i]))
      refuse(`Move out of range: ${where}`);
    from.splice(0, 4, ...to);
    const speed = Math.min((modes.speed / 60) * modes.speed_factor, toolhead.max_velocity);
    if (length || de) return klipper.toolhead.move((length || Math.abs(de)) / speed);
  }

  async function place(params) {
    await klipper.toolhead.waitMoves();
    const { position } = klipper.objects.toolhead;
    [...'XYZ'].forEach((word, axis) => (position[axis] = Number(params[word] ?? position[axis])));
    set('toolhead', { homed_axes: 'xyz' });
  }

  async function setShaper(params) {
    const { shaper } = klipper;
    for (const [key, value] of Object.entries(params))
      shaper[key.toLowerCase()] = isNaN(value) ? value : +value;
    if (Object.keys(params).length) await klipper.toolhead.dwell(0.04);
    for (const axis of 'xy') {
      const type = shaper[`shaper_type_${axis}`] ?? shaper.shaper_type ?? 'mzv';
      const frequency = (shaper[`shaper_freq_${axis}`] ?? 0).toFixed(3);
      const damping = (shaper[`damping_ratio_${axis}`] ?? 0.1).toFixed(6);
      klipper.inform(
        `shaper_type_${axis}:${type} shaper_freq_${axis}:${frequency} damping_ratio_${axis}:${damping}`,
      );
    }
  }

  const commands = {
    G0: move,
    G1: move,
    G4: ({ P = 0 }) => klipper.toolhead.dwell(P / 1000),
    G28: () => place({ X: 125, Y: 125, Z: 10 }),
    SET_KINEMATIC_POSITION: place,
    M400: () => klipper.toolhead.waitMoves(),
    M84: () => set('toolhead', { homed_axes: '' }),
    G90: () => set('gcode_move', { absolute_coordinates: true }),
    G91: () => set('gcode_move', { absolute_coordinates: false }),
    M82: () => set('gcode_move', { absolute_extrude: true }),
    M83: () => set('gcode_move', { absolute_extrude: false }),
    G92: ({ E = 0 }) => void (klipper.objects.gcode_move.position[3] = +E),
    M220: ({ S = 100 }) => set('gcode_move', { speed_factor: S / 100 }),
    M221: ({ S = 100 }) => set('gcode_move', { extrude_factor: S / 100 }),
    M204: ({ S }) => set('toolhead', { max_accel: +S }),
    SET_VELOCITY_LIMIT(params) {
      const { toolhead } = klipper.objects;
      if (!Object.keys(params).length)
        for (const field of Object.values(LIMITS))
          if (field in toolhead) klipper.respond(`// ${field}: ${toolhead[field].toFixed(6)}`);
      for (const [key, field] of Object.entries(LIMITS))
        if (key in params && field in klipper.objects.toolhead) set('toolhead', { [field]: +params[key] });
    },
    SET_INPUT_SHAPER: setShaper,
    SET_PRESSURE_ADVANCE({ EXTRUDER = 'extruder', ADVANCE, SMOOTH_TIME }) {
      if (ADVANCE) set(EXTRUDER, { pressure_advance: +ADVANCE });
      if (SMOOTH_TIME) set(EXTRUDER, { smooth_time: +SMOOTH_TIME });
    },
    M104: ({ S = 0 }) => set('extruder', { target: +S }),
    async M109({ S = 0 }) {
      set('extruder', { target: +S });
      await klipper.toolhead.waitMoves();
      await klipper.clock.sleep(HEATING_SECONDS);
    },
    TURN_OFF_HEATERS: () => set('extruder', { target: 0 }),
    M73: ({ P }) => set('display_status', { progress: P / 100 }),
    M117: (_, raw) => set('display_status', { message: raw || null }),
    M118: (_, raw) => klipper.respond(`echo: ${raw}`),
    M112: () => klipper.shutdown(),
    async RESTART() {
      await klipper.toolhead.waitMoves();
      setImmediate(() => klipper.restart());
      set('toolhead', { homed_axes: '' });
    },
  };
  for (const name of ['G21', 'M106', 'M107', 'M140', 'M190', 'SET_PRINT_STATS_INFO'])
    commands[name] = () => {};
  for (const name of ['DEFINE', 'START', 'END']) commands[`EXCLUDE_OBJECT_${name}`] = () => {};
  for (const [name, handler] of Object.entries(commands)) klipper.commands.set(name, handler);
}
