import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UnringError } from '../../src/core/errors.js';
import { parseJson } from '../../src/files/read-json.js';

test.each([
  ['{\n"a": 1,\n"b": {"a": 2},\n"\\u0061": 3}', /line 4: the key "a" is already on line 2/],
  ['[{"a": 1}, {"a": 1,\r\n"a": 1}]', /line 2: the key "a" is already on line 1/],
  ['{\n"a": 1,\n}', /line 2: .*Remove the comma/],
  ['{\n"a": 1\n"b": 2}', /line 3: .*needs a comma or }, not "b"/],
  ['{\n// note\n}', /line 2: .*needs a key in double quotes/],
  ['{"a":\r0,5}', /line 2: /],
  ['{"a": .5}', /line 1: .*needs a value, not \.5/],
  ['{"a": [1\n', /line 2: .*the file ends/],
  ['{}\n{}', /line 2: .*needs the end of the file/],
  ['['.repeat(100_000), /nested more than 64 deep/],
])('names the line at fault in case %#', (text, message) => {
  expect(() => parseJson(text, 'p.json')).toThrow(message);
});

test('takes what JSON.parse takes, but for a key that stands twice', () => {
  const put = fc.constantFrom('', ',', '"', '\\', '0', '-', 'e', '.', '\n', '}', ']', ':', '\0', ' ', 'null');
  fc.assert(
    fc.property(fc.json({ maxDepth: 3 }), fc.nat(), fc.nat(2), put, (json, place, cut, piece) => {
      const at = place % json.length;
      const text = json.slice(0, at) + piece + json.slice(at + cut);
      let value;
      try {
        ({ value } = parseJson(text, 'p.json'));
      } catch (error) {
        expect(error).toBeInstanceOf(UnringError);
        if (!error.message.includes('already on line')) expect(() => JSON.parse(text)).toThrow();
        return;
      }
      expect(value).toEqual(JSON.parse(text));
    }),
    { numRuns: 500 },
  );
});
