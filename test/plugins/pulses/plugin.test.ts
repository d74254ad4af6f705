import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { applyPulses } from '../../../src/core/model/input-shapers.js';
import { formatStamp, stampOf } from '../../../src/core/model/stamp.js';
import { staleness } from '../../../src/klipper/stamp.js';
import { printerProfile, projectPath } from '../../support/files.js';

const Y_PULSES = { amplitudes: [-0.125, 0.75, 0.5, -0.125], times: [0, 0.01, 0.025, 0.035] };
const OPTIONS = {
  amplitudes_x: '0.5, 0.5',
  times_x: '0, 0.009',
  amplitudes_y: Y_PULSES.amplitudes.join(),
  times_y: Y_PULSES.times.join(),
  max_accel: '7000',
  max_velocity: '280',
};
const [ENTER, LEAVE] = ['SET_VELOCITY_LIMIT ACCEL=14000 UNRING=1', 'SET_VELOCITY_LIMIT ACCEL=7000 UNRING=0'];
const printState = (state) => ({ status: { state, is_active: state === 'printing' } });

// A version manager's shim can take longer to start than a scenario takes to play.
const PYTHON = execFileSync('python3', ['-c', 'import sys; print(sys.executable)']).toString().trim();

function play(scenario) {
  const output = execFileSync(PYTHON, ['-B', '-S', join(import.meta.dirname, 'stand_in_klipper.py')], {
    input: JSON.stringify({ options: OPTIONS, steps: [], ...scenario }),
    env: { ...process.env, PYTHONPATH: projectPath('plugins/klipper') },
  });
  return JSON.parse(output.toString());
}

/** Checks what shapes Y after each step: 'pulses', the user's 'own' shaper, or 'none'. */
function expectShaping(stages, more = {}) {
  const { states } = play({ steps: stages.map(([step]) => step), ...more });
  const shaping = states.slice(1).map(({ y }, i) => [stages[i][0], Array.isArray(y) ? 'pulses' : y]);
  expect(shaping).toEqual(stages);
}

describe('the pulse plugin', () => {
  test('loads the pulses for X and Y, and leaves a Z shaper alone', () => {
    expect(play({}).states[0]).toMatchObject({
      x: [0.5, 0.5],
      y: Y_PULSES.amplitudes,
      z: 'own',
      enabled: true,
      active: true,
      standing_aside_for: '',
      pulse_count_y: 4,
    });
  });

  test('switches off and on, and reports its state', () => {
    const steps = ['SET_UNRING_PULSES ENABLE=0', 'SET_UNRING_PULSES ENABLE=1', ENTER, 'SET_UNRING_PULSES'];
    const [, off, on, , asked] = play({ steps }).states;
    expect(off).toMatchObject({
      y: 'own',
      enabled: false,
      active: false,
      said: [expect.stringMatching(/are off/)],
    });
    expect(on).toMatchObject({
      y: Y_PULSES.amplitudes,
      said: ["Unring's pulses (2 for X, 4 for Y) are on."],
    });
    expect(asked).toMatchObject({ enabled: true, active: false, standing_aside_for: 'a processed file' });
    expect(asked.said[0]).toMatch(/standing aside for a processed file/);
  });

  test('keeps what SET_INPUT_SHAPER sets for when the pulses are off, and says so once', () => {
    const steps = [
      'SET_INPUT_SHAPER SHAPER_FREQ_X=40',
      'SET_INPUT_SHAPER SHAPER_FREQ_X=0',
      'SET_UNRING_PULSES ENABLE=0',
    ];
    const [, first, second, off] = play({ steps }).states;
    expect(first.said[0]).toMatch(/ENABLE=0/);
    expect(second).toMatchObject({ y: Y_PULSES.amplitudes, said: [] });
    expect(off.y).toBe('none');
  });

  test('is off for a resonance test, and back after it ends or fails', () => {
    expectShaping([
      [{ shaper: 'disable_shaping' }, 'none'],
      [{ shaper: 'enable_shaping' }, 'pulses'],
      [{ shaper: 'disable_shaping' }, 'none'],
      [{ event: 'gcode:command_error' }, 'pulses'],
      ['SET_UNRING_PULSES ENABLE=0', 'none'],
      [{ shaper: 'enable_shaping' }, 'own'],
    ]);
  });

  test('is off while X or Y homes, but not for Z', () => {
    expectShaping([
      [{ homing: 'z' }, 'pulses'],
      [{ homing: 'y' }, 'own'],
      [{ event: 'homing:homing_move_end', details: [null] }, 'pulses'],
    ]);
  });
});

