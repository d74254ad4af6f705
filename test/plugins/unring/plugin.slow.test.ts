// The [unring] plugin with its real child: in a stand-in, and in the Klipper or Kalico that UNRING_KLIPPER names.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { processFile } from '../../../src/files/process-file.js';
import { firmwareOf } from '../../klipper/firmware/batch-moves.js';
import { fixturePath, printerProfile, scratchFolder } from '../../support/files.js';
import { PAUSE, RESUME, twoObjects } from './prints.js';
import { UNRING, runScenarios } from './run-scenarios.mjs';

const RESET = [
  'SET_VELOCITY_LIMIT VELOCITY=300 ACCEL=7000 SQUARE_CORNER_VELOCITY=5',
  'SET_PRESSURE_ADVANCE ADVANCE=0.03 SMOOTH_TIME=0.04',
  'SET_INPUT_SHAPER SHAPER_FREQ_X=63.8',
  'SET_GCODE_OFFSET Z=0\nM220 S100\nM221 S100\nG90\nM82\nG92 E0\nCLEAR_PAUSE',
].join('\n');
/** So that a child which is killed has not already written the whole of a small print. */
const SMALL_PIPE = { child: { PIPE_BYTES: 4096, READ_BYTES: 1024 } };
const IMPATIENT = { ...SMALL_PIPE, job: { RESTARTING_PATIENCE: 0.3, RUNNING_PATIENCE: 0.3 } };
const MELT = { model: 'tanh', linear_advance: 0.01, nonlinear_offset: 0.1, linearization_velocity: 2 };

const filamentOf = ({ start, end }) => end.position[3] - start.position[3];
const said = (result) => result.console.filter((line) => line.includes('Unring'));
const printed = ({ moves }) =>
  moves.filter((move, i) => move.filament > 0 && i && move.to[0] !== moves[i - 1].to[0]);
const compensatedShare = (result) => {
  const sum = (moves) => moves.reduce((total, move) => total + move.filament, 0);
  return sum(printed(result).filter((move) => !move.isShaped)) / sum(printed(result));
};
const highest = (moves, key) => Math.max(...moves.map((move) => move[key]));
/** Rounded, and without what carries over from one print to the next. */
const settingsOf = (state) =>
  JSON.parse(
    JSON.stringify({ ...state, byte: 0, unring: 0, position: state.position.slice(0, 3) }),
    (_, value) => (typeof value === 'number' ? Math.round(value * 1e4) / 1e4 + 0 : value),
  );

const hosts = [['a stand-in', undefined]];
if (process.env.UNRING_KLIPPER) hosts.push(['real firmware', process.env.UNRING_KLIPPER]);
else console.warn('Skipped the plugin in real firmware: set UNRING_KLIPPER to a built checkout.');

