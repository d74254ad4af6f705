// The profile format. Sections that Klipper has keep Klipper's names, units and defaults.
import { z } from 'zod';
import { MELT_MODELS } from '../core/model/extruder.js';
import { axis, axisAtHeight, modes } from './axis-schema.js';
import { commandName, macro, macroSets } from './macro-schema.js';

export const FIRMWARE_VERSION = /^[\w.+?-]{1,80}$/;

const speed = z.number().min(0.01).max(1e6);
const accel = z.number().min(1).max(1e8);
const positive = z.number().positive();
const notNegative = z.number().min(0);
const diameter = z.number().min(0.001).max(1000);
const day = z.iso.date('must be a date such as 2026-01-31');
// Restricted, because these names are written into G-code.
const identifier = z.string().regex(/^\w+$/, 'may hold only letters, digits and underscores');

const printer = z
  .strictObject({
    kinematics: identifier,
    max_velocity: speed,
    max_accel: accel,
    square_corner_velocity: notNegative.max(1e6).default(5),
    minimum_cruise_ratio: notNegative.lt(1).default(0.5),
    /** Klipper before March 2024 has this absolute figure in place of the ratio. */
    max_accel_to_decel: accel.optional(),
    max_z_velocity: speed.optional(),
    max_z_accel: accel.optional(),
    /** Kalico's limited_cartesian and limited_corexy. Only the first has the velocities. */
    max_x_velocity: speed.optional(),
    max_y_velocity: speed.optional(),
    max_x_accel: accel.optional(),
    max_y_accel: accel.optional(),
    scale_xy_accel: z.boolean().optional(),
  })
  .transform((section) => ({
    ...section,
    max_z_velocity: section.max_z_velocity ?? section.max_velocity,
    max_z_accel: section.max_z_accel ?? section.max_accel,
  }));

/** No defaults: a profile without them says nothing about the printer's advance. */
const advance = {
  pressure_advance: notNegative.max(100).optional(),
  pressure_advance_smooth_time: notNegative.max(1).optional(),
};

export const meltSchema = z.strictObject({
  model: z.enum(MELT_MODELS),
  linear_advance: notNegative.max(2),
  nonlinear_offset: notNegative.max(5),
  linearization_velocity: z.number().min(0.05).max(100),
  time_offset: z.number().min(-0.02).max(0.02).default(0),
});

const extruder = z.strictObject({
  nozzle_diameter: diameter.default(0.4),
  filament_diameter: diameter.default(1.75),
  max_extrude_cross_section: positive.optional(),
  max_extrude_only_distance: notNegative.default(50),
  max_extrude_only_velocity: speed.optional(),
  max_extrude_only_accel: accel.optional(),
  instantaneous_corner_velocity: notNegative.default(1),
  ...advance,
  /** The melt of a filament that has no name, and of every filament while `melts` names none. */
  melt: meltSchema.optional(),
  /** By the filament's name. */
  melts: z.record(z.string().min(1).max(200), meltSchema).optional(),
});

const firmwareRetraction = z.strictObject({
  retract_length: notNegative.default(0),
  retract_speed: speed.default(20),
  unretract_extra_length: notNegative.default(0),
  unretract_speed: speed.default(10),
});

const shaperFrequency = notNegative.max(1000).optional();
const shaperDamping = notNegative.lt(1).optional();

const inputShaper = z.strictObject({
  shaper_type: identifier.optional(),
  shaper_type_x: identifier.optional(),
  shaper_type_y: identifier.optional(),
  shaper_freq_x: shaperFrequency,
  shaper_freq_y: shaperFrequency,
  damping_ratio_x: shaperDamping,
  damping_ratio_y: shaperDamping,
  // Kalico's smooth shapers take these in place of shaper_freq.
  smoother_freq_x: shaperFrequency,
  smoother_freq_y: shaperFrequency,
});

const travelRange = z
  .strictObject({ position_min: z.number().default(0), position_max: z.number() })
  .refine((range) => range.position_max > range.position_min, {
    path: ['position_max'],
    error: 'must be above position_min',
  });

/** A servo axis, in SI units at the carriage. */
const motorConstants = z.strictObject({
  /** kg, with the rotor's reflected inertia. */
  mass: positive,
  /** N/A. */
  force_constant: positive,
  /** Ohm. */
  resistance: positive,
  /** N s/m. */
  viscous_friction: notNegative.default(0),
  /** N. */
  coulomb_friction: notNegative.default(0),
});

const motors = z.strictObject({
  max_velocity: speed.optional(),
  max_accel: accel.optional(),
  max_x_accel: accel.optional(),
  max_y_accel: accel.optional(),
  x: motorConstants.optional(),
  y: motorConstants.optional(),
});

const toothShake = z.number().min(-0.1, 'must be in mm, not µm').max(0.1, 'must be in mm, not µm');

const rippleSource = z.strictObject({
  along: z.enum(['x', 'y', 'a', 'b']),
  pitch: z.number().min(0.01).max(200),
  x: toothShake,
  y: toothShake,
});

const crossTerm = z.strictObject({ modes }).optional();

