// Sums a macro up as a profile records it, by following it with and without each of its parameters.
import { type Macro, MACRO_SETTINGS, type MacroSets, type MacroSetting } from '../../profile/macro-schema.js';
import { callsToTry, choicesOf, setsThatFit } from './macro-trials.js';
import { hidesPace, type SettingChanges, TRIED_COMMANDS } from '../../core/model/macros.js';
import { isClassic } from './command-line.js';
import { macroSection } from './library.js';
import { carriageKey, type RunResult, runScripts } from './macro-run.js';
import type { State, Surroundings, Trust } from './printer-status.js';
import { asNamed, Lookup, named, UNKNOWN, type Value } from './values.js';

type SetValue = NonNullable<MacroSets[MacroSetting]>;
/** Parameters by name, where undefined is one that is not given. */
type Given = Record<string, Value>;

/** Slicers give these commands no other parameters. */
const SLICER_PARAMETERS = new Map([
  ['M204', 'SPT'],
  ['M900', 'K'],
]);
/** Far apart, so that a macro which caps the acceleration shows it. */
const [LOW_ACCEL, HIGH_ACCEL] = [100, 400_000];

const MAY_BE_ZERO = /^(square_corner|minimum_cruise|shaper|smoother|pressure)_/;

/** A value that Klipper would reject is not known to hold. */
export function recorded(setting: MacroSetting, value: Value): number | 'unknown' | undefined {
  if (value === undefined) return undefined;
  const most = setting === 'minimum_cruise_ratio' ? 1 : 1e8;
  const isValid =
    typeof value === 'number' && (value > 0 || (value === 0 && MAY_BE_ZERO.test(setting))) && value < most;
  return isValid ? value : 'unknown';
}

const parameter = (name: string): Value => named({ kind: 'text', name, times: 1 });

/** With the carriage that is active at the end. */
const settingIn = (state: State, setting: string): Value =>
  state.get(carriageKey(setting, String(state.get('carriage')))) ?? state.get(setting);

export class MacroStudy {
  private readonly outcomes = new Map<string, RunResult>();

  constructor(
    private readonly around: Surroundings,
    private readonly name: string,
  ) {}

  /** A quiet mode may cap M204, as on the K1. It is taken as it is when Klipper starts. */
  private get usualTrust(): Trust {
    return this.name === 'M204' ? 'all' : 'unwritten';
  }

  /** A parameter that `given` does not name may have any value or none, unless `isRestGiven`. */
  run(given: Given = {}, isRestGiven = false, trust = this.usualTrust): RunResult {
    const key = JSON.stringify([isRestGiven, trust, Object.entries(given).sort()]);
    const allowed = SLICER_PARAMETERS.get(this.name);
    const parameters = new Lookup((name) => {
      if (allowed && !allowed.includes(name)) return undefined;
      return Object.hasOwn(given, name) ? given[name] : isRestGiven ? parameter(name) : UNKNOWN;
    }, isClassic(this.name));
    const outcome =
      this.outcomes.get(key) ?? runScripts(this.around, [macroSection(this.name)], { trust, parameters });
    this.outcomes.set(key, outcome);
    return outcome;
  }

  describe(): Macro {
    const proof = runScripts(this.around, [macroSection(this.name)], { trust: 'none', onlyIfStill: true });
    const entries = MACRO_SETTINGS.map((setting) => [setting, this.valueOf(setting)] as const);
    const sets: MacroSets = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
    // A variable that is changed from the console could bring a branch to life.
    const hidesChange =
      !SLICER_PARAMETERS.has(this.name) &&
      MACRO_SETTINGS.some((setting) => proof.state.has(setting) && sets[setting] === undefined);
    const calls = /"unknown"/.test(JSON.stringify(sets)) ? this.triedCalls() : {};
    return {
      motion: hidesChange ? 'moves' : proof.motion,
      ...(Object.keys(sets).length && { sets }),
      ...(Object.keys(calls).length && { calls }),
    };
  }

  /** What cannot be followed for any number may be for each. Only the calls that this says more of are listed. */
  private triedCalls(): Record<string, MacroSets> {
    const all = TRIED_COMMANDS.get(this.name)?.letters;
    const changesAfter = (words: Record<string, number>): SettingChanges => {
      const given = Object.fromEntries([...(all ?? '')].map((letter) => [letter, words[letter]?.toString()]));
      const { state } = this.run(given, false, 'unwritten');
      return Object.fromEntries(MACRO_SETTINGS.map((key) => [key, recorded(key, settingIn(state, key))]));
    };
    const entries = (all ? choicesOf(all) : []).map((letters) => {
      const tried = callsToTry(this.name, letters).map((words) => ({ words, changes: changesAfter(words) }));
      return [letters, setsThatFit(tried)] as const;
    });
    return Object.fromEntries(entries.filter(([, sets]) => !hidesPace(sets)));
  }

  /** For M204: whether it sets the acceleration just as Klipper's own does. */
  actsAsM204(): boolean {
    const accel = (S?: number, P?: number, T?: number): Value => this.after('max_accel', texts({ S, P, T }));
    return (
      [LOW_ACCEL, HIGH_ACCEL].every(
        (each) => accel(each) === each && accel(undefined, each, HIGH_ACCEL) === each,
      ) &&
      accel(undefined, HIGH_ACCEL, LOW_ACCEL) === LOW_ACCEL &&
      accel(undefined, LOW_ACCEL) === undefined &&
      accel(undefined, undefined, LOW_ACCEL) === undefined
    );
  }

  private after(setting: MacroSetting, given: Given): Value {
    return settingIn(this.run(given).state, setting);
  }

  /** Finds, one by one, the parameter that decides the setting when those found before it are not given. */
  private valueOf(setting: MacroSetting): SetValue | undefined {
    const from: string[] = [];
    const absent: Given = {};
    let times: number | undefined;
    let otherwise = recorded(setting, this.after(setting, absent));
    while (otherwise === 'unknown') {
      const result = settingIn(this.run(absent, true).state, setting);
      const next = asNamed(result);
      if (
        next?.kind !== 'number' ||
        !(next.times > 0 && next.times < 1e8) ||
        next.times !== (times ?? next.times)
      )
        break;
      if (this.after(setting, { ...absent, [next.name]: parameter(next.name) }) !== result) break;
      from.push(next.name);
      [absent[next.name], times] = [undefined, next.times];
      otherwise = recorded(setting, this.after(setting, absent));
    }
    if (!from.length || times === undefined) return otherwise;
    const scale = times === 1 ? {} : { times };
    return { from, ...scale, ...(otherwise !== undefined && { otherwise }) };
  }
}

const texts = (numbers: Record<string, number | undefined>): Given =>
  Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, value?.toString()]));
