// Static SVG line charts, in light and dark, whose lines differ in dashes and markers as well as colour.
import { type ChartAxis, type Scale, chartScale } from './chart-scale.js';
import { Markup, markup } from './markup.js';

export interface Series {
  label: string;
  /** [x, y]. A point that cannot be shown, such as NaN, leaves a gap. */
  points: readonly (readonly [number, number])[];
  /** Which of the six looks to use. By default, the series' place in the list. */
  look?: number;
  /** Draws a dot at every point and no line, as for a measurement. */
  dots?: boolean;
}

export interface Chart {
  title: string;
  x: ChartAxis;
  y: ChartAxis;
  series: readonly Series[];
  /** A range of x to shade, with its entry in the legend. */
  band?: { from: number; to: number; label: string };
}

const LOOKS = [
  { light: '#0b66c3', dark: '#62b0ff', dashes: 'none', marker: 'M-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0' },
  { light: '#c2500a', dark: '#ffa057', dashes: '8 4', marker: 'M-3-3h6v6h-6z' },
  { light: '#0a7d5a', dark: '#4fd6a6', dashes: '10 3 2 3', marker: 'M0-4l4 7h-8z' },
  { light: '#a3399b', dark: '#ee9be6', dashes: '4 3', marker: 'M0-4.5l4 4.5l-4 4.5l-4-4.5z' },
  { light: '#666e79', dark: '#a3abb6', dashes: '2 3', marker: 'M0 4l4-7h-8z' },
  { light: '#8a6d00', dark: '#e3c55a', dashes: '14 4', marker: 'M-3-4l7 4l-7 4z' },
];

const colours = (scheme: 'light' | 'dark'): string =>
  LOOKS.map((look, i) => `.look${i}{color:${look[scheme]};stroke-dasharray:${look.dashes}}`).join('');

/** The rules that charts need. Class `lookN` gives any other SVG line the colour and dashes of look N. */
export const CHART_STYLE = new Markup(
  `.chart{font:13px system-ui,sans-serif;color:#1b2028;--paper:#fff}${colours('light')}` +
    `@media(prefers-color-scheme:dark){.chart{color:#e4e8ee;--paper:#1b2028}${colours('dark')}}`,
);

// Narrow enough that the text can still be read when the chart is shrunk to a phone's width.
const [WIDTH, HEIGHT] = [420, 330];
const [LEFT, RIGHT, BOTTOM] = [56, 400, 286];
const [LEGEND_TOP, LEGEND_ROW, LEGEND_COLUMNS] = [40, 18, 2];
const MARKERS_PER_LINE = 5;

type Pixel = readonly [number, number];
const rounded = (pixels: number): number => Math.round(pixels * 10) / 10;
const isShown = (pixel: Pixel | undefined): boolean => pixel?.every(Number.isFinite) ?? false;

function drawSeries(
  { look, dots }: Series,
  index: number,
  pixels: readonly Pixel[],
  marked: readonly Pixel[],
): Markup {
  const which = (look ?? index) % LOOKS.length;
  const path = pixels.map((pixel, i) => {
    if (!isShown(pixel)) return '';
    return dots ? `M${pixel.join(' ')}h0` : `${isShown(pixels[i - 1]) ? 'L' : 'M'}${pixel.join(' ')}`;
  });
  const stroke = dots
    ? markup`stroke-width="3.5" stroke-linecap="round" stroke-dasharray="none"`
    : markup`stroke-width="2"`;
  const markers = (dots ? [] : marked.filter(isShown)).map(
    (pixel) => markup`<path transform="translate(${pixel.join(' ')})" d="${LOOKS[which].marker}"/>`,
  );
  return markup`<g class="look${which}" fill="currentColor"><path d="${path}" fill="none" stroke="currentColor" ${stroke}/>${markers}</g>`;
}

const shade = (x: number, y: number, width: number, height: number): Markup =>
  markup`<rect x="${x}" y="${y}" width="${rounded(width)}" height="${height}" opacity=".12"/>`;

