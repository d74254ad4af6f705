// Follows one call of a macro through every branch and every macro that it calls.
import type { Macro } from '../../profile/macro-schema.js';
import { BUILTIN_MOTION, builtinChanges, type Changes, FACTORS, LIMIT_PARAMETERS } from './builtins.js';
import { ANY_PARAMETERS, type Call, parseCall } from './command-line.js';
import { literalValue } from './expressions.js';
import { macroSection, variableKey } from './library.js';
import { PrinterStatus, type State, type Surroundings, type Trust } from './printer-status.js';
import { type Machine, render } from './render.js';
import {
  eitherOf,
  isPlain,
  isSymbolic,
  Lookup,
  named,
  RAW_PARAMETERS,
  textOf,
  UNKNOWN,
  unknownFrom,
} from './values.js';

export interface RunResult {
  motion: Macro['motion'];
  state: State;
}

export interface RunOptions {
  trust: Trust;
  /** The outermost macro's. By default each may have any value, or none. */
  parameters?: Lookup;
  /** Asks for `motion`, and gives up at the first command that may move. Otherwise only `state` is worked out. */
  onlyIfStill?: boolean;
}

const STEPS_PER_RUN = 30_000;
const MOST_NESTED_CALLS = 40;
const MOST_CANDIDATES = 8;
const SHAPER_SETTING = /^(shaper|smoother|damping)_/;

class GivenUp extends Error {}

/** Each of two carriages keeps its own shaper, on the axis that they share. */
export const carriageKey = (setting: string, carriage: string): string => `${setting}@${carriage}`;

class Run implements Machine<State> {
  motion: Macro['motion'] = 'none';
  private readonly running: string[] = [];
  private readonly parameters: Lookup;
  private steps = STEPS_PER_RUN;

  constructor(
    private readonly around: Surroundings,
    private readonly options: RunOptions,
  ) {
    this.parameters = options.parameters ?? ANY_PARAMETERS;
  }

  spend(): void {
    if (--this.steps < 0 || --this.around.budget.steps < 0) throw new GivenUp();
  }

  noteOutsideEffect(): void {
    this.noteMotion('moves');
  }

  private noteMotion(motion: Macro['motion']): void {
    if (motion === 'moves' && this.options.onlyIfStill) throw new GivenUp();
    if (motion !== 'none' && this.motion !== 'moves') this.motion = motion;
  }

  join(a: State, b: State): State {
    if (a === b) return a;
    const joined = new Map(a);
    for (const key of new Set([...a.keys(), ...b.keys()])) {
      // Homing macros end by going back to the config's limits, and are often called only if needed.
      const isReset =
        (key in LIMIT_PARAMETERS || FACTORS.includes(key)) &&
        a.has(key) !== b.has(key) &&
        (a.get(key) ?? b.get(key)) === this.around.configured(key);
      if (isReset && this.options.trust !== 'none') joined.delete(key);
      else joined.set(key, eitherOf(a.get(key), b.get(key)));
    }
    return joined;
  }

  /** `section` is that of a macro, or of another script such as a delayed_gcode. */
  runScript(section: string, call: Omit<Call, 'name'> | undefined, state: State): State {
    const { library, reaches } = this.around;
    if (this.running.includes(section) || this.running.length > MOST_NESTED_CALLS) {
      this.noteMotion('moves');
      return state;
    }
    const template = library.template(section);
    const { settings, readsSettings } = reaches.of(section);
    if (!template || !(this.options.onlyIfStill || settings.size || readsSettings))
      return this.pass([section], state);
    const status = new PrinterStatus(this.around, this.options.trust, state);
    const scope = new Map(
      [...library.variables(section).keys()].map((name) => [name, status.variable(section, name)]),
    )
      .set('printer', status.printer)
      .set('params', call?.parameters ?? this.parameters)
      .set('rawparams', call?.raw ?? RAW_PARAMETERS);
    this.running.push(section);
    const after = render(template, scope, state, this);
    this.running.pop();
    return after;
  }

  runLine(line: string, state: State): State {
    this.spend();
    const call = parseCall(line, this.parameters);
    if (!call) return state;
    if (isSymbolic(call.name)) {
      const candidates = this.around.reaches.candidates(call.name);
      if (!candidates.length || candidates.length > MOST_CANDIDATES) return this.pass(candidates, state);
      this.noteMotion('moves');
      return candidates.reduce((all, section) => this.join(all, this.runScript(section, call, state)), state);
    }
    const builtin = this.around.library.builtinFor(call.name);
    return builtin
      ? this.runBuiltin({ ...call, name: builtin }, state)
      : this.runScript(macroSection(call.name), call, state);
  }

