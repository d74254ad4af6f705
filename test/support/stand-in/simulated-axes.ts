// Gives the stand-in printer axes that ring, an accelerometer, and Klipper's report of its planned motion.
import { modalModel } from '../../../src/core/model/axis-model.js';
import { applyPulses } from '../../../src/core/model/input-shapers.js';
import { timeResponse } from '../../../src/core/model/time-response.js';
import { KlipperTiming } from '../../../src/core/plan/klipper-timing.js';
import { GcodeReader } from '../../../src/core/gcode/reader.js';
import { ownShaper } from '../../../src/core/model/own-shaper.js';
import { printerProfile } from '../files.js';
import { refuse } from './refusal.js';
import { addSimulatedMotors } from './simulated-motors.js';

const STEP_SECONDS = 1 / 9600;
const STEPS_PER_SAMPLE = 6;
const PRESLIDING_MM = 0.003;
const PLANNED_COMMANDS = /^(G1|G4|G90|G91|M220|SET_VELOCITY_LIMIT)\b/;

/** The sensor is turned about Z, reads 6% high, and is late. */
const SENSOR = { angle: 2, scale: 1.06, delaySeconds: 0.0006 };

export function noiseSource() {
  let state = 1;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647 - 0.5;
  return () => 2 * (uniform() + uniform() + uniform());
}

/**
 * The commanded accelerations of X and Y, less what friction takes. Each axis's largest mode is a carriage on a spring.
 * Dahl's friction acts on the two rails, and on a CoreXY's belts, which move by X + Y and X - Y.
 */
function withFriction(commands, axes, { x = 0, y = 0, belts = 0 }) {
  if (!(x || y || belts)) return commands;
  const contacts = [
    { along: [1, 0], lag: x / 2, grip: 0 },
    { along: [0, 1], lag: y / 2, grip: 0 },
    { along: [1, 1], lag: belts / 4, grip: 0 },
    { along: [1, -1], lag: belts / 4, grip: 0 },
  ];
  const carriages = [axes.x, axes.y].map((modes) => {
    const { frequency, damping } = modes.reduce((a, b) => (b.share > a.share ? b : a));
    return { w: 2 * Math.PI * frequency, damping, pull: 0, speed: 0, stretch: 0, lag: 0, lagRate: 0 };
  });
  const felt = commands.map((command) => command.slice());
  for (let k = 0; k < felt[0].length; k++) {
    for (const contact of contacts) {
      const slid =
        STEP_SECONDS * (contact.along[0] * carriages[0].speed + contact.along[1] * carriages[1].speed);
      contact.grip += (Math.sign(slid) - contact.grip) * (1 - Math.exp(-Math.abs(slid) / PRESLIDING_MM));
    }
    carriages.forEach((carriage, i) => {
      const { w, damping } = carriage;
      const lag = contacts.reduce((total, { along, lag, grip }) => total + along[i] * lag * grip, 0);
      const lagRate = (lag - carriage.lag) / STEP_SECONDS;
      felt[i][k] -= (lagRate - carriage.lagRate) / STEP_SECONDS;
      Object.assign(carriage, { lag, lagRate });
      carriage.pull += STEP_SECONDS * commands[i][k];
      carriage.speed +=
        STEP_SECONDS * w * (w * (carriage.stretch - lag) + 2 * damping * (carriage.pull - carriage.speed));
      carriage.stretch += STEP_SECONDS * (carriage.pull - carriage.speed);
    });
  }
  return felt;
}

/** A planned move as rows of the motion report. */
function reportRows(planned, startSeconds) {
  const { move, rateX, rateY, rateZ, accel } = planned;
  const direction = [rateX, rateY, rateZ];
  const phases = [
    [planned.accelSeconds, planned.startSpeed, accel],
    [planned.cruiseSeconds, planned.cruiseSpeed, 0],
    [planned.decelSeconds, planned.cruiseSpeed, -accel],
  ];
  let elapsed = 0;
  return phases
    .filter(([seconds]) => seconds > 0)
    .map(([seconds, speed, rate]) => {
      const start = [move.x, move.y, move.z].map(
        (value, i) => value + direction[i] * planned.distanceAt(elapsed),
      );
      const row = [startSeconds + elapsed, seconds, speed, rate, start, direction];
      elapsed += seconds;
      return row;
    });
}

