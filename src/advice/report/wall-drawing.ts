// Says and shows which walls were kept off the speeds at which the belts ripple them.
import type { WallChange, WallOutline, WallTotals } from '../../core/simulate/sampling/wall-map.js';
import { type Markup, markup } from './markup.js';
import { duration, shareInWords } from './wording.js';

const [WIDTH, HEIGHT, MARGIN] = [420, 330, 12];
/** In the order of drawing. `look` is as in the charts. */
const CHANGES: Record<WallChange, { name: string; look: number }> = {
  asSliced: { name: 'As sliced', look: 4 },
  slower: { name: 'Slower', look: 0 },
  faster: { name: 'Faster', look: 1 },
};

type Projection = (x: number, y: number, z: number) => [right: number, up: number];
const VIEWS: Record<string, Projection> = {
  'From the front right': (x, y, z) => [0.87 * x + 0.5 * y, 0.9 * z + 0.38 * y - 0.22 * x],
  'From above': (x, y) => [x, y],
};

/** Such as "12% of the outer walls slowed, which adds 31.0 s". */
export function wallWords({ addedSeconds, mm }: WallTotals): string {
  const all = mm.asSliced + mm.slower + mm.faster;
  if (!all) return 'no speed changed, since the file labels no outer wall above its first layer';
  if (all === mm.asSliced) return 'no outer wall gains enough from another speed';
  const changes = [
    mm.slower && `${shareInWords(mm.slower / all)} of the outer walls slowed`,
    mm.faster && `${shareInWords(mm.faster / all)}${mm.slower ? '' : ' of the outer walls'} sped up`,
  ];
  return `${changes.filter(Boolean).join(' and ')}, which ${addedSeconds < 0 ? 'saves' : 'adds'} ${duration(Math.abs(addedSeconds))}`;
}

function drawing(outlines: readonly WallOutline[], title: string, project: Projection): Markup {
  const lines = outlines.map(({ change, points }) => ({
    change,
    seen: Array.from({ length: points.length / 3 }, (_, i) =>
      project(points[3 * i], points[3 * i + 1], points[3 * i + 2]),
    ),
  }));
  const all = lines.flatMap(({ seen }) => seen);
  const [across, up] = [0, 1].map((i) => {
    const [least, most] = [Math.min, Math.max].map((pick) =>
      all.reduce((a, point) => pick(a, point[i]), all[0][i]),
    );
    return { middle: (least + most) / 2, size: Math.max(most - least, 1) };
  });
  const top = 4 * MARGIN;
  const scale = Math.min((WIDTH - 2 * MARGIN) / across.size, (HEIGHT - top - MARGIN) / up.size);
  const pixel = ([right, height]: readonly number[]): string =>
    `${(WIDTH / 2 + scale * (right - across.middle)).toFixed(1)} ${((HEIGHT + top - MARGIN) / 2 - scale * (height - up.middle)).toFixed(1)}`;
  const groups = Object.entries(CHANGES)
    .map(([key, { name, look }]) => ({ key, name, look, own: lines.filter(({ change }) => change === key) }))
    .filter(({ own }) => own.length)
    .map(({ key, name, look, own }, i) => {
      const path = own.map(({ seen }) => `M${seen.map(pixel).join(' ')}`);
      const stroke = key === 'asSliced' ? markup`opacity=".45"` : markup`stroke-width="1.6"`;
      return markup`<path class="look${look}" style="stroke-dasharray:none" d="M${10 + 110 * i} 36h24${path}" fill="none" stroke="currentColor" ${stroke}/><text x="${40 + 110 * i}" y="40">${name}</text>`;
    });
  return markup`<svg class="chart" viewBox="0 0 ${WIDTH} ${HEIGHT}" fill="currentColor" role="img" aria-label="${title}: the outer walls, by speed">
<text x="10" y="20" font-weight="600" font-size="15">${title}</text>${groups}</svg>`;
}

export function wallSection(totals: WallTotals, outlines: readonly WallOutline[]): Markup {
  const views = outlines.some(({ change }) => change !== 'asSliced') ? Object.entries(VIEWS) : [];
  return markup`<section id="walls"><h2>Belt ripple</h2><p>In Unring G-code: ${wallWords(totals)}.</p>
<p class="note">At some speeds and headings the belts’ teeth meet a resonance, and leave fine, even ripples. A wall is kept off those
speeds where the ripple falls by a larger part than the time rises. ${views.length ? 'The drawings show some layers from all through the print.' : ''}</p>
<div class="charts">${views.map(([title, project]) => drawing(outlines, title, project))}</div></section>`;
}
