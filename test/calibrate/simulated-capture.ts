// Klipper's resonance test on a simulated printer, as an imperfect accelerometer would record it.
import { magnitude, subtract } from '../../src/core/math/complex.js';
import { frequencyResponse, modalModel } from '../../src/core/model/axis-model.js';
import { timeResponse } from '../../src/core/model/time-response.js';
import { analysisFrequencies } from '../../src/calibrate/sweeps/estimate-response.js';

const STEP = 1 / 6000;
const GRAVITY = 9807;

export const mode = (frequency, damping, share) => ({ frequency, damping, share });

function randomSource(seed) {
  let state = seed * 7919 + 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

/** [end time, acceleration] for each quarter cycle. The old test swung about its starting point. */
function quarterCycles({ startHz, endHz, hzPerSecond, accelPerHz, oldStyle }) {
  const quarters = [];
  for (let [hz, time, sign] = [startHz, 0, 1]; hz <= endHz; sign = -sign) {
    const accel = sign * accelPerHz * hz;
    quarters.push([(time += 0.25 / hz), oldStyle ? -accel : accel], [(time += 0.25 / hz), -accel]);
    hz += (0.5 / hz) * hzPerSecond;
  }
  return quarters;
}

/** The mean commanded acceleration around each step. */
function command(settings) {
  const quarters = quarterCycles(settings);
  const { leadSeconds, tailSeconds, sweepingAccel } = settings;
  const end = quarters.at(-1)[0];
  let [next, velocity, time] = [0, 0, 0];
  const velocityAt = (until) => {
    for (; next < quarters.length && time < until; next += time === quarters[next][0] ? 1 : 0) {
      const stop = Math.min(quarters[next][0], until);
      velocity += quarters[next][1] * (stop - time);
      time = stop;
    }
    return velocity;
  };
  return new Float64Array(Math.ceil((leadSeconds + end + tailSeconds) / STEP)).map((_, k) => {
    const now = k * STEP - leadSeconds;
    const slow = now > 0 && now < end ? sweepingAccel * Math.sign(Math.cos((2 * Math.PI * now) / 1.2)) : 0;
    return slow - (velocityAt(now - STEP / 2) - velocityAt(now + STEP / 2)) / STEP;
  });
}

/** Rows are the sensor's axes, in the machine's. */
export function mounting(yaw, tilt) {
  const [c, s, ct, st] = [Math.cos(yaw), Math.sin(yaw), Math.cos(tilt), Math.sin(tilt)];
  return [
    [c, s, 0],
    [-s * ct, c * ct, st],
    [s * st, -c * st, ct],
  ];
}

const DEFAULTS = {
  axis: 'x',
  startHz: 5,
  endHz: 135,
  hzPerSecond: 2,
  accelPerHz: 60,
  sweepingAccel: 0,
  oldStyle: false,
  leadSeconds: 0.3,
  tailSeconds: 0.1,
  sampleHz: 1600,
  /** The fraction by which the sample rate wanders. */
  wander: 0,
  /** The fraction by which the sensor's clock runs fast. */
  clockError: 0,
  noise: 100,
  scale: 1,
  sensorAxes: mounting(0, 0),
  /** Modes of the motion across the commanded axis. */
  cross: [],
  /** [Hz, mm/s²]. */
  fan: [0, 0],
  /** [from, to] in seconds. */
  gaps: [],
  range: Infinity,
  /** The part of the command that the sensor follows at low frequency. */
  dcGain: 1,
  seed: 1,
};

export function simulatedRecording(modes, changes = {}) {
  const settings = { ...DEFAULTS, ...changes };
  const { axis, sampleHz, wander, noise, scale, sensorAxes, fan, gaps, range } = settings;
  const random = randomSource(settings.seed);
  const accel = command(settings);
  const along = timeResponse(modalModel(modes, settings.dcGain), accel, STEP);
  const across = timeResponse(modalModel(settings.cross, 0), accel, STEP);
  const motion = axis === 'x' ? [along, across] : [across, along];

  const [seconds, channels] = [[], [[], [], []]];
  for (let time = 0; time < (accel.length - 1) * STEP; time += (1 + wander * Math.sin(3 * time)) / sampleHz) {
    if (gaps.some(([from, to]) => time > from && time < to)) continue;
    const [k, part] = [Math.floor(time / STEP), (time / STEP) % 1];
    const [x, y] = motion.map((signal) => signal[k] + part * (signal[k + 1] - signal[k]));
    const hum = fan[1] * Math.sin(2 * Math.PI * fan[0] * time);
    seconds.push(100 + time * (1 + settings.clockError));
    sensorAxes.forEach(([fromX, fromY, fromZ], c) => {
      const hiss = 2 * noise * (random() + random() + random() - 1.5);
      const value = scale * (fromX * x + fromY * y + fromZ * GRAVITY) + hum + hiss;
      channels[c].push(Math.min(Math.max(value, -range), range));
    });
  }
  return {
    kind: 'recording',
    seconds: Float64Array.from(seconds),
    channels: channels.map((values) => Float64Array.from(values)),
  };
}

export const simulatedCapture = (
  modes,
  changes = {},
  source = `raw_data_${changes.axis ?? 'x'}_test.csv`,
) => ({
  source,
  data: simulatedRecording(modes, changes),
});

/** The exact response as a table, which is quick to make and to fit. */
export function responseCapture(modes, source = 'x.csv', [fromHz, toHz] = [5, 135]) {
  const points = analysisFrequencies(fromHz, toHz)
    .filter((_, i) => i % 2 === 0)
    .map((frequencyHz) => ({ frequencyHz, response: frequencyResponse(modalModel(modes), frequencyHz) }));
  return { source, data: { kind: 'response', points, hasPhase: true } };
}

export function rawCsv({ seconds, channels }, [timeDecimals, decimals] = [6, 6]) {
  const row = (time, i) =>
    [time.toFixed(timeDecimals), ...channels.map((values) => values[i].toFixed(decimals))].join();
  return `#time,accel_x,accel_y,accel_z\n${Array.from(seconds, row).join('\n')}\n`;
}

/** The RMS difference between two sets of modes over the RMS of the true one, within a band. */
export function modelError(found, truth, [fromHz, toHz] = [5, 130], dcGain = 1) {
  let [error, size] = [0, 0];
  for (let hz = fromHz; hz <= toHz; hz += 0.25) {
    const [got, wanted] = [found, truth].map((modes) => frequencyResponse(modalModel(modes, dcGain), hz));
    error += magnitude(subtract(got, wanted)) ** 2;
    size += magnitude(wanted) ** 2;
  }
  return Math.sqrt(error / size);
}
