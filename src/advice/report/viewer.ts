/// <reference lib="dom" />
// The page's script: draws a layer in linked panels. Its built text is inlined, so it may import only types.
import type { PackedPiece, PackedLines, Peak, ViewerData, ViewerLayer } from './viewer-data.js';

const CORNER_VIEW_MM = 6;
const [NARROWEST_VIEW_MM, WIDEST_VIEW_MM] = [0.2, 5000];
const ZOOM_STEP = 1.5;
const MAGNIFICATIONS = [1, 2, 3, 5, 10, 20, 30, 50, 100];
/** The worst corner opens magnified to at most this size. */
const OPENING_ERROR_MM = 0.3;
const RIM_SHARE = 0.14;
const KEY_PANS: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

const element = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T;
const data: ViewerData = JSON.parse(element('viewer-data').textContent);
const COLUMNS = data.unitsMm.length;
const layerPicker = element<HTMLSelectElement>('layer');
const magnifier = element<HTMLInputElement>('magnification');
const canvases = [...document.querySelectorAll('canvas')];
const peakButtons = [...document.querySelectorAll<HTMLButtonElement>('.peak')];

/** The bed position at the middle of each panel, and the panel's width, in mm. */
const view = { x: 0, y: 0, widthMm: CORNER_VIEW_MM };
/** The sliced lines and then each panel's printed ones, with every column of the data in mm for each point. */
let drawings: Float64Array[][] = [];
let drawIsDue = false;

const pickedLayer = (): ViewerLayer => data.layers[layerPicker.selectedIndex];
const todaysPeak = ({ peaks }: ViewerLayer): Peak => peaks[data.todayPanel];

async function inflate(base64: string): Promise<PackedPiece> {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate'))).json();
}

function unpack({ lengths, changes }: PackedLines): Float64Array[] {
  const values = new Float64Array(COLUMNS * changes[0].length);
  changes.forEach((list, column) => {
    let units = 0;
    list.forEach((change, i) => (values[COLUMNS * i + column] = (units += change) * data.unitsMm[column]));
  });
  let end = 0;
  return lengths.map((length) => values.subarray(end, (end += COLUMNS * length)));
}

/**
 * The lines in view, `insetMm` narrower on each side, as discs and the bands between them, all wound one way so
 * that they merge. Only where the edge error is at least `leastErrorMm`.
 */
function outline(lines: Float64Array[], magnification: number, insetMm = 0, leastErrorMm = 0): Path2D {
  const path = new Path2D();
  const reach = view.widthMm / 2 + data.lineWidthMm;
  const showsCorners = view.widthMm < 60 * data.lineWidthMm;
  const isOutside = (a: number, b: number, middle: number): boolean =>
    Math.min(a, b) > middle + reach || Math.max(a, b) < middle - reach;
  for (const points of lines) {
    for (let i = 0, x0 = NaN, y0 = NaN, radius0 = 0; i < points.length; i += COLUMNS) {
      const isDrawn = Math.hypot(points[i + 2], points[i + 3], points[i + 4]) >= leastErrorMm;
      const x = isDrawn ? points[i] + magnification * points[i + 2] : NaN;
      const y = points[i + 1] + magnification * points[i + 3];
      const radius = Math.max(data.lineWidthMm / 2 + magnification * points[i + 4] - insetMm, 0);
      if (isDrawn && !isOutside(x0 || x, x, view.x) && !isOutside(y0 || y, y, view.y)) {
        if (showsCorners || leastErrorMm) {
          path.moveTo(x + radius, y);
          path.arc(x, y, radius, 0, 2 * Math.PI);
        }
        const length = Math.hypot(x - x0, y - y0);
        if (length) {
          const [leftX, leftY] = [(y0 - y) / length, (x - x0) / length];
          path.moveTo(x0 - radius0 * leftX, y0 - radius0 * leftY);
          path.lineTo(x - radius * leftX, y - radius * leftY);
          path.lineTo(x + radius * leftX, y + radius * leftY);
          path.lineTo(x0 + radius0 * leftX, y0 + radius0 * leftY);
        }
      }
      [x0, y0, radius0] = [x, y, radius];
    }
  }
  return path;
}

function drawPanel(canvas: HTMLCanvasElement, panel: number, magnification: number): void {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const context = canvas.getContext('2d');
  if (!context) return;
  const pixelsPerMm = canvas.width / view.widthMm;
  context.translate(canvas.width / 2, canvas.height / 2);
  context.scale(pixelsPerMm, -pixelsPerMm);
  context.translate(-view.x, -view.y);
  const style = getComputedStyle(canvas);
  const fill = (path: Path2D, colour: string): void =>
    Object.assign(context, { fillStyle: style.getPropertyValue(colour) }).fill(path);
  const printed = drawings[panel + 1] ?? [];
  // A rim keeps apart the lines that touch.
  const rimMm = RIM_SHARE * data.lineWidthMm;
  fill(outline(drawings[0] ?? [], 0), '--sliced');
  fill(outline(printed, magnification), '--rim');
  fill(outline(printed, magnification, rimMm), '--plastic');
  fill(outline(printed, magnification, rimMm, data.seenMm), '--fault');
}