describe('a processed file', () => {
  test.each([false, true])('is never compensated twice (behind a macro: %s)', (macroDropsParameters) => {
    const stages = [
      [printState('printing'), 'pulses'],
      ['SET_INPUT_SHAPER SHAPER_FREQ_X=0', 'pulses'],
      [ENTER, 'none'],
      ['SET_VELOCITY_LIMIT ACCEL=3000', 'none'],
      ['SET_UNRING_PULSES ENABLE=1', 'none'],
      [{ event: 'gcode:command_error' }, 'none'],
      [printState('paused'), 'none'],
      [{ event: 'idle_timeout:idle', details: [0] }, 'none'],
      [{ homing: 'x' }, 'none'],
      [{ event: 'homing:homing_move_end', details: [null] }, 'none'],
      [printState('printing'), 'none'],
      [LEAVE, 'pulses'],
    ];
    expectShaping(stages, { macroDropsParameters });
  });

  test.each(['cancelled', 'error', 'complete', 'standby'])('gives the pulses back once %s', (state) => {
    expectShaping([
      [printState('printing'), 'pulses'],
      [ENTER, 'own'],
      [printState(state), 'pulses'],
    ]);
  });

  test('is left alone again if it is restarted after an error, but the next file is not', () => {
    expectShaping([
      [printState('printing'), 'pulses'],
      [ENTER, 'own'],
      [printState('error'), 'pulses'],
      ['M24', 'own'],
      [{ event: 'virtual_sdcard:reset_file' }, 'pulses'],
      ['M24', 'pulses'],
    ]);
  });

  test('that is streamed gives them back on a cancel, or when the printer goes idle unpaused', () => {
    const idle = { event: 'idle_timeout:idle', details: [0] };
    expectShaping([
      [ENTER, 'own'],
      [printState('standby'), 'own'],
      ['CANCEL_PRINT', 'pulses'],
      [ENTER, 'own'],
      [{ status: { is_paused: true }, ...idle }, 'own'],
      [{ status: { is_paused: false }, ...idle }, 'own'],
      [printState('standby'), 'pulses'],
    ]);
  });

  test('does not switch on pulses that the user has switched off', () => {
    expectShaping([
      ['SET_UNRING_PULSES ENABLE=0', 'own'],
      [ENTER, 'own'],
      [LEAVE, 'own'],
    ]);
  });
});

