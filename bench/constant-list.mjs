// The empirical constants: by file, each with the scenario that it acts in, and a lower and a higher value to try.
const BY_FILE = {
  'core/plan/headroom': {
    'USABLE_ACCEL.line': ['tight', 0.7, 0.9],
    'USABLE_ACCEL.travel': ['tight', 0.8, 0.98],
    'USABLE_ACCEL_WHEN_BEHIND.line': ['tight', 0.8, 0.98],
    CORNER_SECONDS: ['tight', 0.0005, 0.005],
  },
  'core/compensate/target/retimer': {
    ITERATIONS: ['usual', 1, 3],
    PACE_COST: ['usual', 0.00002, 0.00012],
    SHIFT_SECONDS: ['usual', 0.004, 0.017],
    SLOW_SPEED: ['usual', 5, 45],
    NEAR: ['usual', 0.5, 0.7],
  },
  'core/compensate/target/error-filter': {
    EFFORT_PART: ['usual', 0.4, 0.9],
  },
  'core/compensate/target/stroke-target': {
    REMEMBERED: ['usual', 24, 192],
  },
  'core/compensate/target/slowdowns': {
    STEP: ['tight', 0.75, 0.95],
    HELD_SECONDS: ['tight', 0.005, 0.06],
    RECOVERY: ['tight', 1, 9],
  },
  'core/compensate/stroke-compensator': {
    LEAD_SECONDS: ['usual', 0.001, 0.012],
    ALONG_COST: ['usual', 0.08, 0.75],
    MARGIN: ['tight', 48, 192],
  },
  'core/compensate/inverse/inverse-design': {
    FINEST_KNOT_SECONDS: ['usual', 0.002, 0.004],
    KNOTS_PER_CYCLE: ['usual', 5, 20],
    NOMINAL_WEIGHT: ['usual', 0, 0.6],
    SMOOTHING_SECONDS: ['usual', 0.0012, 0.002],
    LEAST_SMOOTHING_SECONDS: ['usual', 0.0008, 0.0016],
    SPREAD_CYCLES: ['tight', 0.5, 3],
  },
  'core/compensate/inverse/impulse-response': {
    RINGING_DECAYS: ['usual', 2.5, 6],
    FADED_PART: ['usual', 0.1, 0.7],
  },
  'core/compensate/limits/command-limiter': {
    GROSS_PEAK: ['tight', 1.1, 2],
  },
  'core/compensate/limits/limit-fit': {
    EASY: ['tight', 0.5, 0.9],
    AT_REST: ['tight', 0.3, 0.8],
    OVER_TARGET: ['tight', 1, 1.3],
  },
  'core/plan/motor-limits': {
    LEAST_RAISED_MM: ['axes', 2, 32],
    USABLE_OF_HEAVIER: ['axes', 0.7, 1],
    LEVEL_RATIO: ['axes', 1.1, 2],
  },
  'core/plan/smooth-time': {
    SHORTEST_SECONDS: ['usual', 0.008, 0.024],
  },
  'core/compensate/extruder/flow-design': {
    ROUGHNESS_COST: ['usual', 0.001, 0.009],
    STEP_COST: ['usual', 0.001, 0.025],
    SHIFT_COST: ['usual', 0.1, 2.5],
    ROOT_SPAN: ['usual', 0.3, 1],
  },
  'core/compensate/extruder/extruder-inverse': {
    USABLE_FLOW_STEP: ['usual', 0.6, 0.95],
    LEAST_FLOW: ['advance', 0, 0.3],
  },
  'core/compensate/extruder/flow-fit': {
    CAREFUL_SWEEPS: ['advance', 2, 18],
    OVERSHOOT: ['advance', 1, 1.6],
    NEARLY: ['advance', 1.005, 1.08],
  },
  'core/compensate/extruder/nozzle-progress': {
    CREEP: ['usual', 0.005, 0.1],
  },
  'core/emit/stroke-emitter': {
    XY_TOLERANCE: ['usual', 0.0005, 0.004],
    FILAMENT_TOLERANCE: ['usual', 0.0001, 0.001],
  },
  'core/emit/move-timing': {
    CATCH_UP: ['usual', 0.1, 0.8],
    MOST_LATE_SECONDS: ['usual', 0.0002, 0.005],
    HARMLESS_GAIN: ['usual', 0.5, 5],
  },
  'core/emit/move-queue': {
    HELD_BACK: ['usual', 2, 24],
  },
  'core/plan/planner-limits': {
    CORNER_VELOCITY: ['usual', 10, 100],
  },
  'core/plan/faster/pace-chooser': {
    MOST_ERROR: ['faster', 0.85, 1.1],
    ERROR_WITH_ROOM: ['faster', 0.7, 0.95],
    EDGE_WITH_ROOM: ['faster', 0.4, 0.8],
    'STRETCH_SECONDS.least': ['faster', 5, 24],
  },
  'core/plan/faster/paces': {
    FULL_TRAVELS: ['faster', 1, 7],
  },
};

export const CONSTANTS = Object.entries(BY_FILE).flatMap(([file, constants]) =>
  Object.entries(constants).map(([name, [scenario, ...values]]) => ({ file, name, scenario, values })),
);

/** Finds the value in its file. `name` may go on to a field, as in USABLE_ACCEL.line. */
export const valuePattern = (name) =>
  new RegExp(`(?<=const ${name.replace(/\.(\w+)/, ' = {[^}]*\\b$1:').replace(/^\w+$/, '$& =')} )[\\d.e-]+`);