/**
 * `axes.x` and `axes.y` are lists of modes, and may be changed later. Moves are planned as Klipper would, and
 * shaken out whenever M400 ends them. The result's `history` has every row of motion, and `shapedRows` counts
 * those that ran with a shaper on. `motors` is for `addSimulatedMotors`. `lostMotion` is in mm: `x` and `y` for
 * the rails' friction, and `belts` for what that of a CoreXY's two belts adds to each.
 */
export function addSimulatedAxes(
  { klipper, clock },
  axes,
  { noise = 100, motors = {}, lostMotion = {} } = {},
) {
  const simulation = {
    axes,
    noise,
    lostMotion,
    history: [],
    shapedRows: 0,
    sensorMoves: true,
    sensorWorks: true,
  };
  /** The axes that the sensor moves with. */
  simulation.sensorFeels = 'xy';
  const gaussian = noiseSource();
  simulation.motors = addSimulatedMotors(klipper, noiseSource(), motors);
  const feeds = { samples: new Set(), motion: new Set() };
  const publish = (feed, data) => feeds[feed].forEach((send) => send(data));
  let [rows, sampledUntil, listedUntil] = [[], 0, -Infinity];

  const profile = printerProfile('bedslinger', { printer: klipper.settings.printer });
  const timing = new KlipperTiming(profile, (planned, seconds) => rows.push(...reportRows(planned, seconds)));
  const reader = new GcodeReader(profile);
  const plan = (line) => [...reader.read([line])].forEach((item) => timing.add(item));
  const place = () => {
    const [x, y, z] = klipper.objects.toolhead.position;
    plan(`SET_KINEMATIC_POSITION X=${x} Y=${y} Z=${z}`);
  };
  plan('M83');
  place();

  function commandedAccel(axis, fromSeconds, steps) {
    const command = new Float64Array(steps);
    let speedBefore = 0;
    for (const [start, seconds, speed, accel, , direction] of rows) {
      const first = (start + SENSOR.delaySeconds - fromSeconds) / STEP_SECONDS + 0.5;
      const last = first + seconds / STEP_SECONDS;
      for (let i = Math.floor(first); i < last; i++)
        command[i] += accel * direction[axis] * (Math.min(i + 1, last) - Math.max(i, first));
      // Klipper turns a corner at once.
      command[Math.floor(first)] += (speed * direction[axis] - speedBefore) / STEP_SECONDS;
      speedBefore = (speed + accel * seconds) * direction[axis];
    }
    const { pulses } = ownShaper({ input_shaper: klipper.shaper }, 'xy'[axis]);
    return applyPulses(pulses, command, STEP_SECONDS);
  }

  function nozzleAccels(fromSeconds, steps) {
    const commands = [0, 1].map((axis) => commandedAccel(axis, fromSeconds, steps));
    return withFriction(commands, simulation.axes, simulation.lostMotion).map((felt, axis) =>
      simulation.sensorMoves && simulation.sensorFeels.includes('xy'[axis])
        ? timeResponse(modalModel(simulation.axes['xy'[axis]]), felt, STEP_SECONDS)
        : felt.fill(0),
    );
  }

  function sendSamples(fromSeconds, toSeconds) {
    if (!feeds.samples.size) return void (sampledUntil = toSeconds);
    const count = Math.ceil((toSeconds - fromSeconds) / (STEP_SECONDS * STEPS_PER_SAMPLE));
    const [x, y] = nozzleAccels(fromSeconds, count * STEPS_PER_SAMPLE);
    const [cos, sin] = [Math.cos(SENSOR.angle), Math.sin(SENSOR.angle)];
    const samples = Array.from({ length: count }, (_, k) => {
      // The mean over one sample's time stands for the chip's own filter.
      const [ax, ay] = [x, y].map((values) => {
        let sum = 0;
        for (let i = 0; i < STEPS_PER_SAMPLE; i++) sum += values[k * STEPS_PER_SAMPLE + i];
        return sum / STEPS_PER_SAMPLE;
      });
      const felt = [cos * ax + sin * ay, cos * ay - sin * ax, 9810];
      const read = felt.map((value) => Math.round(SENSOR.scale * value + simulation.noise * gaussian()));
      return [fromSeconds + (k + 1) * STEPS_PER_SAMPLE * STEP_SECONDS, ...read];
    });
    for (let i = 0; i < count && simulation.sensorWorks; i += 4000)
      publish('samples', samples.slice(i, i + 4000));
    sampledUntil = samples.at(-1)[0];
  }

  /** Lays the moves since the last M400 out on the clock, with `restSeconds` of stillness on either side. */
  async function shakeOut(restSeconds) {
    timing.end();
    const fromSeconds = Math.max(clock.now, sampledUntil);
    const shift = fromSeconds + restSeconds - (rows[0]?.[0] ?? 0);
    rows.forEach((row) => (row[0] += shift));
    const toSeconds = (rows.length ? rows.at(-1)[0] + rows.at(-1)[1] : fromSeconds) + restSeconds;
    // Like the real report, a batch begins with a move that was sent before.
    publish(
      'motion',
      [...simulation.history.slice(-1), ...rows].filter(([start]) => start >= listedUntil),
    );
    sendSamples(fromSeconds, toSeconds);
    simulation.motors.drive(rows);
    simulation.history = simulation.history.concat(rows);
    if (klipper.shaper.shaper_freq_x || klipper.shaper.shaper_freq_y) simulation.shapedRows += rows.length;
    rows = [];
    // The stand-in's own toolhead is busy until just after its last move, which is then well past.
    klipper.toolhead.printTime = toSeconds;
    await clock.sleep(toSeconds + 0.6 - clock.now);
  }

  /** Klipper's skew correction of an absolute move, by the factor `simulation.skew`. */
  function skewed(line) {
    const [x, y] = klipper.objects.toolhead.position;
    if (!/^G1 .*[XY]/.test(line)) return line;
    return `${line.replace(/ [XY]\S+/g, '')} X${(x - simulation.skew * y).toFixed(9)} Y${y.toFixed(9)}`;
  }

  let restSeconds = 0.01;
  klipper.on('line', (line) => {
    const plain = line.replace('_UNRING_BASE_LIMIT', 'SET_VELOCITY_LIMIT');
    if (PLANNED_COMMANDS.test(plain)) plan(simulation.skew ? skewed(plain) : plain);
    if (/^G28\b/.test(line)) place();
    if (line.startsWith('G4 P')) restSeconds = line.slice(4) / 1000;
  });
  const waitForMoves = klipper.commands.get('M400');
  klipper.commands.set('M400', async () => {
    await waitForMoves();
    await shakeOut(restSeconds);
    restSeconds = 0.01;
  });
  const home = klipper.commands.get('G28');
  klipper.commands.set('G28', async (params, raw) => {
    const [x, y, z] = klipper.objects.toolhead.position;
    await (raw ? klipper.commands.get('SET_KINEMATIC_POSITION')({ X: 0, Y: 0 }) : home(params, raw));
    simulation.motors.home();
    const start = Math.max(clock.now, sampledUntil, klipper.toolhead.printTime);
    // Kalico and older Klipper may report a homing move at its full length, though the endstop cut it short.
    const directions = [
      [-1, 0, 0],
      [0, -1, 0],
    ];
    const listed = directions.map((direction, i) => [
      start + i / 100,
      i ? 0.01 : 5,
      50,
      0,
      [x, y, z],
      direction,
    ]);
    // If they also list its braking, they report nothing more until that time.
    if (simulation.listsWholeHoming) {
      listedUntil = start + 7.5;
      listed[0][1] = 7.5;
      listed[1] = [listedUntil, 0.01, 50, -5000, [x, y, z], directions[0]];
    }
    publish('motion', listed);
    klipper.toolhead.printTime = sampledUntil = start + 0.02;
  });
  /** Brings the head to rest for a while, as a stalled network would. */
  simulation.stall = (seconds) => plan(`G4 P${1000 * seconds}`);

  const subscribe = (feed, { response_template: template }, client) => {
    const send = (data) => client.send({ ...template, params: { data } });
    feeds[feed].add(send);
    client.onClose(() => feeds[feed].delete(send));
  };
  klipper.endpoints
    .set('motion_report/dump_trapq', (params, client) => subscribe('motion', params, client))
    .set('adxl345/dump_adxl345', (params, client) => {
      if (params.sensor !== 'adxl345') refuse(`The value '${params.sensor}' is not valid for sensor`);
      subscribe('samples', params, client);
      const fromSeconds = Math.max(clock.now, sampledUntil);
      sendSamples(fromSeconds, fromSeconds + 0.01);
    });
  return simulation;
}