const heights = z
  .array(z.strictObject({ z: z.number(), x: axisAtHeight.optional(), y: axisAtHeight.optional() }))
  .max(32)
  .refine(
    (list) => list.every((entry, i) => i === 0 || entry.z > list[i - 1].z),
    'must be in order of rising z',
  );

/** Whatever is left out is unknown. */
const firmware = z.strictObject({
  name: z.enum(['klipper', 'kalico', 'creality', 'qidi', 'sovol']).optional(),
  /** As the running printer reports it. */
  version: z.string().regex(FIRMWARE_VERSION, 'must be a version such as v0.12.0-85-gd785b396').optional(),
  /** Which limit short moves obey. From March 2024 to August 2025 Klipper took "both", as a ratio. */
  cruise: z.enum(['accel_to_decel', 'both', 'ratio']).optional(),
  /** Whether every SET_PRESSURE_ADVANCE stops the head, not only one that changes the smooth time. */
  advance_stops_head: z.boolean().optional(),
  /** Klipper averages the extruder under a triangle. Kalico's bleeding-edge branch does not. */
  extruder_smoothing: z.enum(['triangle', 'other']).optional(),
});

const axes = z.strictObject({ x: axis, y: axis });
const uncertainty = notNegative.max(0.3);

const toolhead = z.strictObject({
  /** The commands that select it, such as T1. */
  tools: z.array(commandName),
  /** Its names in ACTIVATE_EXTRUDER and SET_DUAL_CARRIAGE. */
  extruder: identifier.optional(),
  carriage: identifier.optional(),
  ...advance,
  input_shaper: inputShaper.optional(),
  axes: axes.optional(),
  uncertainty: uncertainty.optional(),
});

const bedMesh = z.strictObject({
  /** The steepest rise between neighbouring points of the saved meshes, in mm per mm. */
  max_slope: notNegative.optional(),
  /** The height above which the mesh has faded out. */
  fade_end: notNegative.optional(),
});

const sections = z.strictObject({
  version: z.literal(1, 'must be 1: a profile from a newer Unring needs that version'),
  description: z.string().optional(),
  /** Not measured on the user's printer, so not for printing. */
  example: z.boolean().optional(),
  /** Guessed from the input shaper's settings, with no capture. */
  rough: z.boolean().optional(),
  /** The day of the sweeps that the axes were fitted to. */
  measured_on: day.optional(),
  /** The day on which each test failed on the printer. Passing that test takes it out again. */
  do_not_print: z.strictObject({ check: day.optional(), motors: day.optional() }).optional(),
  firmware: firmware.optional(),
  printer,
  extruder: extruder.prefault({}),
  firmware_retraction: firmwareRetraction.optional(),
  gcode_arcs: z.strictObject({ resolution: z.number().min(0.001).default(1) }).optional(),
  input_shaper: inputShaper.optional(),
  stepper_x: travelRange.optional(),
  stepper_y: travelRange.optional(),
  bed_mesh: bedMesh.optional(),
  motors: motors.optional(),
  axes,
  /** Models measured at several nozzle heights. An axis named here is not taken from `axes`. */
  heights: heights.optional(),
  /** `x_from_y` is the nozzle's X motion for a Y command: the sum of share * (G - 1). */
  coupling: z.strictObject({ x_from_y: crossTerm, y_from_x: crossTerm }).optional(),
  uncertainty: uncertainty.default(0.05),
  /** What shakes the head at a steady speed. core/model/belt-ripple.ts has the meaning. */
  belt_ripple: z.array(rippleSource).max(32).optional(),
  /** False leaves walls at their sliced speeds, whatever `belt_ripple` says. */
  avoid_ripple: z.boolean().optional(),
  /** Empty for one toolhead, where a tool change only changes filament. Left out, it is unknown. */
  other_toolheads: z.array(toolhead).max(32).optional(),
  /** The owner's word on macros, which `tune` keeps. */
  harmless_macros: z.array(commandName).optional(),
  macros: z.record(commandName, macro).optional(),
  /** What `tune` read from the config, and replaces each time. */
  config_macros: z.record(commandName, macro).optional(),
  /** What the config's delayed_gcode sets when Klipper starts. */
  at_startup: macroSets.optional(),
  /** The timelapse's parking setting, as `tune` read it or was told. */
  timelapse_parks: z.boolean().optional(),
});

export const profileSchema = sections.transform((profile) => {
  const { printer, extruder } = profile;
  const crossSection = 4 * extruder.nozzle_diameter ** 2;
  const filamentPerMm = crossSection / (Math.PI * (extruder.filament_diameter / 2) ** 2);
  return {
    ...profile,
    extruder: {
      ...extruder,
      max_extrude_cross_section: extruder.max_extrude_cross_section ?? crossSection,
      max_extrude_only_velocity: extruder.max_extrude_only_velocity ?? printer.max_velocity * filamentPerMm,
      max_extrude_only_accel: extruder.max_extrude_only_accel ?? printer.max_accel * filamentPerMm,
    },
  };
});

/** A profile as it is written, where defaults may be left out. */
export type ProfileDocument = z.input<typeof profileSchema>;

/** A checked profile with every default filled in. It is also a valid document. */
export type Profile = z.output<typeof profileSchema>;
