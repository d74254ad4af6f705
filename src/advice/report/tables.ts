// The report's two tables.
import { toSignificantDigits } from '../../core/math/numbers.js';
import type { Figures } from '../study/figures.js';
import { type ByRoute, type RouteKey, routeEntries } from '../study/routes.js';
import { type Markup, markup } from './markup.js';
import { ROUTES, duration, fileSize, microns, signedPercent, whole } from './wording.js';

interface Column {
  title: string;
  cell(figures: Figures): [main: string, aside?: string];
}

/** On a phone each row becomes a card, whose cells repeat their column's title. */
function table(
  columns: readonly Column[],
  figures: ByRoute<Figures>,
  aside: (key: RouteKey, own: Figures) => Markup | string,
): Markup {
  const row = ([key, own]: [RouteKey, Figures]): Markup => {
    const cells = columns.map(({ title, cell }) => {
      const [main, second = ''] = cell(own);
      return markup`<td data-title="${title}">${main}<small>${second}</small></td>`;
    });
    return markup`<tr><th scope="row">${ROUTES[key].name}${aside(key, own)}</th>${cells}</tr>`;
  };
  const heads = columns.map(({ title }) => markup`<th scope="col">${title}</th>`);
  return markup`<table><thead><tr><td></td>${heads}</tr></thead><tbody>${routeEntries(figures).map(row)}</tbody></table>`;
}

const accelText = (accel: number): string => `${whole(toSignificantDigits(accel, 3))} mm/s²`;

const errorColumn = (title: string, figure: 'edge' | 'peak' | 'ripple'): Column => ({
  title,
  cell: ({ nominal, worst }) => [`${microns(nominal[figure])} µm`, `worst ${microns(worst[figure])}`],
});

const FIGURE_COLUMNS: Column[] = [
  errorColumn('Edge error', 'edge'),
  {
    title: 'Nozzle offset',
    cell: ({ nominal }) => [`${microns(nominal.offset)} µm`, `width ${microns(nominal.width)}`],
  },
  errorColumn('At corners', 'peak'),
  errorColumn('Ripple', 'ripple'),
  {
    title: 'Print time',
    cell: ({ seconds, timeRatio }) => [
      duration(seconds),
      timeRatio === 1 ? '' : signedPercent(100 * (timeRatio - 1)),
    ],
  },
  { title: 'Peak command acceleration', cell: ({ peakAccel }) => [accelText(peakAccel)] },
  {
    title: 'Moves a second',
    cell: ({ movesPerSecond, busiestSecond }) => [whole(movesPerSecond), `peak ${whole(busiestSecond)}`],
  },
  { title: 'File size', cell: ({ bytes }) => [fileSize(bytes)] },
];

export function figureTable(figures: ByRoute<Figures>, advised?: RouteKey): Markup {
  return table(FIGURE_COLUMNS, figures, (key, { setting }) => {
    const settings = setting.split('; ').map((text) => markup`<small>${text}</small>`);
    return markup`${key === advised ? markup` <mark>advised</mark>` : ''}${settings}`;
  });
}

const LIMITS = {
  error: "Today's error",
  motors: "The motors' limit",
  never: "Never reaches today's error",
};

const ACCEL_COLUMNS: Column[] = [
  {
    title: 'Print acceleration',
    cell: ({ allowedAccel: { accel, limit } }) =>
      limit === 'never' ? ['None', `tried down to ${whole(accel)}`] : [accelText(accel)],
  },
  {
    title: 'Print time',
    cell: ({ allowedAccel: { timeRatio, limit } }) => [
      limit === 'never' ? '–' : signedPercent(100 * (timeRatio - 1)),
    ],
  },
  { title: 'Limited by', cell: ({ allowedAccel }) => [LIMITS[allowedAccel.limit]] },
];

export const accelTable = (figures: ByRoute<Figures>): Markup => table(ACCEL_COLUMNS, figures, () => '');
