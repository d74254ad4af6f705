// Carries out every command that is not a move, and says what it means for the motion around it.
import { type Command, Parameters } from '../gcode/command.js';
import { LineFault } from '../gcode/line-fault.js';
import { Words } from '../gcode/words.js';
import type { Profile } from '../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS } from '../profile/shaper-switch.js';
import type { ArcPlane } from './arcs.js';
import { FIXED_EFFECTS } from './command-classes.js';
import { FirmwareRetraction, advanceAfter, changesSmoothing } from './extruder-settings.js';
import type { PrinterState } from './printer-state.js';
import type { PassedLine } from './steps.js';

export type Outcome = Pick<
  PassedLine,
  'effect' | 'seconds' | 'haltsKlipper' | 'presumedMoves' | 'smoothSeconds'
>;

const NONE: Outcome = { effect: 'none' };
const MODES: Outcome = { effect: 'modes' };
const STOP: Outcome = { effect: 'stop', haltsKlipper: true };
const FOREIGN: Outcome = { effect: 'foreign' };
const FOREIGN_HALT: Outcome = { effect: 'foreign', haltsKlipper: true };
/** Stock Klipper would reject the value and change nothing, but the owner may have a macro that takes it. */
const REJECTED = FOREIGN;

export class Commands {
  arcPlane: ArcPlane = 'G17';
  private readonly retraction: FirmwareRetraction;
  private readonly harmlessMacros: ReadonlySet<string>;

  constructor(
    profile: Profile,
    private readonly state: PrinterState,
  ) {
    this.retraction = new FirmwareRetraction(profile);
    this.harmlessMacros = new Set(profile.harmless_macros?.map((name) => name.toUpperCase()));
  }

  run(command: Command): Outcome {
    const effect = FIXED_EFFECTS.get(command.name);
    if (effect) return effect === 'stop' ? STOP : { effect };
    const outcome = this.runClassic(command) ?? this.runExtended(command);
    if (outcome) return outcome;
    if (this.harmlessMacros.has(command.name)) return NONE;
    this.state.losePosition();
    return FOREIGN;
  }

  private runClassic(command: Command): Outcome | undefined {
    const { state } = this;
    const { name } = command;
    switch (name) {
      case 'G4':
        return dwell(new Words(command));
      case 'G10':
      case 'G11': {
        // Where these are macros they retract and perhaps lift, which leaves X and Y alone just the same.
        const seconds = this.retraction.run(name === 'G10', state.settings);
        return { effect: 'stop', seconds, haltsKlipper: seconds !== 0 };
      }
      case 'G17':
      case 'G18':
      case 'G19':
        this.arcPlane = name;
        return NONE;
      case 'G20':
        throw new LineFault('the file is in inches, which Klipper cannot print. Slice it in millimetres.');
      case 'G28':
        state.home(new Words(command));
        return FOREIGN_HALT;
      case 'G90':
      case 'G91':
        state.change({ absolute: name === 'G90' });
        return MODES;
      case 'G92':
        return state.setPosition(new Words(command)) ? FOREIGN : NONE;
      case 'M82':
      case 'M83':
        state.change({ relativeExtrusion: name === 'M83' });
        return MODES;
      case 'M200':
        return refuseVolumetric(new Words(command));
      case 'M204':
        return this.setAcceleration(new Words(command));
      case 'M220':
        return this.setFactor('speedFactor', new Words(command));
      case 'M221':
        return this.setFactor('flowFactor', new Words(command));
      case 'M486':
        return new Words(command).has('S') ? { effect: 'object' } : NONE;
    }
    return undefined;
  }

