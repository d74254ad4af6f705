// A stand-in whose true axes and motors differ from its profile, and whose owner has changed its settings.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parseProfile } from '../../../src/profile/load.js';
import { printerSettingsFromStatus } from '../../../src/klipper/config/printer-config.js';
import { scratchFolder } from '../../support/files.js';
import { startStandIn } from '../../support/stand-in/server.js';
import { addSimulatedAxes } from '../../support/stand-in/simulated-axes.js';

export const mode = (frequency, share = 0.9, damping = 0.06) => ({ frequency, damping, share });
export const AXES = { x: [mode(52)], y: [mode(39)] };
export const COREXY = {
  kinematics: 'corexy',
  max_velocity: 300,
  max_accel: 5000,
  minimum_cruise_ratio: 0.5,
  square_corner_velocity: 5,
};

/** `truth` is what the axes really do. `profile` replaces top-level keys of a profile that has AXES. */
export async function benchPrinter({ settings, truth = AXES, profile: changes, macros, ...simulated } = {}) {
  const standIn = await startStandIn({ settings: { adxl345: {}, ...settings }, macros });
  const { klipper } = standIn;
  const pulses = (klipper.objects.unring_pulses = { enabled: true });
  klipper.commands.set('SET_UNRING_PULSES', ({ ENABLE }) => void (pulses.enabled = ENABLE === '1'));
  await klipper.run(
    'SET_INPUT_SHAPER SHAPER_FREQ_X=51.5\nSET_VELOCITY_LIMIT ACCEL=4321 SQUARE_CORNER_VELOCITY=6\nM220 S80\nG1 F777\nG91',
  );
  await standIn.clock.sleep(2);
  const simulation = addSimulatedAxes(standIn, { ...truth }, simulated);
  const state = () => ({
    ...klipper.query({
      toolhead: ['max_velocity', 'max_accel', 'minimum_cruise_ratio', 'square_corner_velocity'],
      gcode_move: ['absolute_coordinates', 'absolute_extrude', 'speed', 'speed_factor'],
      extruder: null,
      unring_pulses: null,
    }),
    shaper: { ...klipper.shaper },
  });
  const before = state();
  const document = JSON.parse(
    JSON.stringify({
      version: 1,
      ...printerSettingsFromStatus(klipper.settings).sections,
      axes: { x: { modes: AXES.x }, y: { modes: AXES.y } },
      uncertainty: 0.03,
      ...changes,
    }),
  );
  const folder = scratchFolder();
  const path = join(folder, 'profile.json');
  writeFileSync(path, JSON.stringify(document));
  const said = { questions: [], warnings: [] };
  return {
    ...{ standIn, klipper, simulation, folder, path, document, state, before, ...said },
    profile: parseProfile(document),
    args: ['--printer', standIn.url, '--profile', path],
    hooks: {
      confirm: async (question) => said.questions.push(question) > 0,
      onWarning: (message) => said.warnings.push(message),
    },
    saved: () => JSON.parse(readFileSync(path, 'utf8')),
    expectRestored: () => expect(state()).toEqual(before),
    /** G91 or a feed would wreck the print. */
    expectRestoredUnderPrint() {
      const modes = { ...before.gcode_move, absolute_coordinates: true, speed: expect.not.closeTo(777) };
      expect(state()).toEqual({ ...before, gcode_move: modes });
    },
    expectUnmoved: () => expect(klipper.executed.filter((line) => /^G28|^G1 [XYZ]/.test(line))).toEqual([]),
    /** Calls back once, well into compensated motion. */
    midTest(callback) {
      let moves = 0;
      klipper.on('line', (line) => {
        const isCompensated = klipper.objects.toolhead.square_corner_velocity > 6;
        if (isCompensated && line.startsWith('G1') && ++moves === 60) callback();
      });
    },
  };
}
