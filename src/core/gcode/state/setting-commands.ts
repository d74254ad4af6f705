// Carries out the commands that set limits, the input shaper and pressure advance.
import type { Parameters } from '../command.js';
import type { Words } from '../words.js';
import type { Profile } from '../../../profile/schema.js';
import { SHAPER_FREQUENCY_KEYS } from '../../model/own-shaper.js';
import { advanceAfter, changesSmoothing } from './extruder-settings.js';
import { advanceStopsHead } from '../../model/firmware.js';
import { LIMIT_NAMES, type LimitName, limitsAfter } from '../limits.js';
import { FLUSH, NONE, type LineEffects, REJECTED } from './line-effects.js';
import type { PrinterState } from './printer-state.js';
import type { Advance } from '../moves.js';
import type { Toolheads } from './toolheads.js';

export class SettingCommands {
  /** For a change of advance that leaves its smoothing alone. */
  private readonly plainAdvance: LineEffects;

  constructor(
    private readonly profile: Profile,
    private readonly state: PrinterState,
    private readonly toolheads: Toolheads,
  ) {
    const stops = advanceStopsHead(profile);
    this.plainAdvance = stops === undefined ? { ...NONE, mayHalt: true } : stops ? FLUSH : NONE;
  }

  /** M204. Klipper takes S, or else the lower of P and T, and ignores P or T alone. */
  setAcceleration(words: Words): LineEffects {
    if (words.hasBare('SPT')) return REJECTED;
    const accel = words.number('S') ?? Math.min(words.number('P') ?? NaN, words.number('T') ?? NaN);
    if (Number.isNaN(accel)) return { effect: 'accel' };
    return this.useLimits(({ key }) => (key === 'accel' ? accel : undefined), 'accel');
  }

  /** SET_VELOCITY_LIMIT. */
  setLimits(parameters: Parameters): LineEffects {
    const effect = parameters.count === 1 && parameters.text('ACCEL') ? 'accel' : 'limits';
    return this.useLimits(({ parameter }) => parameters.number(parameter), effect);
  }

  /** SET_PRESSURE_ADVANCE. */
  setAdvance(parameters: Parameters): LineEffects {
    const advance = advanceAfter(this.toolheads.firstAdvance, parameters);
    if (!advance) return REJECTED;
    const extruder = parameters.text('EXTRUDER') ?? (this.state.settings.toolhead ? 'ANOTHER' : 'EXTRUDER');
    if (extruder === 'EXTRUDER') {
      if (parameters.text('ADVANCE')) this.state.markUnknown('pressure_advance', undefined);
      if (parameters.text('SMOOTH_TIME')) this.state.markUnknown('pressure_advance_smooth_time', undefined);
      return { ...this.useFirstAdvance(advance), smoothSeconds: parameters.number('SMOOTH_TIME') };
    }
    // Another extruder's settings are not followed, so any change of its smoothing is taken to stop the head.
    return parameters.number('ADVANCE') === 0 || parameters.text('SMOOTH_TIME') ? FLUSH : this.plainAdvance;
  }

  /** For the extruder that is printing. */
  useAdvance(advance: Advance): LineEffects {
    return this.state.settings.toolhead ? FLUSH : this.useFirstAdvance(advance);
  }

  /** Sets the frequencies that `given` has a value for. */
  setShaper(given: (key: (typeof SHAPER_FREQUENCY_KEYS)[number]) => number | undefined): void {
    const { state } = this;
    const frequencies = SHAPER_FREQUENCY_KEYS.map(
      (key) => [key.toUpperCase(), given(key) ?? state.settings.shaper[key.toUpperCase()]] as const,
    );
    const shaper = Object.fromEntries(frequencies.filter(([, hertz]) => hertz > 0));
    this.toolheads.expectShaper(shaper);
    state.change({ shaper });
    for (const key of SHAPER_FREQUENCY_KEYS) if (given(key) !== undefined) state.markUnknown(key, undefined);
  }

  private useFirstAdvance(advance: Advance): LineEffects {
    const before = this.toolheads.firstAdvance;
    this.toolheads.firstAdvance = advance;
    return changesSmoothing(before, advance) ? FLUSH : this.plainAdvance;
  }

  private useLimits(given: (name: LimitName) => number | undefined, effect: 'accel' | 'limits'): LineEffects {
    const limits = limitsAfter(this.state.settings.limits, given, this.profile);
    if (!limits) return REJECTED;
    this.state.change({ limits });
    for (const name of LIMIT_NAMES)
      if (this.state.settings.unknown[name.option] && given(name) !== undefined)
        this.state.markUnknown(name.option, undefined);
    return { effect, onlySetsLimits: true };
  }
}