  private runExtended(command: Command): Outcome | undefined {
    const { state } = this;
    const parameters = new Parameters(command);
    switch (command.name) {
      case 'SET_VELOCITY_LIMIT':
        return this.setLimits(parameters);
      case 'SET_PRESSURE_ADVANCE':
        return this.setAdvance(parameters);
      case 'SET_RETRACTION':
        this.retraction.configure(parameters);
        return NONE;
      case 'SET_INPUT_SHAPER':
        this.setShaper(parameters);
        return parameters.count ? FOREIGN_HALT : FOREIGN;
      case 'SET_UNRING_PULSES':
        return FOREIGN_HALT;
      case 'SET_KINEMATIC_POSITION':
        state.setKinematicPosition(parameters);
        return FOREIGN_HALT;
      case 'SET_GCODE_OFFSET':
        state.setOffset(parameters);
        return FOREIGN;
      case 'SAVE_GCODE_STATE':
        state.save(parameters);
        return FOREIGN;
      case 'RESTORE_GCODE_STATE':
        state.restore(parameters);
        return FOREIGN;
    }
    return undefined;
  }

  private setFactor(factor: 'speedFactor' | 'flowFactor', words: Words): Outcome {
    const percent = words.hasBare('S') ? 0 : (words.number('S') ?? 100);
    if (percent <= 0) return REJECTED;
    this.state.change({ [factor]: percent / 100 });
    return MODES;
  }

  /** Klipper takes S, or else the lower of P and T, and ignores P or T alone. */
  private setAcceleration(words: Words): Outcome {
    if (words.hasBare('SPT')) return REJECTED;
    const accel = words.number('S') ?? Math.min(words.number('P') ?? NaN, words.number('T') ?? NaN);
    if (accel <= 0) return REJECTED;
    if (accel > 0) this.state.change({ limits: { ...this.state.settings.limits, accel } });
    return { effect: 'accel' };
  }

  private setLimits(parameters: Parameters): Outcome {
    const { limits } = this.state.settings;
    const velocity = parameters.number('VELOCITY') ?? limits.velocity;
    const accel = parameters.number('ACCEL') ?? limits.accel;
    const squareCornerVelocity = parameters.number('SQUARE_CORNER_VELOCITY') ?? limits.squareCornerVelocity;
    const minimumCruiseRatio = parameters.number('MINIMUM_CRUISE_RATIO') ?? limits.minimumCruiseRatio;
    const validRatio = minimumCruiseRatio >= 0 && minimumCruiseRatio < 1;
    if (velocity <= 0 || accel <= 0 || squareCornerVelocity < 0 || !validRatio) return REJECTED;
    this.state.change({ limits: { velocity, accel, squareCornerVelocity, minimumCruiseRatio } });
    return { effect: parameters.count === 1 && parameters.text('ACCEL') ? 'accel' : 'limits' };
  }

  private setAdvance(parameters: Parameters): Outcome {
    const before = this.state.settings.advance;
    const advance = advanceAfter(before, parameters);
    if (!advance) return REJECTED;
    // Another extruder's settings are not followed, so any change of its smoothing is taken to stop the head.
    if ((parameters.text('EXTRUDER') ?? 'EXTRUDER') !== 'EXTRUDER')
      return advance.seconds === 0 || parameters.text('SMOOTH_TIME') ? STOP : NONE;
    this.state.change({ advance });
    return {
      ...(changesSmoothing(before, advance) ? STOP : NONE),
      smoothSeconds: parameters.number('SMOOTH_TIME'),
    };
  }

  private setShaper(parameters: Parameters): void {
    const frequencies = SHAPER_FREQUENCY_KEYS.map((key) => key.toUpperCase()).map(
      (key) => [key, parameters.number(key) ?? this.state.settings.shaper[key]] as const,
    );
    this.state.change({ shaper: Object.fromEntries(frequencies.filter(([, hertz]) => hertz > 0)) });
  }
}

/** Klipper reads only P, in milliseconds. */
function dwell(words: Words): Outcome {
  const milliseconds = words.hasBare('P') ? -1 : (words.number('P') ?? 0);
  return milliseconds < 0 ? REJECTED : { ...STOP, seconds: milliseconds / 1000 };
}

function refuseVolumetric(words: Words): Outcome {
  if (words.hasBare('DS') || !words.number('D') || words.number('S') === 0) return NONE;
  throw new LineFault('E is a volume here, which Klipper cannot print. Turn off volumetric E in the slicer.');
}