  /** Passes over scripts without following them, so that all within their reach becomes unknown. */
  private pass(sections: readonly string[], state: State): State {
    this.noteMotion('moves');
    const next = new Map(state);
    for (const { settings, variables } of sections.map((section) => this.around.reaches.of(section))) {
      this.spend();
      for (const setting of settings) next.set(setting, UNKNOWN);
      // A variable that is not listed is unknown too, unless all are trusted.
      if (this.options.trust === 'all') variables.forEach((key) => next.set(key, UNKNOWN));
      else for (const key of state.keys()) if (variables.has(key)) next.delete(key);
    }
    return next;
  }

  private runBuiltin(call: Call, state: State): State {
    const { name, parameters } = call;
    const { library, configured, advanceStopsHead } = this.around;
    this.noteMotion(BUILTIN_MOTION.get(name) ?? 'moves');
    if (name === 'SET_PRESSURE_ADVANCE' && (advanceStopsHead || parameters.get('SMOOTH_TIME') !== undefined))
      this.noteMotion('stops');
    if (name === 'SET_GCODE_VARIABLE') return this.setVariable(parameters, state);
    if (name === 'SAVE_GCODE_STATE' || name === 'RESTORE_GCODE_STATE') return this.keepFactors(call, state);
    if (name === 'UPDATE_DELAYED_GCODE') return this.runLater(parameters, state);
    if (name === 'G28' && library.config.sections.has('homing_override')) {
      const homed = this.runScript('homing_override', call, state);
      return library.config.has('homing_override', 'axes') ? this.join(state, homed) : homed;
    }
    return this.changed(state, builtinChanges(call, configured));
  }

  /** A state that was not seen to be saved is taken to hold the factors as the macro found them. */
  private keepFactors({ name, parameters }: Call, state: State): State {
    const next = new Map(state);
    for (const factor of FACTORS) {
      const saved = `${factor} saved as ${textOf(parameters.get('NAME'))}`;
      const [from, to] = name === 'SAVE_GCODE_STATE' ? [factor, saved] : [saved, factor];
      if (state.has(from)) next.set(to, state.get(from));
      else next.delete(to);
    }
    return next;
  }

  private setVariable(parameters: Lookup, state: State): State {
    const [macro, variable, text] = ['MACRO', 'VARIABLE', 'VALUE'].map((key) => textOf(parameters.get(key)));
    if (this.options.trust === 'none' || isSymbolic(macro) || isSymbolic(variable)) return state;
    return new Map(state).set(
      variableKey(macroSection(macro), variable),
      isSymbolic(text) ? text : literalValue(text),
    );
  }

  /** A delayed script lands at any later moment, so it must do nothing at all to count as still. */
  private runLater(parameters: Lookup, state: State): State {
    const id = textOf(parameters.get('ID')).toLowerCase();
    const section = `delayed_gcode ${id}`;
    if (parameters.get('DURATION') === '0' || this.running.includes(section) || id.includes('unring'))
      return state;
    if (!this.around.library.config.sections.has(section)) {
      this.noteMotion('moves');
      return state;
    }
    const motionBefore = this.motion;
    this.motion = 'none';
    const after = this.runScript(section, { parameters: new Lookup(() => undefined), raw: '' }, state);
    const isStill = this.motion === 'none';
    this.motion = motionBefore;
    if (!isStill) this.noteMotion('moves');
    // At start-up there is no print yet for it to land in.
    return this.options.trust === 'all' ? after : this.join(state, after);
  }

  private changed(state: State, changes: Changes): State {
    const entries = Object.entries(changes).filter(([, value]) => value !== undefined);
    if (!entries.length) return state;
    const next = new Map(state);
    const { carriages } = this.around;
    const carriage = state.get('carriage');
    for (const [setting, value] of entries) {
      const isPerCarriage = SHAPER_SETTING.test(setting) && setting.endsWith(`_${carriages.axis}`);
      if (isPerCarriage && !isPlain(carriage)) next.set(setting, unknownFrom(value));
      else if (isPerCarriage && carriages.others.includes(String(carriage)))
        next.set(carriageKey(setting, String(carriage)), value);
      else if (value === named({ kind: 'setting', name: setting, times: 1 })) next.delete(setting);
      else next.set(setting, value);
    }
    return next;
  }
}

/** Runs the scripts of `sections` one after another. */
export function runScripts(
  around: Surroundings,
  sections: readonly string[],
  options: RunOptions,
): RunResult {
  const run = new Run(around, options);
  try {
    const state = sections.reduce<State>(
      (before, section) => run.runScript(section, undefined, before),
      new Map(),
    );
    return { motion: run.motion, state };
  } catch (error) {
    if (!(error instanceof GivenUp || error instanceof RangeError)) throw error;
    const settings = sections.flatMap((section) => [...around.reaches.of(section).settings]);
    return { motion: 'moves', state: new Map(settings.map((setting) => [setting, UNKNOWN])) };
  }
}