describe('the smooth time', () => {
  const options = { ...OPTIONS, pressure_advance_smooth_time: '0.02', max_pressure_advance: '0.05' };
  function expectSmoothing(stages) {
    const { states } = play({ options, steps: stages.map(([step]) => step) });
    expect(states.slice(1).map(({ smooth }, i) => [stages[i][0], smooth])).toEqual(stages);
    return states;
  }

  test('is shorter while the pulses are in force, and is put back', () => {
    const states = expectSmoothing([
      ['SET_PRESSURE_ADVANCE ADVANCE=0.03', 0.02],
      ['SET_UNRING_PULSES ENABLE=0', 0.04],
      ['SET_UNRING_PULSES ENABLE=1', 0.02],
      [ENTER, 0.04],
      [LEAVE, 0.02],
    ]);
    expect(states[0]).toMatchObject({ smooth: 0.02, own_smooth_time: 0.04 });
  });

  test('that someone sets is kept for later without a stop, or holds if it is shorter', () => {
    const states = expectSmoothing([
      ['SET_PRESSURE_ADVANCE ADVANCE=0.045 SMOOTH_TIME=0.03', 0.02],
      ['SET_UNRING_PULSES ENABLE=0', 0.03],
      ['SET_PRESSURE_ADVANCE SMOOTH_TIME=0.01', 0.01],
      ['SET_UNRING_PULSES ENABLE=1', 0.01],
    ]);
    expect(states[1].stops).toBe(states[0].stops);
  });

  test('of a processed file holds even if it equals ours', () => {
    expectSmoothing([
      ['SET_PRESSURE_ADVANCE SMOOTH_TIME=0.02', 0.02],
      [ENTER, 0.02],
      [LEAVE, 0.02],
      ['SET_PRESSURE_ADVANCE SMOOTH_TIME=0.04', 0.02],
      ['SET_UNRING_PULSES ENABLE=0', 0.04],
    ]);
  });

  test("grows with a larger advance, up to the printer's own, and shrinks only for the next file", () => {
    const nextFile = { event: 'virtual_sdcard:reset_file' };
    expectSmoothing([
      ['SET_PRESSURE_ADVANCE ADVANCE=0.07', 0.03],
      [nextFile, 0.03],
      ['SET_PRESSURE_ADVANCE ADVANCE=0.6', 0.04],
      ['SET_PRESSURE_ADVANCE ADVANCE=0.04', 0.04],
      [nextFile, 0.02],
    ]);
  });

  test('is left alone by a section that gives none', () => {
    expect(play({}).states[0]).toMatchObject({ smooth: 0.04, active: true });
  });
});

describe('a stamped section', () => {
  const made = printerProfile();
  const start = (now, stamp = stampOf(made), steps = []) => {
    const texts = (section) =>
      Object.fromEntries(Object.entries(section).map(([key, value]) => [key, `${value}`]));
    const config = { printer: texts(now.printer), input_shaper: texts(now.input_shaper ?? {}) };
    const options = { ...OPTIONS, pressure_advance_smooth_time: '0.02', made_for: formatStamp(stamp) };
    return play({ options, config, steps }).states;
  };
  const changed = (section, changes) => ({ ...made, [section]: { ...made[section], ...changes } });

  test.each([
    ['printer', {}, 0],
    ['printer', { max_accel: 9000, kinematics: 'limited_cartesian' }, 0],
    ['input_shaper', { shaper_freq_x: 54.1, shaper_freq_y: 0 }, 0],
    ['printer', { kinematics: 'corexy' }, 1],
    ['printer', { max_accel: 4000, max_velocity: 200, kinematics: 'corexy' }, 2],
    ['input_shaper', { shaper_freq_x: 48.2, shaper_type_y: 'ei' }, 2],
  ])('judges %s changed by %j as a processed file does', (section, changes, count) => {
    const now = changed(section, changes);
    const reasons = staleness(stampOf(made), stampOf(now));
    expect(reasons).toHaveLength(count);
    expect(start(now)[0]).toMatchObject(
      count
        ? { y: 'own', smooth: 0.04, said: [expect.stringContaining(`because ${reasons.join(' and ')}. Run`)] }
        : { active: true, smooth: 0.02, said: [] },
    );
  });

  test('from an example stands aside, says so for each print, and can be forced', () => {
    const steps = [
      { event: 'virtual_sdcard:reset_file' },
      'SET_UNRING_PULSES ENABLE=1',
      'SET_UNRING_PULSES FORCE=1',
    ];
    const [, printing, enabled, forced] = start(made, { ...stampOf(made), example: true }, steps);
    expect(printing).toMatchObject({ active: false, said: [expect.stringMatching(/is an example/)] });
    expect(enabled).toMatchObject({ active: false, standing_aside_for: 'a changed printer' });
    expect(forced).toMatchObject({ active: true, smooth: 0.02, said: [expect.stringMatching(/are on\.$/)] });
  });

  test('ignores the configured shaper where a macro sets it', () => {
    const stamp = { ...stampOf(made), shaper_by_macro: true };
    expect(start(changed('input_shaper', { shaper_freq_x: 30 }), stamp)[0].active).toBe(true);
  });
});

