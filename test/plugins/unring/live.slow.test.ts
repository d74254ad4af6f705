// Prints through Moonraker, in real time. UNRING_DUMMY_PRINTER is the address of a printer on this computer that has
// dummy pins, cold extrusion, Mainsail's macros, and [unring] with a profile. It must not be a real machine.
import { readFileSync, readdirSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { twoObjects } from './prints.js';

const address = process.env.UNRING_DUMMY_PRINTER;
if (!address) console.warn('Skipped the plugin under Moonraker: set UNRING_DUMMY_PRINTER.');

async function ask(path, options) {
  const answer = await (await fetch(`${address}/${path}`, options)).json();
  if (answer.error) throw new Error(`${path}: ${answer.error.message}`);
  return answer.result ?? answer;
}
const post = (path) => ask(path, { method: 'POST' });
const send = (script) => post(`printer/gcode/script?script=${encodeURIComponent(script)}`);
const status = async () =>
  (await ask('printer/objects/query?unring&print_stats&toolhead&gcode_move&extruder&virtual_sdcard')).status;

async function until(condition) {
  for (let now = await status(); ; now = await status()) {
    if (condition(now)) return now;
    await setTimeout(100);
  }
}

function childrenFor(name) {
  const isChild = (id) => {
    try {
      return new RegExp(`\0feed\0.*/${name}\0$`).test(readFileSync(`/proc/${id}/cmdline`, 'utf8'));
    } catch {
      return false;
    }
  };
  return readdirSync('/proc').filter(isChild).map(Number);
}

async function pauseAndResume() {
  await post('printer/print/pause');
  await until((now) => now.print_stats.state === 'paused');
  await post('printer/print/resume');
}

const CHANGES = [
  'M220 S70',
  'M220 S140',
  'SET_VELOCITY_LIMIT VELOCITY=110',
  'SET_PRESSURE_ADVANCE ADVANCE=0.05',
];
const ACTIONS = [
  ...CHANGES,
  'SET_GCODE_OFFSET Z_ADJUST=0.02 MOVE=1',
  'EXCLUDE_OBJECT NAME=LAST',
  'pause',
  'pause',
];
const sequences = fc.sample(fc.shuffledSubarray(ACTIONS, { minLength: ACTIONS.length }), 3);

it
  .skipIf(!address)
  .each([[undefined], ['SIGKILL'], ['SIGSTOP']].map((signal, i) => [...signal, sequences[i]]))(
  'ends a print as sliced after pauses and changes, with the signal %s',
  async (signal, actions) => {
    const name = `unring-test-${process.pid}-${signal}.gcode`;
    const whole = twoObjects({ layers: 5, hasArcs: true, isAbsolute: signal !== 'SIGKILL' });
    const text = whole
      .replace(/^SET_KIN.*/m, 'G28')
      .replace(/([^]*)NAME=B([^]*)NAME=B/, '$1NAME=LAST$2NAME=LAST');
    const steps = signal ? [...actions.slice(0, 4), signal, 'pause', ...actions.slice(4)] : actions;
    await send(
      'M220 S100\nSET_GCODE_OFFSET Z=0\nSET_VELOCITY_LIMIT VELOCITY=200\nSET_PRESSURE_ADVANCE ADVANCE=0.04',
    );
    const before = await status();
    const body = new FormData();
    body.append('print', 'true');
    body.append('file', new Blob([text]), name);
    await ask('server/files/upload', { method: 'POST', body });
    for (const [i, step] of steps.entries()) {
      const byte = (0.7 * text.length * (i + 1)) / steps.length;
      await until((now) => now.print_stats.filename === name && now.virtual_sdcard.file_position > byte);
      if (step === signal) for (const id of childrenFor(name)) process.kill(id, signal);
      else await (step === 'pause' ? pauseAndResume() : send(step));
    }
    const late = await status();
    const end = await until((now) => now.print_stats.state !== 'printing');
    expect(late.unring).toMatchObject(
      signal ? { state: 'as_sliced', reason: expect.stringContaining('process') } : { state: 'compensating' },
    );
    expect(end.print_stats.state).toBe('complete');
    expect(end.virtual_sdcard.file_position).toBe(Buffer.byteLength(text));
    // Nine of the ten objects, each of a circle, two lines and an arc.
    const filament = end.toolhead.position[3] - before.toolhead.position[3];
    expect(filament).toBeCloseTo(9 * (24 * 0.087 + 0.83 + 0.66 + 1.04), 3);
    expect(end.toolhead.position.slice(0, 3)).toEqual([60, 60, expect.closeTo(2.02, 6)]);
    expect(end.toolhead).toMatchObject({ max_velocity: 110, max_accel: 3000, square_corner_velocity: 5 });
    expect(end.extruder).toMatchObject({ pressure_advance: 0.05, smooth_time: before.extruder.smooth_time });
    await until(() => !childrenFor(name).length);
    await ask(`server/files/gcodes/${name}`, { method: 'DELETE' });
  },
);
