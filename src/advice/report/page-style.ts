// The report's style sheet.
import { CHART_STYLE } from './line-chart.js';
import { markup } from './markup.js';

export const PAGE_STYLE = markup`${CHART_STYLE}
:root { color-scheme: light dark; --page: #f3f5f8; --paper: #fff; --ink: #1b2028; --faint: #58616d;
  --rule: #d3d9e0; --sliced: #c3c9d1; --rim: #35608f; --plastic: #b9d4f1; --fault: #f0862c; --accent: #0b66c3 }
@media (prefers-color-scheme: dark) {
  :root { --page: #11151a; --paper: #1b2028; --ink: #e4e8ee; --faint: #a3abb6;
    --rule: #3a434f; --sliced: #4a5462; --rim: #8db9e8; --plastic: #27466a; --fault: #e07a22; --accent: #62b0ff }
}
* { box-sizing: border-box }
body { max-width: 1160px; margin: 0 auto; padding: 20px 16px; background: var(--page); color: var(--ink);
  font: 15px/1.45 system-ui, sans-serif; overflow-wrap: break-word }
h1 { margin: 0; font-size: 15px; font-weight: 400; color: var(--faint) }
h2 { margin: 0 0 8px; font-size: 18px }
p, ul { margin: 8px 0 0 }
ul { padding-left: 20px }
#advice { margin: 6px 0 0; font-size: clamp(19px, 2.4vw, 24px); line-height: 1.3; font-weight: 600;
  text-wrap: pretty }
code { padding: 2px 6px; border-radius: 4px; background: var(--paper); font-size: 14px; overflow-wrap: anywhere;
  user-select: all }
.caution { padding-left: 10px; border-left: 3px solid var(--faint) }
.note, small { color: var(--faint); font-size: 13px; font-weight: 400 }
section { margin-top: 16px; padding: 16px; border-radius: 10px; background: var(--paper) }

.controls, .controls > * { display: flex; flex-wrap: wrap; align-items: center; gap: 6px }
.controls { gap: 8px 20px; margin-bottom: 10px }
button, select { min-height: 36px; min-width: 36px; padding: 0 10px; border: 1px solid var(--rule);
  border-radius: 6px; background: var(--page); color: inherit; font: inherit; cursor: pointer }
button:hover, select:hover { border-color: var(--accent) }
input { accent-color: var(--accent) }
.panels { display: grid; grid-template-columns: repeat(4, minmax(0, 1fr)); gap: 10px }
figure { margin: 0 }
figcaption { display: flex; flex-wrap: wrap; justify-content: space-between; align-items: center; gap: 2px;
  margin-bottom: 4px; font-weight: 600 }
.peak { min-height: 28px; padding: 0 8px; font-size: 13px; font-weight: 400 }
canvas { display: block; width: 100%; aspect-ratio: 1; border: 1px solid var(--rule); border-radius: 6px;
  touch-action: pan-y; cursor: grab }

table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 6px 0 6px 12px; text-align: right; vertical-align: top }
thead th { vertical-align: bottom; font-size: 13px }
tbody tr { border-top: 1px solid var(--rule) }
tbody th { padding-left: 0; text-align: left }
td { white-space: nowrap }
small { display: block }
mark { padding: 1px 7px; border-radius: 9px; background: var(--accent); color: var(--paper); font-size: 12px }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 340px), 1fr)); gap: 16px 32px;
  margin-top: 8px }
.chart { display: block; width: 100%; max-width: 540px }

@media (max-width: 900px) {
  .panels { grid-template-columns: repeat(2, minmax(0, 1fr)) }
  thead { display: none }
  tbody tr { display: grid; grid-template-columns: repeat(auto-fill, minmax(96px, 1fr)); gap: 6px 8px; padding: 10px 0 }
  tbody th { grid-column: 1 / -1 }
  th, td { padding: 0; text-align: left; white-space: normal }
  td::before { content: attr(data-title); display: block; color: var(--faint); font-size: 12px }
}
@media (max-width: 520px) {
  body { padding: 14px 10px }
  section { padding: 12px }
  figcaption { flex-direction: column; align-items: start }
}`;