describe('the limits on moves', () => {
  const limitsOf = (...steps) => play({ steps }).states.at(-1).limits;
  const move = (fromX, fromY, toX, toY) => ({
    move: [
      [fromX, fromY],
      [toX, toY],
    ],
  });

  test("are the section's while the pulses are in force, and none otherwise", () => {
    expect(limitsOf(move(50, 50, 60, 90))).toEqual({ speed: 280, accel: 7000 });
    expect(limitsOf(ENTER, move(50, 50, 60, 200))).toEqual({});
  });

  test('do not slow a move along an edge, or an axis whose pulses cannot overshoot', () => {
    expect(limitsOf(move(0, 0, 200, 0)).accel).toBe(7000);
  });

  test.each([[move(50, 100, 50, 200)], [move(50, 0, 50, 100)]])(
    'keep overshoot at a travel limit under 0.02 mm',
    (step) => {
      const overshoot = (accel) => {
        const braking = Float64Array.from(
          { length: 400 },
          (_, k) => (-accel * Math.min(k / 1000 - 0.2, 0) ** 2) / 2,
        );
        return Math.max(...applyPulses(Y_PULSES, braking, 0.001));
      };
      expect(overshoot(7000)).toBeGreaterThan(0.05);
      expect(overshoot(limitsOf(step).accel)).toBeLessThan(0.02);
    },
  );
});

describe('a bad section', () => {
  test.each([
    [{ times_x: undefined }, /'times_x'.* is missing/],
    [{ amplitudes_x: '0.5 0.5' }, /'amplitudes_x'.* separated by commas/],
    [{ amplitudes_x: 'nan, 0.5' }, /must be finite/],
    [{ times_x: '0, 0.009, 0.02' }, /3 times for 2 amplitudes/],
    [{ times_x: '0.009, 0' }, /must rise/],
    [{ times_x: '0, 9' }, /within 0.2 seconds/],
    [{ amplitudes_x: '0.5, -0.5' }, /must sum to 1, not 0/],
    [{ amplitudes_x: '5, -4' }, /multiply accelerations by 9/],
    [{ amplitudes_x: '1.5, -0.5' }, /centre outside/],
    [{ times_x: '0,'.repeat(500) + '0' }, /more than 100/],
    [{ max_accel: '0' }, /'max_accel'.* above 0/],
  ])('%# is refused with the remedy', (change, message) => {
    const { error } = play({ options: { ...OPTIONS, ...change } });
    expect(error).toMatch(message);
    expect(error).toContain('Run "unring pulses"');
  });

  test('with too many pulses says how many this firmware holds', () => {
    expect(play({ capacity: 3 }).error).toMatch(/4 pulses for Y.*"unring pulses --max-pulses 3"/);
  });

  test('on a printer with two carriages is refused', () => {
    expect(play({ dualCarriage: true }).error).toMatch(/two carriages/);
  });

  test('that is mutated at random loads or is refused, and never raises anything else', () => {
    const insert = fc.constantFrom('', ',', '-', '.', 'e9', 'e308', 'e-320', 'inf', '0', '\n', 'é');
    const mutation = fc.tuple(fc.constantFrom(...Object.keys(OPTIONS)), fc.nat(30), fc.nat(4), insert);
    const variants = fc.sample(mutation, 500).map(([option, at, cut, text]) => ({
      ...OPTIONS,
      [option]: OPTIONS[option].slice(0, at) + text + OPTIONS[option].slice(at + cut),
    }));
    const results = play({ variants });
    expect(results.filter(({ error }) => error).length).toBeGreaterThan(100);
    for (const { error, states } of results) expect(error ?? states[0].y.join()).not.toMatch(/\n|NaN|^$/);
  });
});
