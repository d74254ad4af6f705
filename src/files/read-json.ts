// Parses JSON that people edit: a fault is given with its line, and a key may not stand twice.
import { UnringError } from '../core/errors.js';

interface JsonDocument {
  value: unknown;
  /** The line of the key or item at `path`, or else of the nearest one around it. */
  lineOf(path: readonly PropertyKey[]): number | undefined;
}

const MOST_DEPTH = 64;
const SPACE = /[ \t\r\n]*/y;
// eslint-disable-next-line no-control-regex
const STRING = /"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"/y;
const SCALAR = /(?:-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null)(?![\w.])/y;

/** JSON.parse says where a fault is only in some versions of Node, and lets the later of two keys win. */
class Checker {
  readonly lines = new Map<string, number>();
  private at = 0;
  private line = 1;

  constructor(
    private readonly text: string,
    private readonly source: string,
  ) {}

  document(): void {
    this.value([]);
    if (this.peek() !== undefined) this.expected('the end of the file');
  }

  private take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text)?.[0];
    this.at += match?.length ?? 0;
    return match;
  }

  private peek(): string | undefined {
    this.line += this.take(SPACE)?.match(/\r\n?|\n/g)?.length ?? 0;
    return this.text[this.at];
  }

  private skip(character: string): boolean {
    const isThere = this.peek() === character;
    if (isThere) this.at++;
    return isThere;
  }

  private fail(fault: string, line = this.line): never {
    throw new UnringError(`${this.source}, line ${line}: ${fault}.`);
  }

  private expected(what: string): never {
    const [next] = /^[^\s\p{C}]{1,20}/u.exec(this.text.slice(this.at, this.at + 40)) ?? [];
    const found = next ? `, not ${next}` : this.at < this.text.length ? '' : ', but the file ends';
    return this.fail(`this is not valid JSON. It needs ${what}${found}`);
  }

  private value(path: readonly PropertyKey[]): void {
    if (path.length > MOST_DEPTH)
      this.fail(`this is nested more than ${MOST_DEPTH} deep. Check that it is the right file`);
    if (this.skip('{')) this.items('}', () => this.entry(path));
    else if (this.skip('[')) this.items(']', (index) => this.item([...path, index]));
    else if (!this.take(STRING) && !this.take(SCALAR)) this.expected('a value');
  }

  private items(closer: string, readOne: (index: number) => void): void {
    if (this.skip(closer)) return;
    for (let index = 0; ; index++) {
      readOne(index);
      if (this.skip(closer)) return;
      if (!this.skip(',')) this.expected(`a comma or ${closer}`);
      const commaLine = this.line;
      if (this.peek() === closer)
        this.fail(`this is not valid JSON. Remove the comma before ${closer}`, commaLine);
    }
  }

  private item(path: readonly PropertyKey[]): void {
    this.lines.set(JSON.stringify(path), this.line);
    this.value(path);
  }

  private entry(parent: readonly PropertyKey[]): void {
    const key: string = JSON.parse(this.take(STRING) ?? this.expected('a key in double quotes'));
    const path = [...parent, key];
    const first = this.lines.get(JSON.stringify(path));
    if (first)
      this.fail(`the key ${JSON.stringify(key.slice(0, 80))} is already on line ${first}. Keep only one`);
    if (!this.skip(':')) this.expected('a colon');
    this.item(path);
  }
}

/** `source` names the text in errors. */
export function parseJson(text: string, source: string): JsonDocument {
  const checker = new Checker(text, source);
  checker.document();
  const lineOf = (path: readonly PropertyKey[]): number | undefined =>
    checker.lines.get(JSON.stringify(path)) ?? (path.length ? lineOf(path.slice(0, -1)) : undefined);
  return { value: JSON.parse(text), lineOf };
}
