import { describe, expect, test } from 'vitest';
import { FeatureReader } from '../../../../src/core/plan/faster/features.js';
import { layerSecondsIn } from '../../../../src/core/plan/faster/stated-layer-time.js';
import { printerProfile } from '../../../support/files.js';
import { stepsOf } from '../../../support/steps.js';
import { startAt } from '../prints.js';
import { squares } from './prints.js';

/** The feature of each printed move, by its height. */
function featuresOf(text, profile = undefined) {
  const { moves, lines } = stepsOf(text, profile);
  const reader = new FeatureReader(0.4);
  return [...moves, ...lines]
    .sort((a, b) => a.lineNumber - b.lineNumber)
    .flatMap((step) => {
      if ('text' in step) return reader.line(step) ?? [];
      const feature = reader.featureOf(step);
      return step.extrusion > 0 && step.dx > 0 ? `${step.z} ${feature}` : [];
    });
}

test.each([
  [
    'hidden',
    'Inner wall,Sparse infill,Internal solid infill,Gap infill,Perimeter,Internal perimeter,Internal infill,Solid infill,Gap fill,WALL-INNER,FILL',
  ],
  [
    'shown',
    'Outer wall,Top surface,Bottom surface,External perimeter,Top solid infill,Thin wall,Ironing,WALL-OUTER,SKIN,Support,Something new',
  ],
  [
    'kept',
    'Bridge,Internal Bridge,Bridge infill,Overhang wall,Overhang perimeter,Prime tower,Wipe tower,PRIME-TOWER,Custom',
  ],
])('labels that are %s', (feature, labels) => {
  for (const label of labels.split(','))
    for (const prefix of [';TYPE:', '; FEATURE: '])
      expect(featuresOf(squares([5], [`${prefix}${label}\r`])), label).toEqual([`5 ${feature}`]);
});

test('unlabelled lines are outer walls, and Cura’s bridge mark lasts until the next label', () => {
  expect(featuresOf(squares([5], ['', ';TYPE:SKIN\n;BRIDGE', ';TYPE:FILL']))).toEqual([
    '5 shown',
    '5 kept',
    '5 hidden',
  ]);
});

test.each([true, false])(
  'the first layer is kept, for each object that is printed alone (comments: %s)',
  (comments) => {
    expect(featuresOf(squares([0.5, 0.7, 0.5], [''], { comments }))).toEqual([
      '0.5 kept',
      '0.7 shown',
      '0.5 kept',
    ]);
  },
);

test("another toolhead's lines are kept, since its error is not predicted", () => {
  const profile = printerProfile('bedslinger', {
    other_toolheads: [{ tools: ['T1'], axes: printerProfile().axes }],
  });
  const line = (tool) => `${tool}\nG1 X100 Y100 Z5\nG1 X120 E1\n`;
  expect(featuresOf(squares([5], ['']) + line('T1') + line('T0'), profile)).toEqual([
    '5 shown',
    '5 kept',
    '5 shown',
  ]);
});

test('a purge line, high or low, is not taken for the first layer', () => {
  for (const z of [0.2, 0.9]) {
    const purge = `${startAt(5, 5, z)}G1 X50 E3\n`;
    expect(featuresOf(purge + squares([0.4, 0.6], ['']))).toEqual([`${z} kept`, '0.4 kept', '0.6 shown']);
  }
});

test.each([
  ['; slow_down_layer_time = 6,8,4\n', 8],
  ['; slowdown_below_layer_time = 15\r\n', 15],
  [';SETTING_3 = 0\\\\ncool_min_la\r\n;SETTING_3 yer_time = 3.5\\\\ninfill', 3.5],
  ['; fan_below_layer_time = 60\n; inherits = slow_down_layer_time;x\n', undefined],
])('the minimum layer time in %j', (text, seconds) => expect(layerSecondsIn(text)).toBe(seconds));

describe('limits that the file lowers with height', () => {
  /** One layer for each entry: the lines that set the limits for its travel, its outer wall and its infill. */
  const tower = (layers) =>
    startAt(100, 100, 0.2) +
    layers
      .map(
        ([travel, wall, infill], i) =>
          `;LAYER_CHANGE\nG1 Z${i + 1}\nM204 S${travel}\nG1 X100 Y100\n;TYPE:Outer wall\nM204 S${wall}\nG1 X110 E.3\n;TYPE:Sparse infill\n${infill}\nG1 X120 E.3\n`,
      )
      .join('');
  const USUAL = [9000, 2000, 'M204 S4000'];
  const keptLayers = (layers) =>
    featuresOf(tower(layers))
      .filter((_, i) => i % 2)
      .flatMap((feature, i) => (feature.endsWith('kept') ? i + 1 : []));

  test.each([
    ['every acceleration', [400, 400, 'M204 S400']],
    ['only the highest of the lines', [9000, 2000, 'M204 S3000']],
    ['only that of travels', [6000, 2000, 'M204 S4000']],
    ['the corner speed', [9000, 2000, 'SET_VELOCITY_LIMIT ACCEL=4000 SQUARE_CORNER_VELOCITY=1']],
  ])('are kept: %s', (_, lowered) => {
    expect(keptLayers([USUAL, USUAL, USUAL, lowered, lowered, lowered])).toEqual(
      expect.arrayContaining([1, 4, 5, 6]),
    );
  });

  test('are told from limits that differ by feature, rise, or come back', () => {
    const rising = [5000, 1000, 'M204 S2000'];
    const stray = [9000, 2000, 'M204 S9000'];
    expect(keptLayers([USUAL, USUAL, USUAL, stray, USUAL, USUAL])).toEqual([1]);
    expect(keptLayers([rising, rising, USUAL, USUAL, rising])).toEqual([1, 5]);
    expect(keptLayers([rising, rising, USUAL, USUAL, USUAL])).toEqual([1]);
    expect(keptLayers([USUAL, USUAL, rising, USUAL, USUAL, USUAL])).toEqual([1, 3, 4]);
  });
});