function drawLegend({ series, band }: Chart): Markup[] {
  const entry = (i: number, label: string, key: Markup): Markup => {
    const x = 10 + ((i % LEGEND_COLUMNS) * WIDTH) / LEGEND_COLUMNS;
    const y = LEGEND_TOP + Math.floor(i / LEGEND_COLUMNS) * LEGEND_ROW;
    return markup`<g transform="translate(${x} ${y})">${key}<text x="42" y="4">${label}</text></g>`;
  };
  const sample = [0, 12, 24, 36].map((x): Pixel => [x, 0]);
  return [
    ...series.map((line, i) => entry(i, line.label, drawSeries(line, i, sample, [[18, 0]]))),
    ...(band ? [entry(series.length, band.label, shade(0, -6, 36, 12))] : []),
  ];
}

const tickText = (axis: ChartAxis, value: number): string =>
  (axis.format?.(value) ?? String(value)).replace(/^-/, '−');

function drawPanel(chart: Chart): Markup {
  const { series, band } = chart;
  const legend = drawLegend(chart);
  const top = LEGEND_TOP + Math.ceil(legend.length / LEGEND_COLUMNS) * LEGEND_ROW;
  const [width, height] = [RIGHT - LEFT, BOTTOM - top];
  const scaleOf = (axis: ChartAxis, i: number): Scale =>
    chartScale(
      axis,
      series.flatMap(({ points }) => points.map((point) => point[i])),
    );
  const [across, up] = [chart.x, chart.y].map(scaleOf);
  const x = (value: number): number => rounded(across.fraction(value) * width);
  const y = (value: number): number => rounded((1 - up.fraction(value)) * height);
  const lines = series.map((line, i) => {
    const pixels = line.points.map((point): Pixel => [x(point[0]), y(point[1])]);
    // Staggered, so that lines which coincide still show their own markers.
    const marked = Array.from(
      { length: MARKERS_PER_LINE },
      (_, k) => pixels[Math.floor(((k + (i + 0.5) / series.length) * pixels.length) / MARKERS_PER_LINE)],
    );
    return drawSeries(line, i, pixels, marked);
  });
  const grid = [
    ...across.ticks.map((tick) => `M${x(tick)} 0v${height}`),
    ...up.ticks.map((tick) => `M0 ${y(tick)}h${width}`),
  ];
  return markup`<text x="10" y="20" font-weight="600" font-size="15">${chart.title}</text>${legend}
<g transform="translate(${LEFT} ${top})">
<path d="${grid}" stroke="currentColor" opacity=".15"/>
<path d="M0 0v${height}h${width}" fill="none" stroke="currentColor" opacity=".6"/>
<g text-anchor="end">${up.ticks.map((tick) => markup`<text x="-6" y="${rounded(y(tick) + 4)}">${tickText(chart.y, tick)}</text>`)}</g>
<g text-anchor="middle">${across.ticks.map((tick) => markup`<text x="${x(tick)}" y="${height + 17}">${tickText(chart.x, tick)}</text>`)}
<text x="${width / 2}" y="${height + 36}">${chart.x.label}</text>
<text transform="translate(-41 ${height / 2}) rotate(-90)">${chart.y.label}</text></g>
<svg width="${width}" height="${height}">${band ? shade(x(band.from), 0, x(band.to) - x(band.from), height) : ''}${lines}</svg></g>`;
}

/** A whole SVG image, to save as a file or put in a page, with the charts in rows of `columns`. */
export function lineCharts(charts: readonly Chart[], columns = 1): Markup {
  const [width, height] = [columns * WIDTH, Math.ceil(charts.length / columns) * HEIGHT];
  const panels = charts.map(
    (chart, i) =>
      markup`<g transform="translate(${(i % columns) * WIDTH} ${Math.floor(i / columns) * HEIGHT})">${drawPanel(chart)}</g>`,
  );
  return markup`<svg xmlns="http://www.w3.org/2000/svg" class="chart" viewBox="0 0 ${width} ${height}" fill="currentColor" role="img" aria-label="${charts.map(({ title }) => title).join('; ')}">
<style>${CHART_STYLE}</style><rect width="${width}" height="${height}" style="fill:var(--paper)"/>${panels}</svg>
`;
}
