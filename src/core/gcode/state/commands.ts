// Carries out every command that is not a move, and says what it means for the motion around it.
import { type Command, Parameters } from '../command.js';
import { LineFault } from '../line-fault.js';
import { Words } from '../words.js';
import type { Macro } from '../../../profile/macro-schema.js';
import { knownMacros } from '../../model/macros.js';
import type { Profile } from '../../../profile/schema.js';
import type { ArcPlane } from '../arcs.js';
import { FIXED_EFFECTS } from './command-classes.js';
import { FirmwareRetraction } from './extruder-settings.js';
import { LIMIT_NAMES, configuredLimits } from '../limits.js';
import { MacroCalls } from './macro-calls.js';
import {
  FOREIGN,
  FOREIGN_HALT,
  MODES,
  NONE,
  type LineEffects,
  REJECTED,
  STOP,
  strongest,
} from './line-effects.js';
import type { PrinterState } from './printer-state.js';
import { SettingCommands } from './setting-commands.js';
import { Toolheads } from './toolheads.js';

export class Commands {
  arcPlane: ArcPlane = 'G17';
  private readonly retraction: FirmwareRetraction;
  private readonly toolheads: Toolheads;
  private readonly settings: SettingCommands;
  private readonly macroCalls: MacroCalls;

  constructor(
    private readonly profile: Profile,
    private readonly state: PrinterState,
    private readonly macros = knownMacros(profile),
  ) {
    this.retraction = new FirmwareRetraction(profile);
    this.toolheads = new Toolheads(profile, state);
    this.settings = new SettingCommands(profile, state, this.toolheads);
    this.macroCalls = new MacroCalls(profile, state, this.settings);
  }

  run(command: Command): LineEffects {
    const changesToolhead = this.toolheads.follow(command);
    const effects = changesToolhead ? strongest(FOREIGN, this.runAny(command)) : this.runAny(command);
    if (changesToolhead) this.state.losePosition();
    return effects;
  }

  private runAny(command: Command): LineEffects {
    const macro = this.macros.get(`${command.name} ${command.rest}`) ?? this.macros.get(command.name);
    if (!macro) return this.runBuiltIn(command) ?? this.runUnknown();
    const wasHidden = this.state.hiddenPace;
    // A macro is taken to call the command that it renames, but an M204 whose meaning is on record replaces it.
    const isReplaced = command.name === 'M204' && this.knowsM204(macro);
    // Klipper's own meaning is still the best guess at the time of moves that stay as sliced.
    if (isReplaced && this.macroCalls.setsOf(command, macro)?.max_accel === 'unknown')
      this.runBuiltIn(command);
    const builtIn: LineEffects = isReplaced ? { effect: 'limits' } : (this.runBuiltIn(command) ?? NONE);
    const effects = strongest({ ...builtIn, onlySetsLimits: false }, this.macroCalls.run(command, macro));
    // Limits that we put back after the macro would undo it.
    return this.state.hiddenPace && !wasHidden ? strongest(FOREIGN, effects) : effects;
  }

  private knowsM204({ motion }: Macro): boolean {
    const isCalledHarmless = this.profile.harmless_macros?.some((name) => name.toUpperCase() === 'M204');
    return motion !== 'moves' && !isCalledHarmless;
  }

  private runUnknown(): LineEffects {
    this.state.losePosition();
    return FOREIGN;
  }

  private runBuiltIn(command: Command): LineEffects | undefined {
    const effect = FIXED_EFFECTS.get(command.name);
    if (effect) return effect === 'stop' ? STOP : { effect };
    return this.runClassic(command) ?? this.runExtended(command);
  }

  private runClassic(command: Command): LineEffects | undefined {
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
        return this.settings.setAcceleration(new Words(command));
      case 'M220':
        return this.setFactor('speedFactor', new Words(command));
      case 'M221':
        return this.setFactor('flowFactor', new Words(command));
      case 'M486':
        return new Words(command).has('S') ? { effect: 'object' } : NONE;
    }
    return undefined;
  }

  private runExtended(command: Command): LineEffects | undefined {
    const { state } = this;
    const parameters = new Parameters(command);
    switch (command.name) {
      case 'SET_VELOCITY_LIMIT':
        return this.settings.setLimits(parameters);
      case 'RESET_VELOCITY_LIMIT':
        if (this.profile.firmware?.name !== 'kalico') return undefined;
        state.change({ limits: configuredLimits(this.profile) });
        for (const { option } of LIMIT_NAMES) state.markUnknown(option, undefined);
        return { effect: 'limits' };
      case 'SET_PRESSURE_ADVANCE':
        return this.settings.setAdvance(parameters);
      case 'SET_RETRACTION':
        this.retraction.configure(parameters);
        return NONE;
      case 'SET_INPUT_SHAPER':
        this.settings.setShaper((key) => parameters.number(key.toUpperCase()));
        return parameters.count ? { ...FOREIGN_HALT, flushes: true } : FOREIGN;
      case 'SET_UNRING_PULSES':
        return FOREIGN_HALT;
      case 'SET_KINEMATIC_POSITION':
        state.setKinematicPosition(parameters);
        return FOREIGN_HALT;
      case 'SET_GCODE_OFFSET':
        state.setOffset(parameters);
        return withOptionalMove(parameters);
      case 'SAVE_GCODE_STATE':
        state.save(parameters);
        return FOREIGN;
      case 'RESTORE_GCODE_STATE':
        state.restore(parameters);
        return withOptionalMove(parameters);
    }
    return undefined;
  }

  private setFactor(factor: 'speedFactor' | 'flowFactor', words: Words): LineEffects {
    const percent = words.hasBare('S') ? 0 : (words.number('S') ?? 100);
    if (percent <= 0) return REJECTED;
    this.state.change({ [factor]: percent / 100 });
    this.state.markUnknown(factor === 'speedFactor' ? 'speed_factor' : 'extrude_factor', undefined);
    return MODES;
  }
}

const withOptionalMove = (parameters: Parameters): LineEffects => ({
  ...FOREIGN,
  mayMoveInPlane: Boolean(parameters.number('MOVE')),
});

/** Klipper reads only P, in milliseconds. */
function dwell(words: Words): LineEffects {
  const milliseconds = words.hasBare('P') ? -1 : (words.number('P') ?? 0);
  return milliseconds < 0 ? REJECTED : { ...STOP, seconds: milliseconds / 1000 };
}

function refuseVolumetric(words: Words): LineEffects {
  if (words.hasBare('DS') || !words.number('D') || words.number('S') === 0) return NONE;
  throw new LineFault('E is a volume here, which Klipper cannot print. Turn off volumetric E in the slicer.');
}
