// The test tower as sliced G-code, band by band. It has two walls and no travels to speak of, so it never retracts.
import { formatNumber } from '../../core/gcode/format-number.js';
import type { Profile } from '../../profile/schema.js';
import { type Point, placeWords } from '../checks/test-path.js';
import { GLYPH_ROWS, HALF_WIDTH, brimLoop, wallLoop } from './outline.js';

export interface Band {
  isCompensated: boolean;
  /** The pressure advance that it is printed with, if not the owner's. */
  advance?: number;
}

export interface TowerPlan {
  bands: readonly Band[];
  centre: Point;
  speed: number;
  accel: number;
  /** Added to every Z, as the slicer's setting of that name is. */
  zOffset: number;
  /** Run once the nozzle is at the first line. */
  priming: readonly string[];
}

const USUAL_PAIRS = 3;
const BRIM_LOOPS = 6;
const FIRST_LAYER_SPEED = 25;
const [APPROACH_MM, Z_FEED] = [5, 600];
/** A band is the label's rows and a blank one above and below. */
const [ROW_MM, BAND_ROWS] = [0.8, GLYPH_ROWS + 2];
/** In mm/s and mm³/s, which any hot end can melt. */
const [USUAL_SPEED, USUAL_FLOW] = [100, 10];

/** The owner's shaper first, then Unring, and so on. */
export function bandsFor(
  advances: readonly (number | undefined)[] = Array.from({ length: USUAL_PAIRS }),
): Band[] {
  return advances.flatMap((advance) => [{ isCompensated: false }, { isCompensated: true, advance }]);
}

export const labelOf = ({ isCompensated, advance }: Band): string =>
  (isCompensated ? 'U' : 'S') + (advance === undefined ? '' : formatNumber(advance, 3).replace(/^0\./, '.'));

interface LineSize {
  layerMm: number;
  widthMm: number;
  /** Between the centres of lines that touch, since their sides are round. */
  spacingMm: number;
  filamentPerMm: number;
}

/** An ordinary line, as slicers choose it for this nozzle. */
export function lineSize({
  nozzle_diameter: nozzle,
  filament_diameter: filament,
}: Profile['extruder']): LineSize {
  const layerMm = Math.min(nozzle / 2, Math.max(0.2, nozzle / 4));
  const widthMm = 1.125 * nozzle;
  const spacingMm = widthMm - layerMm * (1 - Math.PI / 4);
  return {
    layerMm,
    widthMm,
    spacingMm,
    filamentPerMm: (spacingMm * layerMm) / (Math.PI * (filament / 2) ** 2),
  };
}

export class TowerSlicer {
  private readonly layerMm: number;
  private readonly lineMm: number;
  private readonly spacingMm: number;
  private readonly filamentPerMm: number;
  private readonly layersPerRow: number;

  constructor(extruder: Profile['extruder']) {
    ({
      layerMm: this.layerMm,
      widthMm: this.lineMm,
      spacingMm: this.spacingMm,
      filamentPerMm: this.filamentPerMm,
    } = lineSize(extruder));
    this.layersPerRow = Math.max(Math.round(ROW_MM / this.layerMm), 1);
  }

  get bandMm(): number {
    return BAND_ROWS * this.layersPerRow * this.layerMm;
  }

  /** From the centre to the brim's edge. */
  get reachMm(): number {
    return HALF_WIDTH + (BRIM_LOOPS + 1) * this.spacingMm;
  }

  get usualSpeed(): number {
    return Math.min(USUAL_SPEED, Math.floor(USUAL_FLOW / (this.spacingMm * this.layerMm)));
  }

  /** The layers of a band, under G90 and M83. Each says in full where it starts, so it may follow any G-code. */
  band(plan: TowerPlan, index: number): string[][] {
    const label = labelOf(plan.bands[index]);
    const layers = BAND_ROWS * this.layersPerRow;
    return Array.from({ length: layers }, (_, layer) => {
      const row = GLYPH_ROWS - Math.floor(layer / this.layersPerRow);
      const walls = [-this.spacingMm, 0].map((outward) => wallLoop(outward, label, row, 0.7 * this.lineMm));
      const z = formatNumber((index * layers + layer + 1) * this.layerMm + plan.zOffset, 3);
      const rise = `G1 Z${z} F${Z_FEED}`;
      const lines =
        index + layer ? [rise, ...this.loops(plan, walls, plan.speed)] : this.firstLayer(plan, walls, rise);
      return [';LAYER_CHANGE', `;Z:${z}`, ...lines];
    });
  }

  private firstLayer(plan: TowerPlan, [inner, outer]: readonly Point[][], descent: string): string[] {
    const brim = Array.from({ length: BRIM_LOOPS }, (_, i) => brimLoop((BRIM_LOOPS - i) * this.spacingMm));
    const [travel, ...lines] = this.loops(
      plan,
      [...brim, outer, inner],
      Math.min(FIRST_LAYER_SPEED, plan.speed),
    );
    return [`G1 Z${APPROACH_MM} F${Z_FEED}`, travel, descent, ...plan.priming, ...lines];
  }

  private loops(
    { centre, speed: travelSpeed }: TowerPlan,
    loops: readonly Point[][],
    speed: number,
  ): string[] {
    return loops.flatMap((loop) => [
      `G1 ${placeWords(loop[loop.length - 1], centre)} F${formatNumber(60 * travelSpeed, 0)}`,
      ...loop.map((point, i) => {
        const [x, y] = loop.at(i - 1) as Point;
        const filament = formatNumber(this.filamentPerMm * Math.hypot(point[0] - x, point[1] - y), 5);
        return `G1 ${placeWords(point, centre)} E${filament}${i ? '' : ` F${formatNumber(60 * speed, 0)}`}`;
      }),
    ]);
  }
}
