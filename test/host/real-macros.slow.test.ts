// unring.cfg in real firmware's batch mode, whose Jinja and status fields the stand-in only imitates.
// UNRING_KLIPPER names ready installations, as in test/klipper-plugin.
import { describe, expect, test } from 'vitest';
import { batchKlipper } from '../plugins/pulses/batch-mode.js';
import { scratchFolder } from '../support/files.js';
import { processed } from './file-rig.js';
import { PROFILE } from './stream-rig.js';

const INSTALLATIONS = process.env.UNRING_KLIPPER?.split(':') ?? [];

const SECTIONS = `[include unring.cfg]
[display_status]
[input_shaper]
shaper_freq_x: 50
shaper_freq_y: 40
[gcode_macro SHOW]
gcode:
  {% set head = printer.toolhead %}
  {% set cruise = head.max_accel_to_decel / head.max_accel if 'max_accel_to_decel' in head else 1 - head.minimum_cruise_ratio %}
  {action_respond_info('limits %g %g %g %g' % (head.max_velocity, head.max_accel, cruise, printer.gcode_move.speed_factor))}
  SET_INPUT_SHAPER
[gcode_macro PAUSE]
rename_existing: PAUSE_BASE
gcode:
  PAUSE_BASE
  SHOW
[gcode_macro SET_VELOCITY_LIMIT]
rename_existing: OWN_LIMIT_BASE
gcode: OWN_LIMIT_BASE {rawparams}
`;

const SLICED = 'G90\nG1 X100 Y100 Z1 F6000\nG1 X150\nM118 here\nG1 Y150\n';
const PLAIN = { ...PROFILE, extruder: { ...PROFILE.extruder, pressure_advance: 0 } };

if (!INSTALLATIONS.length) test.skip('real Klipper needs UNRING_KLIPPER');

describe.each(INSTALLATIONS)('on %s', (installation) => {
  async function run(profile, script, before = []) {
    const [head] = (await processed(SLICED, profile)).split('M118 here');
    const lines = ['SET_KINEMATIC_POSITION X=90 Y=90 Z=1', ...before, head, ...script];
    const { log } = batchKlipper(installation, scratchFolder())(PLAIN, SECTIONS, lines);
    const shown = [...log.matchAll(/^limits (.*)\n.*shaper_freq_x:(\d+)/gm)];
    return { log, shown: shown.map(([, limits, hertz]) => `${limits}, ${hertz} Hz`) };
  }

  test("the macros chain with the owner's, through a pause, an override and a lowered limit", async () => {
    const steps = ['M220 S150', 'PAUSE', 'RESUME', 'SHOW', 'SET_VELOCITY_LIMIT VELOCITY=80', 'SHOW'];
    const { shown } = await run(PLAIN, ['SHOW', ...steps, 'UNRING_RESTORE', 'SHOW']);
    expect(shown).toEqual([
      '400 14000 1 1, 0 Hz',
      '300 5000 0.5 1, 50 Hz',
      '400 14000 1 1, 0 Hz',
      '80 14000 1 1, 0 Hz',
      '80 5000 0.5 1, 50 Hz',
    ]);
  });

  test('a speed override that was lowered beforehand holds, with the shaper off, and a raised one does not', async () => {
    const check = ['_UNRING_CHECK', 'SHOW'];
    const script = [...check, 'PAUSE', 'RESUME', ...check, 'M220 S150', ...check];
    const { shown, log } = await run(PLAIN, script, ['M220 S40']);
    expect(shown).toEqual([
      '400 14000 1 0.4, 0 Hz',
      '300 5000 0.5 0.4, 50 Hz',
      '400 14000 1 0.4, 0 Hz',
      '400 14000 1 1, 0 Hz',
    ]);
    expect(log).toContain('the speed override was left at 40%, and that holds');
  });

  test('the opening macro refuses a file for another printer', async () => {
    const { log } = await run({ ...PLAIN, printer: { ...PLAIN.printer, max_accel: 9000 } }, []);
    expect(log).toContain('as it is now: max_accel is 5000, not 9000.');
  });
});
