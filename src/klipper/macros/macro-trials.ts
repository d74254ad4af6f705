// Works out a macro that stands in for a slicer's limit command by calling it with numbers, and seeing what it sets.
import { MACRO_SETTINGS, type MacroSets, type MacroSetting } from '../../profile/macro-schema.js';
import { type SettingChanges, settingsAfter, TRIED_COMMANDS } from '../../core/model/macros.js';

/** A call's parameters. */
export type CallWords = Record<string, number>;

export interface TriedCall {
  words: CallWords;
  changes: SettingChanges;
}

type SetValue = MacroSets[MacroSetting];

/** Times a command's least value. They reach past any printer's, so that a cap shows. */
const MULTIPLES = [1, 4, 10, 20, 30, 50, 80, 120, 200, 500, 4000];
const UNEQUAL_MULTIPLES = [
  [1, 4],
  [4, 1],
  [20, 80],
];
/** Allows for a macro that rounds. */
const TOLERANCE = 0.005;

/** Every choice of the letters, in their order. The empty one comes first. */
export const choicesOf = (letters: string): string[] =>
  [...letters].reduce((choices, letter) => [...choices, ...choices.map((each) => each + letter)], ['']);

/** The calls to make of `command` with just these letters. The lowest comes first. */
export function callsToTry(command: string, letters: string): CallWords[] {
  const least = TRIED_COMMANDS.get(command)?.least ?? 1;
  const call = (multiple: (letter: string) => number): CallWords =>
    Object.fromEntries([...letters].map((letter) => [letter, least * multiple(letter)]));
  const unequal = [...(letters.length > 1 ? letters : '')].flatMap((odd) =>
    UNEQUAL_MULTIPLES.map(([own, others]) => call((letter) => (letter === odd ? own : others))),
  );
  return [...MULTIPLES.map((multiple) => call(() => multiple)), ...unequal];
}

function ruleFor(setting: MacroSetting, tried: readonly TriedCall[]): SetValue {
  const values = tried.map(({ changes }) => changes[setting]);
  if (values.every((value) => value === values[0])) return values[0];
  if (!values.every((value) => typeof value === 'number')) return 'unknown';
  const { words: lowest } = tried[0];
  const times = Number((values[0] / Object.values(lowest)[0]).toPrecision(6));
  const rules = choicesOf(Object.keys(lowest).join(''))
    .slice(1)
    .map((letters) => ({ least_of: [...letters], ...(times !== 1 && { times }) }));
  const fits = (rule: SetValue): boolean =>
    tried.every(({ words }, i) => {
      const expected = Number(settingsAfter({ [setting]: rule }, (name) => words[name])[setting]);
      return Math.abs(expected - values[i]) <= TOLERANCE * values[i];
    });
  const capped = rules.map((rule) => ({ ...rule, at_most: Math.max(...values) }));
  return [...rules, ...capped].find(fits) ?? 'unknown';
}

/** What explains all the calls of `callsToTry`: a number, or the least of some parameters, scaled and capped. */
export function setsThatFit(tried: readonly TriedCall[]): MacroSets {
  const entries = MACRO_SETTINGS.map((setting) => [setting, ruleFor(setting, tried)] as const);
  return Object.fromEntries(entries.filter(([, rule]) => rule !== undefined));
}
