import { expect, it } from 'vitest';
import { wallSection, wallWords } from '../../src/advice/report/wall-drawing.js';
import { readText } from '../../src/core/gcode/reader.js';
import { WallSpeeds } from '../../src/core/plan/wall-speeds.js';
import { WallMap } from '../../src/core/simulate/sampling/wall-map.js';
import { START, TOOTHED, square } from '../core/plan/walls.js';

it('draws the one slowed layer of a tall print, among a bounded number of others', () => {
  const layers = Array.from({ length: 100 }, (_, i) => square({ z: 2 + i, speed: i === 55 ? 66 : 20 }));
  const map = new WallMap();
  for (const item of new WallSpeeds({ profile: TOOTHED }).choose(readText(TOOTHED, START + layers.join(''))))
    if (item.kind === 'move') map.add(item);
  const outlines = map.outlines();
  expect(outlines.filter(({ change }) => change === 'slower').map(({ points }) => points)).toEqual([
    [50, 50, 57, 110, 50, 57],
    [110, 110, 57, 50, 110, 57],
  ]);
  expect(outlines.length).toBeLessThan(40);
  const { text } = wallSection(map.totals, outlines);
  expect(text).toContain('under 1% of the outer walls slowed, which adds 0.5 s');
  expect(text.match(/>Slower</g)).toHaveLength(2);
  expect(text).not.toContain('NaN');
});

it.each([
  [{ asSliced: 0, slower: 0, faster: 0 }, 0, /labels no outer wall/],
  [{ asSliced: 9, slower: 0, faster: 0 }, 0, /no outer wall gains/],
  [
    { asSliced: 5, slower: 2, faster: 3 },
    -4,
    /^20% of the outer walls slowed and 30% sped up, which saves 4.0 s$/,
  ],
])('words %o', (mm, addedSeconds, words) => expect(wallWords({ mm, addedSeconds })).toMatch(words));
