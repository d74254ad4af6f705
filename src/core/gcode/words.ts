// Reads the letter-and-number words of a classic command such as G1 or M204.
import { type Command, LARGEST_NUMBER, malformedNumber } from './command.js';

// Klipper starts a word at every run of letters, so "XNaN" is a word with no number.
const WORD = /([A-Z_]+|\*)([^A-Z_*]*)/g;
const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)$/;
const NOT_A_NUMBER = /^[A-Z](NAN|INF|INFINITY|NONE|NULL|UNDEFINED)$/;

export class Words {
  private readonly numbers = new Map<string, number>();
  /** Words that are not one letter and a number, with whatever stood in the number's place. */
  private readonly others = new Map<string, string>();

  constructor({ rest }: Command) {
    for (const [, key, padded] of rest.matchAll(WORD)) {
      const value = padded.trim();
      if (key === '*' || key === 'N') continue;
      if (key.length === 1 && key !== '_' && DECIMAL.test(value)) this.numbers.set(key, Number(value));
      else if (NOT_A_NUMBER.test(key)) this.others.set(key[0], key.slice(1));
      else this.others.set(key, value);
    }
  }

  has(letter: string): boolean {
    return this.numbers.has(letter) || this.others.has(letter);
  }

  /** Whether one of these letters stands alone, as in "M221 S". */
  hasBare(letters: string): boolean {
    return [...letters].some((letter) => this.others.get(letter) === '');
  }

  hasOnly(letters: string): boolean {
    return !this.others.size && [...this.numbers.keys()].every((letter) => letters.includes(letter));
  }

  /** Refuses a word whose number is malformed or absurd. */
  number(letter: string): number | undefined {
    const value = this.numbers.get(letter);
    if (this.others.has(letter) || Math.abs(value ?? 0) > LARGEST_NUMBER) throw malformedNumber(letter);
    return value;
  }
}
