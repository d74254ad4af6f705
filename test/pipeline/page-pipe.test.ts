import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Bell } from '../../src/pipeline/thread/bell.js';
import { PagePipe, pipeMemory } from '../../src/pipeline/thread/page-pipe.js';

const PAGE_SIZE = 12;

test('records of any size come out whole and in order, however small the ring', () => {
  const record = fc.tuple(fc.array(fc.double(), { maxLength: PAGE_SIZE - 2 }), fc.boolean());
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 4 }), fc.array(record, { size: 'medium' }), (pages, records) => {
      const memory = pipeMemory(pages, PAGE_SIZE);
      const received = [];
      const reader = new PagePipe(memory, () => {});
      const readPage = () =>
        reader.readPage((values, at) => {
          received.push([...values.subarray(at + 1, at + 1 + values[at])]);
          return at + 1 + values[at];
        });
      const writer = new PagePipe(
        memory,
        () => {},
        () => writer.hasRoom || readPage(),
      );
      for (const [numbers, isFlushed] of records) {
        writer.values.set([numbers.length, ...numbers], writer.reserve(numbers.length + 1));
        if (isFlushed) writer.flush();
      }
      writer.flush();
      while (reader.hasPage) readPage();
      expect(received).toEqual(records.map(([numbers]) => numbers));
    }),
  );
});

test('a record that no page can hold is refused, and does not spill into the next', () => {
  expect(() => new PagePipe(pipeMemory(2, PAGE_SIZE), () => {}).reserve(PAGE_SIZE)).toThrow(RangeError);
});

test('a wait gives up if the other thread stays silent', () => {
  expect([new Bell().waitUntil(() => true, 1), new Bell().waitUntil(() => false, 1)]).toEqual([true, false]);
});