describe.each(hosts)('[unring] in %s', { timeout: 600_000 }, (_, installation) => {
  function printer({ extruder, ...changes } = {}) {
    const folder = scratchFolder();
    const advance = { pressure_advance: 0.03, pressure_advance_smooth_time: 0.04 };
    const firmware = installation ? firmwareOf(installation) : { advance_stops_head: false };
    const profile = printerProfile('sv08', {
      firmware,
      extruder: { ...printerProfile('sv08').extruder, ...advance, ...extruder },
      ...changes,
    });
    let count = 0;
    /** Each scenario has its file's `text`. */
    async function run(scenarios, options = {}) {
      const named = scenarios.map(({ text, mode = 'sharper', before = '', ...rest }) => {
        const file = `${count++}.gcode`;
        writeFileSync(join(folder, file), text);
        return { file, before: `${RESET}\nSET_UNRING MODE=${mode}\n${before}`, logsMoves: true, ...rest };
      });
      const { results, log } = await runScenarios({ installation, folder, profile, ...options }, named);
      if (!options.mayLogErrors) expect(log).not.toContain('Traceback');
      return results;
    }
    return { folder, profile, run };
  }

  it.each([
    ['plain limits', {}, {}],
    ['per-axis limits', { motors: { max_velocity: 400, max_x_accel: 14000, max_y_accel: 7000 } }, {}],
    ['a melt', { extruder: { melt: MELT } }, {}],
    ['MODE=faster', {}, { faster: true }],
  ])("plans the processed file's moves, with %s", async (_, changes, options) => {
    const { folder, profile, run } = printer(changes);
    const text = twoObjects({ hasArcs: Boolean(installation), isAbsolute: false, layers: 3 });
    const [input, output] = ['in.gcode', 'out.gcode'].map((name) => join(folder, name));
    writeFileSync(input, text);
    await processFile(input, output, { profile, ...options });
    const [fed, processed] = await run([
      { text, mode: options.faster && 'faster' },
      { text: readFileSync(output) },
    ]);
    expect(said(fed)).toEqual([
      expect.stringContaining('compensating this print'),
      expect.stringMatching(/done.* µm/),
    ]);
    expect(said(processed)[0]).toContain('as sliced, because the file is already processed');
    // A processed file saves a line by leaving its own cruise ratio on a retraction. The plugin uses the owner's.
    const numbers = ({ to, filament, speed, accel, planned }) => [
      ...to,
      filament,
      speed,
      accel / 1e3,
      ...(accel === profile.extruder.max_extrude_only_accel ? [] : planned),
    ];
    expect(fed.moves.length).toBe(processed.moves.length);
    const worst = fed.moves.map((move, i) =>
      Math.max(...numbers(move).map((value, k) => Math.abs(value - numbers(processed.moves[i])[k]))),
    );
    expect(Math.max(...worst)).toBeLessThan(1e-3);
    const states = (result) =>
      result.moves.map(({ isShaped, advance }) => `${isShaped} ${advance.map((x) => x.toFixed(6))}`);
    expect(states(fed)).toEqual(states(processed));
    expect(compensatedShare(fed)).toBeCloseTo(1);
    expect(settingsOf(fed.end)).toEqual(settingsOf(processed.end));
  });

  it('ends as the sliced print does, whatever is done to it and to the child', async () => {
    const { run } = printer();
    const action = fc.constantFrom(
      { gcode: PAUSE, then: RESUME },
      { gcode: 'M25', then: 'M24' },
      ...['M220 S60', 'M220 S130', 'SET_VELOCITY_LIMIT VELOCITY=90', 'M204 S900'].map((gcode) => ({ gcode })),
      ...['SET_PRESSURE_ADVANCE ADVANCE=0.05', 'SET_PRESSURE_ADVANCE SMOOTH_TIME=0.03'].map((gcode) => ({
        gcode,
      })),
      ...['SET_GCODE_OFFSET Z_ADJUST=0.05 MOVE=1', 'SET_INPUT_SHAPER SHAPER_FREQ_X=50'].map((gcode) => ({
        gcode,
      })),
      ...['off', 'sharper', 'faster'].map((mode) => ({ gcode: `SET_UNRING MODE=${mode}` })),
      { gcode: 'EXCLUDE_OBJECT NAME=B' },
      { signal: 'SIGKILL' },
      { signal: 'SIGSTOP' },
    );
    const steps = fc.array(fc.tuple(fc.double({ min: 0.05, max: 0.8, noNaN: true }), action), {
      minLength: 4,
      maxLength: 7,
    });
    const samples = fc.sample(fc.tuple(fc.boolean(), steps), { numRuns: 6, unbiased: true });
    const scenarios = samples.map(([isAbsolute, steps], n) => {
      // Klipper lets the first few moves after a cancellation through, so one comes before the print.
      const text = twoObjects({
        isAbsolute,
        hasArcs: Boolean(installation),
        start: ['EXCLUDE_OBJECT NAME=C'],
      });
      const events = steps.map(([, event], i) => ({
        ...event,
        at: (text.length * (i + 1 + n / 7)) / (steps.length + 3),
      }));
      return { text, events };
    });
    const results = await run(scenarios, { constants: IMPATIENT });
    // The same prints as sliced, with the same commands written in at the same bytes, and cut off at the first of them.
    const references = await run(
      scenarios.flatMap(({ text, events }, n) => {
        let bytes = Buffer.from(text);
        const first = bytes.subarray(0, results[n].events[0].byte);
        for (const [i, { gcode = '', then }] of [...events.entries()].reverse()) {
          const at = bytes.lastIndexOf('\n', results[n].events[i].byte + 4) + 1;
          const line = then || gcode.includes('SET_UNRING') ? '' : `${gcode}\n`;
          bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(line), bytes.subarray(at)]);
        }
        return [bytes, first].map((text) => ({ text, mode: 'off' }));
      }),
    );
    for (const [n, result] of results.entries()) {
      const { events } = scenarios[n];
      const [whole, cutOff] = references.slice(2 * n);
      const why = JSON.stringify([events, said(result)]);
      expect(settingsOf(result.end), why).toEqual(settingsOf(whole.end));
      // An object that is cancelled in mid-line takes the filament's lead with it.
      const isCancelled = events.some(({ gcode }) => gcode?.includes('EXCLUDE'));
      expect(Math.abs(filamentOf(result) - filamentOf(whole)), why).toBeLessThan(isCancelled ? 0.15 : 1e-4);
      // Between two blocks, a macro sees the sliced print.
      const seen = (state) =>
        settingsOf({ ...state, position: [], isShaped: 0, advanceInForce: 0, print: 0 });
      expect(result.events[0].isShaped).toBe(false);
      expect(seen(result.events[0]), why).toEqual(seen(cutOff.end));
      for (const { meanwhile } of result.events.filter((event) => event.meanwhile))
        expect(meanwhile).toMatchObject({
          isShaped: true,
          advanceInForce: [meanwhile.pressure_advance, meanwhile.smooth_time],
        });
    }
  });

  it('follows the speed slider, limits and flow, and keeps a typed shaper for afterwards', async () => {
    const text = twoObjects().replace(/^M204.*\n/gm, '');
    const commands = [
      'M220 S50',
      'SET_VELOCITY_LIMIT VELOCITY=70 ACCEL=1200',
      'SET_INPUT_SHAPER SHAPER_FREQ_X=40',
      'M221 S150',
    ];
    const [sliced, ...results] = await printer().run([
      { text, mode: 'off' },
      ...commands.map((gcode) => ({ text, events: [{ at: text.length / 3, gcode }] })),
    ]);
    const [slider, limits, shaper, flow] = results;
    const lastLayer = (result) => printed(result).filter((move) => move.to[2] > 1.7);
    const filament = (result) => lastLayer(result).reduce((sum, move) => sum + move.filament, 0);
    for (const result of results) {
      expect(compensatedShare(result)).toBeGreaterThan(0.98);
      expect(result.end.gcode_position[3]).toBeCloseTo(sliced.end.gcode_position[3], 4);
    }
    const fastest = (result) => highest(lastLayer(result), 'speed');
    expect(fastest(slider)).toBeLessThan(0.65 * fastest(shaper));
    expect(fastest(limits)).toBeLessThanOrEqual(70);
    expect(highest(lastLayer(limits), 'accel')).toBeLessThanOrEqual(1200);
    expect(shaper.end).toMatchObject({ isShaped: true, shaper: { shaper_freq: '40.000' } });
    expect(filament(flow) / filament(shaper)).toBeCloseTo(1.5, 1);
  });

  it('learns what macros do by running them', async () => {
    const sections = [
      '[gcode_macro M204]\nrename_existing: M204.9\ngcode: SET_VELOCITY_LIMIT ACCEL=1500',
      '[gcode_macro SLOW_START]\ngcode: M220 S40',
      '[gcode_macro QUIET]\ngcode: M117 Hello',
      '[gcode_macro PARK]\ngcode:\n SAVE_GCODE_STATE\n G1 X5 Y5 F6000\n RESTORE_GCODE_STATE MOVE=1\n',
    ].join('\n');
    const plain = twoObjects().replace(/^M204.*\n/gm, '');
    const [capped, slowed, quiet, parked, sliced] = await printer().run(
      [
        { text: twoObjects() },
        { text: twoObjects({ start: ['SLOW_START'] }).replace(/^M204.*\n/gm, '') },
        { text: plain.replace(/^M106 S/gm, 'QUIET N=') },
        { text: plain.replace(/^M106 S/gm, 'PARK N=') },
        { text: plain, mode: 'off' },
      ],
      { sections },
    );
    const switches = ({ moves }) =>
      moves.filter((move, i) => i && moves[i - 1].isShaped && !move.isShaped).length;
    expect(highest(printed(capped), 'accel')).toBe(1500);
    expect(highest(printed(slowed), 'speed')).toBeLessThan(0.6 * 150);
    for (const result of [capped, slowed, quiet]) expect(compensatedShare(result)).toBeGreaterThan(0.98);
    // Of 16 calls, only the first with each text costs a stop. So does the first of the 8 quiet ones.
    expect(switches(capped)).toBeLessThanOrEqual(3);
    expect(quiet.moves.filter((move) => move.isShaped).length).toBeLessThanOrEqual(2);
    const parks = parked.moves.filter((move) => move.to[0] === 5);
    expect(parks).toMatchObject(Array(8).fill({ isShaped: true, accel: 7000, advance: [0.03, 0.04] }));
    for (const result of [capped, slowed, quiet, parked])
      expect(filamentOf(result)).toBeCloseTo(filamentOf(sliced), 4);
  });

  it('prints as sliced, and says why, when it cannot compensate', async () => {
    const { folder, profile, run } = printer();
    const text = twoObjects({ layers: 2 });
    const withProfile = (name, changes) => {
      if (changes) writeFileSync(join(folder, name), JSON.stringify({ ...profile, ...changes }));
      return { text, command: [process.execPath, UNRING, 'feed', '--profile', join(folder, name)] };
    };
    const script = (code) => ({ text, command: [process.execPath, '-e', code] });
    const cases = {
      'the mode is off': { text, mode: 'off' },
      'there is no profile at .*UNRING_CALIBRATE': withProfile('none.json'),
      'the profile cannot be used': withProfile('bad.json', { axes: 1 }),
      'the profile is an example': withProfile('example.json', { example: true }),
      'the profile has failed a test': withProfile('failed.json', { do_not_print: { check: '2026-01-01' } }),
      'the printer has changed .* the X shaper': { text, before: 'SET_INPUT_SHAPER SHAPER_FREQ_X=45' },
      'nowhere could not be started': { text, command: ['nowhere'] },
      "Unring's process has stopped": script('process.exit(1)'),
      'Unring failed': script('console.log("1 {"); setTimeout(() => {}, 1e5)'),
      'Unring cannot go on with this file: the line .M200': {
        text: text.replace('G1 Z1.4', 'M200 D1.75\n$&'),
      },
      'the file tests the input shaper': {
        text: readFileSync(fixturePath('field/shaper-tower.gcode')),
        isOther: true,
      },
    };
    const results = await run(Object.values(cases), { mayLogErrors: true });
    for (const [i, [reason, { isOther }]] of Object.entries(cases).entries()) {
      expect(said(results[i]).at(-1)).toMatch(new RegExp(`printing as sliced, because ${reason}`));
      if (isOther) continue;
      expect(filamentOf(results[i])).toBeCloseTo(filamentOf(results[0]), 4);
      expect(results[i].end).toMatchObject({ print: 'complete', isShaped: true, unring: { state: 'idle' } });
    }
  });

  it('says once that the filament has no melt, however many runs there are', async () => {
    const events = [{ at: 600, gcode: PAUSE, then: RESUME }];
    const scenario = { text: twoObjects({ layers: 1 }), before: 'SET_UNRING FILAMENT=TPU', events };
    const [result] = await printer({ extruder: { melts: { PLA: MELT } } }).run([scenario]);
    expect(said(result).filter((line) => line.includes('no melt for "TPU"'))).toHaveLength(1);
  });

  it('says while idle whether it knows the firmware', async () => {
    const scenarios = [{ text: 'G4 P1\n', mode: 'off' }];
    const constants = { readings: { NEEDED: { toolhead: 'what_this_firmware_lacks' } } };
    const [known] = await printer().run(scenarios);
    const [unknown] = await printer().run(scenarios, { constants });
    expect(known.start.unring).toMatchObject({ state: 'idle', is_supported: true });
    expect(unknown.start.unring).toMatchObject({ state: 'idle', is_supported: false });
    expect(said(unknown)).toEqual([expect.stringContaining('does not know this firmware')]);
  });

  it('stays out of the way of a macro that redefines G0', async () => {
    const sections = '[gcode_macro G0]\nrename_existing: G0.1\ngcode: G1 F600\n';
    const [result] = await printer().run([{ text: twoObjects({ layers: 1 }) }], { sections });
    expect(said(result)).toEqual([expect.stringContaining('has redefined G0')]);
  });

  it('puts the settings back however a print ends', async () => {
    const text = twoObjects();
    const results = await printer({ extruder: { melt: MELT } }).run([
      { text, events: [{ at: text.length / 2, gcode: 'CANCEL_PRINT' }] },
      { text: text.replace('M106 S100', 'CANCEL_PRINT') },
      { text: text.replace('G1 X120 E', 'G1 X260 E') },
      { text: `${text.slice(0, text.indexOf('M106 S100'))}G1 X1` },
    ]);
    expect(results.map(({ end }) => end.print)).toEqual([
      'cancelled',
      expect.any(String),
      'error',
      'complete',
    ]);
    for (const { end, moves } of results) {
      expect(moves.some((move) => !move.isShaped && move.advance[0] !== 0.03)).toBe(true);
      expect(end).toMatchObject({
        isShaped: true,
        advanceInForce: [0.03, 0.04],
        max_velocity: 300,
        unring: { state: 'idle' },
      });
      expect(end.position[0]).toBeGreaterThan(50);
    }
  });

  it("keeps a file's own choice of mode, and NEXT=1, to one print", async () => {
    const text = twoObjects({ layers: 1 });
    const [own, next, off] = await printer().run([
      { text: `SET_UNRING MODE=faster\n${text}` },
      { text, before: 'SET_UNRING MODE=off NEXT=1' },
      { text: twoObjects({ atLayer: (layer) => (layer === 3 ? ['SET_UNRING MODE=off'] : []) }) },
    ]);
    expect(said(own)).toEqual([expect.stringContaining('to finish sooner'), expect.stringContaining('done')]);
    expect(said(next)).toEqual([expect.stringContaining('the mode is off')]);
    expect(compensatedShare(off)).toBeCloseTo(0.5, 1);
    for (const { end } of [own, next, off]) expect(end.unring.mode).toBe('sharper');
  });

  it('does not wait for a child that is slow to start, and takes up at a travel', async () => {
    const text = twoObjects();
    const constants = { job: { STARTING_PATIENCE: 0 } };
    const [late, sliced] = await printer().run(
      [
        { text, events: [{ at: 1, isHeating: true }] },
        { text, mode: 'off' },
      ],
      { constants },
    );
    expect(said(late).slice(0, 2)).toEqual([
      expect.stringContaining('still starting'),
      expect.stringContaining('compensating'),
    ]);
    expect(late.moves.find((move) => !move.isShaped).filament).toBe(0);
    expect(compensatedShare(late)).toBeGreaterThan(0.5);
    expect(filamentOf(late)).toBeCloseTo(filamentOf(sliced), 4);
  });

  it('goes on from the position that M26 sets', async () => {
    const text = twoObjects({ isAbsolute: false });
    const byte = Buffer.from(text).lastIndexOf(';LAYER_CHANGE');
    const results = await printer().run([
      { text, events: [{ at: 600, gcode: 'M25', then: `M26 S${byte}\nM24` }] },
      { text, events: [{ at: 600, gcode: `M25\nM26 S${byte}\nM24` }] },
    ]);
    for (const result of results) {
      expect([...new Set(printed(result).map((move) => move.to[2]))]).toEqual([1.2, 1.8]);
      expect(compensatedShare(result)).toBeGreaterThan(0.98);
    }
  });

  it('goes on from where a macro has put the head, though it had seemed harmless', async () => {
    // Nothing tells the core that this name has become a macro.
    const sections = '[gcode_macro M107]\ngcode: SET_KINEMATIC_POSITION X=80 Y=110 Z=3\n';
    const text = twoObjects({ layers: 1 }).replace('M106 S50', 'M107');
    const [fed, sliced] = await printer().run([{ text }, { text, mode: 'off' }], { sections });
    expect(settingsOf(fed.end)).toEqual(settingsOf(sliced.end));
    expect(fed.end.position[2]).toBe(3);
  });

  if (!installation) return;

  it('works with loops, firmware retraction, a bed mesh, the pulses and the macros', async () => {
    const sections = `[include ${fixturePath('../../plugins/klipper/unring.cfg')}]
[display_status]
[bed_mesh]
mesh_min: 10, 10
mesh_max: 240, 240
[bed_mesh tilt]
version: 1
points:
  0, 0.1, 0.2
  0, 0.1, 0.2
  0, 0.1, 0.2
${Object.entries({
  x_count: 3,
  y_count: 3,
  mesh_x_pps: 0,
  mesh_y_pps: 0,
  algo: 'lagrange',
  tension: 0.2,
  min_x: 10,
  min_y: 10,
  max_x: 240,
  max_y: 240,
})
  .map(([option, value]) => `${option}: ${value}`)
  .join('\n')}
[unring_pulses]
amplitudes_x: 0.5, 0.5
times_x: 0, 0.008
amplitudes_y: 0.5, 0.5
times_y: 0, 0.011
pressure_advance_smooth_time: 0.02
`;
    const text = twoObjects({ isAbsolute: false, layers: 1, start: ['BED_MESH_PROFILE LOAD=tilt'] })
      .replace(/^G1 E-0.8.*/gm, 'G10')
      .replace(/^G1 E0.8.*/gm, 'G11')
      .replace(';LAYER_CHANGE', 'SDCARD_LOOP_BEGIN COUNT=3\n$&')
      .replace('M400', 'SDCARD_LOOP_END\n$&');
    const events = [{ at: 900, gcode: PAUSE, then: RESUME }];
    const [sliced, fed] = await printer().run(
      [
        { text, mode: 'off' },
        { text, events },
      ],
      { sections },
    );
    expect(fed.moves.length).toBeGreaterThan(3 * sliced.moves.length);
    expect(filamentOf(fed)).toBeCloseTo(filamentOf(sliced), 4);
    expect(settingsOf({ ...fed.end, isShaped: 0 })).toEqual(settingsOf({ ...sliced.end, isShaped: 0 }));
    expect(fed.end.smooth_time).toBe(0.02);
    expect(fed.events[0].smooth_time).toBe(0.04);
    // Of six retractions, only the first of each loop comes before the shaper goes off.
    const retractions = fed.moves.filter((move) => Math.abs(move.filament + 0.8) < 0.01);
    expect(retractions.map((move) => move.isShaped)).toEqual([true, false, true, false, true, false]);
    expect(compensatedShare(fed)).toBeGreaterThan(0.98);
  });
});
