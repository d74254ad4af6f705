// The report's two tables.
import { toSignificantDigits } from '../math/significant-digits.js';
import type { Figures } from '../simulation/figures.js';
import { ROUTE_KEYS, type RouteKey } from '../simulation/routes.js';
import type { Report } from './build-report.js';
import { type Markup, markup } from './markup.js';
import { ROUTES, duration, fileSize, microns, signedPercent, whole } from './wording.js';

interface Column {
  title: string;
  cell(figures: Figures): [main: string, aside?: string];
}

/** On a phone each row becomes a card, whose cells repeat their column's title. */
function table(
  columns: readonly Column[],
  { figures }: Report,
  aside: (key: RouteKey) => Markup | string,
): Markup {
  const row = (key: RouteKey): Markup => {
    const cells = columns.map(({ title, cell }) => {
      const [main, second = ''] = cell(figures[key]);
      return markup`<td data-title="${title}">${main}<small>${second}</small></td>`;
    });
    return markup`<tr><th scope="row">${ROUTES[key].name}${aside(key)}</th>${cells}</tr>`;
  };
  const heads = columns.map(({ title }) => markup`<th scope="col">${title}</th>`);
  return markup`<table><thead><tr><td></td>${heads}</tr></thead><tbody>${ROUTE_KEYS.map(row)}</tbody></table>`;
}

const accelText = (accel: number): string => `${whole(toSignificantDigits(accel, 3))} mm/s²`;

const errorColumn = (title: string, figure: 'contour' | 'ringing'): Column => ({
  title,
  cell: ({ nominal, worst }) => [`${microns(nominal[figure])} µm`, `worst ${microns(worst[figure])}`],
});

const FIGURE_COLUMNS: Column[] = [
  errorColumn('Contour error', 'contour'),
  errorColumn('Ringing', 'ringing'),
  {
    title: 'Print time',
    cell: ({ seconds, timeRatio }) => [
      duration(seconds),
      timeRatio === 1 ? '' : signedPercent(100 * (timeRatio - 1)),
    ],
  },
  { title: 'Peak command acceleration', cell: ({ peakAccel }) => [accelText(peakAccel)] },
  { title: 'Travel effort', cell: ({ travelEffort }) => [`${whole(travelEffort)} m²/s³`] },
  {
    title: 'Moves a second',
    cell: ({ movesPerSecond, busiestSecond }) => [whole(movesPerSecond), `peak ${whole(busiestSecond)}`],
  },
  { title: 'File size', cell: ({ bytes }) => [fileSize(bytes)] },
];

export function figureTable(report: Report): Markup {
  return table(FIGURE_COLUMNS, report, (key) => {
    const settings = report.figures[key].setting.split('; ').map((text) => markup`<small>${text}</small>`);
    return markup`${key === report.advice.route ? markup` <mark>advised</mark>` : ''}${settings}`;
  });
}

const LIMITS = {
  error: "Today's error",
  motors: "The profile's ceiling",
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

export const accelTable = (report: Report): Markup => table(ACCEL_COLUMNS, report, () => '');