function draw(): void {
  drawIsDue = false;
  const magnification = MAGNIFICATIONS[magnifier.valueAsNumber];
  canvases.forEach((canvas, panel) => drawPanel(canvas, panel, magnification));
  magnifier.ariaValueText = element('magnified').textContent = `×${magnification}`;
  element('position').textContent =
    `Each panel is ${Number(view.widthMm.toPrecision(2))} mm wide, around X ${view.x.toFixed(1)} Y ${view.y.toFixed(1)}.`;
}

function moveView(change: Partial<typeof view> = {}): void {
  Object.assign(view, change);
  if (!drawIsDue) requestAnimationFrame(draw);
  drawIsDue = true;
}

/** Keeps still the point that is `right` and `up` from the middle, in panel widths. */
function zoom(factor: number, right = 0, up = 0): void {
  const widthMm = Math.min(Math.max(view.widthMm / factor, NARROWEST_VIEW_MM), WIDEST_VIEW_MM);
  const shrink = view.widthMm - widthMm;
  moveView({ x: view.x + right * shrink, y: view.y + up * shrink, widthMm });
}

/** In panel widths. */
function pan(right: number, up: number): void {
  moveView({ x: view.x + right * view.widthMm, y: view.y + up * view.widthMm });
}

/** Whether the next layer opens whole too. */
let isWhole = false;

function showPeak({ x, y }: Peak): void {
  isWhole = false;
  moveView({ x, y, widthMm: CORNER_VIEW_MM });
}

function showWholeLayer(): void {
  isWhole = true;
  const [low, high] = [
    [Infinity, Infinity],
    [-Infinity, -Infinity],
  ];
  for (const points of drawings[0] ?? []) {
    points.forEach((value, i) => {
      if (i % COLUMNS >= 2) return;
      low[i % COLUMNS] = Math.min(low[i % COLUMNS], value);
      high[i % COLUMNS] = Math.max(high[i % COLUMNS], value);
    });
  }
  const widthMm = 1.15 * Math.max(high[0] - low[0], high[1] - low[1], NARROWEST_VIEW_MM);
  if (low[0] <= high[0]) moveView({ x: (low[0] + high[0]) / 2, y: (low[1] + high[1]) / 2, widthMm });
}

async function loadLayer(): Promise<void> {
  const layer = pickedLayer();
  const pieces = await Promise.all(layer.pieces.map(inflate));
  if (layer !== pickedLayer()) return;
  drawings = pieces[0].map((_, drawing) => pieces.flatMap((piece) => unpack(piece[drawing])));
  layer.peaks.forEach(
    ({ microns }, panel) => (peakButtons[panel].textContent = `Peak ${Math.round(microns)} µm`),
  );
  if (isWhole) showWholeLayer();
  else showPeak(todaysPeak(layer));
}

function showWorstCorner(): Promise<void> {
  const errors = data.layers.map((layer) => todaysPeak(layer).microns);
  const worst = Math.max(...errors);
  isWhole = false;
  layerPicker.selectedIndex = errors.indexOf(worst);
  magnifier.valueAsNumber = Math.max(
    MAGNIFICATIONS.findLastIndex((factor) => (factor * worst) / 1000 <= OPENING_ERROR_MM),
    0,
  );
  return loadLayer();
}

function followGestures(canvas: HTMLCanvasElement): void {
  const pointers = new Map<number, [number, number]>();
  const placeOf = ({ clientX, clientY }: MouseEvent): [number, number] => {
    const { left, top, width, height } = canvas.getBoundingClientRect();
    return [(clientX - left - width / 2) / width, (top + height / 2 - clientY) / width];
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointermove = (event) => {
    const [from, to] = [pointers.get(event.pointerId), placeOf(event)];
    if (!from) return;
    pointers.set(event.pointerId, to);
    const other = [...pointers.values()].find((place) => place !== to);
    if (!other) return pan(from[0] - to[0], from[1] - to[1]);
    const spread = ([x, y]: [number, number]): number =>
      Math.max(Math.hypot(x - other[0], y - other[1]), 0.01);
    zoom(spread(to) / spread(from), ...other);
  };
  canvas.onwheel = (event) => {
    // A plain wheel or swipe scrolls the page. A pinch on a touchpad comes with Ctrl.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const notches = event.deltaMode ? Math.sign(event.deltaY) : event.deltaY / 100;
    zoom(ZOOM_STEP ** (-notches / 2), ...placeOf(event));
  };
  canvas.onkeydown = (event) => {
    const way = KEY_PANS[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (way) pan(way[0] / 10, way[1] / 10);
    else if ('+=-'.includes(event.key)) zoom(event.key === '-' ? 1 / ZOOM_STEP : ZOOM_STEP);
    else return;
    event.preventDefault();
  };
}

magnifier.max = String(MAGNIFICATIONS.length - 1);
magnifier.oninput = window.onresize = matchMedia('(prefers-color-scheme: dark)').onchange = () => moveView();
layerPicker.onchange = loadLayer;
element('zoom-in').onclick = () => zoom(ZOOM_STEP);
element('zoom-out').onclick = () => zoom(1 / ZOOM_STEP);
element('whole-layer').onclick = showWholeLayer;
element('worst-corner').onclick = showWorstCorner;
peakButtons.forEach((button, panel) => (button.onclick = () => showPeak(pickedLayer().peaks[panel])));
canvases.forEach(followGestures);
await showWorstCorner();
