// What a printer's config says about its bed mesh.
import { toSignificantDigits } from '../../core/math/significant-digits.js';
import type { ConfigValues } from './values.js';
import type { ProfileDocument } from '../../profile/schema.js';

/** Along X or Y, in mm per mm. Undefined for a mesh that is not whole. */
function steepestSlope(config: ConfigValues, section: string): number | undefined {
  const number = (option: string): number => Number(config.text(section, option));
  const heights = (config.text(section, 'points') ?? '')
    .split(/[\s,]+/)
    .filter(Boolean)
    .map(Number);
  const [columns, rows] = [number('x_count'), number('y_count')];
  const xStep = (number('max_x') - number('min_x')) / (columns - 1);
  const yStep = (number('max_y') - number('min_y')) / (rows - 1);
  if (heights.length !== columns * rows || !(xStep > 0 && yStep > 0)) return undefined;
  const steepest = heights.reduce((most, height, i) => {
    const alongX = i % columns ? Math.abs(height - heights[i - 1]) / xStep : 0;
    const alongY = i >= columns ? Math.abs(height - heights[i - columns]) / yStep : 0;
    return Math.max(most, alongX, alongY);
  }, 0);
  return Number.isFinite(steepest) ? steepest : undefined;
}

export function bedMesh(config: ConfigValues): ProfileDocument['bed_mesh'] {
  if (!config.sections.has('bed_mesh')) return undefined;
  const saved = config.named('bed_mesh').map((name) => steepestSlope(config, `bed_mesh ${name}`) ?? 0);
  const slope = saved.reduce((most, each) => Math.max(most, each), 0);
  const { fade_start: start = 1, fade_end: end = 0 } = config.numbers('bed_mesh', ['fade_start', 'fade_end']);
  // A mesh of zeros is a maker's placeholder, and says nothing of the bed.
  return {
    ...(slope && { max_slope: toSignificantDigits(slope, 3) }),
    ...(end > Math.max(start, 0) && { fade_end: end }),
  };
}
