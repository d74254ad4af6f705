// Builds the two sample models and slices them with PrusaSlicer: node samples/slice.mjs
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A prism between two outlines whose points correspond, as OBJ text. */
function ring(outer, inner, height) {
  const count = outer.length;
  const loops = [
    [outer, 0],
    [outer, height],
    [inner, height],
    [inner, 0],
  ];
  const vertices = loops.flatMap(([points, z]) =>
    points.map(([x, y]) => `v ${x.toFixed(4)} ${y.toFixed(4)} ${z}`),
  );
  const at = (loop, i) => (loop % 4) * count + (i % count) + 1;
  const faces = loops.flatMap((_, loop) =>
    outer.flatMap((_, i) => [
      `f ${at(loop, i)} ${at(loop, i + 1)} ${at(loop + 1, i + 1)}`,
      `f ${at(loop, i)} ${at(loop + 1, i + 1)} ${at(loop + 1, i)}`,
    ]),
  );
  return [...vertices, ...faces, ''].join('\n');
}

const turned = ([x, y], angle) => [
  x * Math.cos(angle) - y * Math.sin(angle),
  x * Math.sin(angle) + y * Math.cos(angle),
];
const around = (count, points) =>
  Array.from({ length: count }, (_, i) =>
    points.map((point) => turned(point, (2 * Math.PI * i) / count)),
  ).flat();

// A square wall with a notch in each side: every corner sets off ringing on the flat that follows.
const wall = (inset) =>
  around(4, [
    [-30 + inset, -30 + inset],
    [-15 - inset, -30 + inset],
    [-15 - inset, -26 + inset],
    [-7 + inset, -26 + inset],
    [-7 + inset, -30 + inset],
  ]);

// A gear, for curves, short moves and infill.
const TEETH = 16;
const toothAngles = [0, 0.15, 0.35, 0.5, 0.75].map((part) => (2 * Math.PI * part) / TEETH);
const outline = (radii) =>
  around(
    TEETH,
    toothAngles.map((angle, i) => turned([radii[i], 0], angle)),
  );

const MODELS = {
  'ringing-test': ring(wall(0), wall(0.86), 4),
  gear: ring(outline([14, 17, 17, 14, 14]), outline([5, 5, 5, 5, 5]), 2),
};

const SETTINGS = {
  'gcode-flavor': 'marlin',
  'machine-limits-usage': 'ignore',
  'start-gcode': 'G28\nG1 Z5 F600',
  'end-gcode': 'G91\nG1 Z5 F600\nG90\nM104 S0\nM140 S0\nM84',
  'layer-gcode': 'G92 E0',
  center: '110,110',
  'layer-height': 0.2,
  'first-layer-height': 0.2,
  'first-layer-speed': 50,
  perimeters: 2,
  'perimeter-speed': 150,
  'external-perimeter-speed': 120,
  'small-perimeter-speed': 80,
  'infill-speed': 150,
  'solid-infill-speed': 150,
  'top-solid-infill-speed': 100,
  'travel-speed': 250,
  'top-solid-layers': 2,
  'bottom-solid-layers': 2,
  'retract-length': 0.8,
  'slowdown-below-layer-time': 0,
  skirts: 0,
  temperature: 205,
  'first-layer-temperature': 205,
};

const scratch = mkdtempSync(join(tmpdir(), 'unring-samples-'));
for (const [name, model] of Object.entries(MODELS)) {
  const path = join(scratch, `${name}.obj`);
  writeFileSync(path, model);
  const flags = Object.entries(SETTINGS).map(([key, value]) => `--${key}=${value}`);
  const output = join(import.meta.dirname, `${name}.gcode`);
  execFileSync('prusa-slicer', [
    '--export-gcode',
    '--use-relative-e-distances',
    ...flags,
    '-o',
    output,
    path,
  ]);
}
rmSync(scratch, { recursive: true });
