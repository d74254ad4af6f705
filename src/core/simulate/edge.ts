// Where the printed line's edges end up: how far the nozzle passes from each probe, and how wide the line is there.
import { PROBE_SPACING_MM, type Probes } from './probes.js';
import { STEP_SECONDS, type SampledMotion, type XySeries } from './sampled-motion.js';
import { scratchArray } from './scratch.js';

/** The nozzle is looked for wherever the filament sent is within this many mm of the sliced, and this long around. */
const [PAIRING_MM, SEARCH_SECONDS] = [0.01, 0.02];
/** For a melt that thins, the filament is sent well before or after it is due. Both it and the plastic are then rough guides. */
const [THINNING_PAIRING_MM, SAME_LINE_MM] = [0.04, 0.05];
/** In samples: how much further to look for a nozzle that such guides have missed. */
const DRIFT = 0.25 / STEP_SECONDS;
const SEARCH = Math.round(SEARCH_SECONDS / STEP_SECONDS);
/** Plastic spreads under the nozzle's tip, so a width is a mean over 1 mm of line: this many probes either way. */
const SPREAD_PROBES = Math.round(0.5 / PROBE_SPACING_MM);
/** In mm. Away from a line's ends, no other pass is likely to come closer than this. */
const CLOSE_ENOUGH_MM = 0.003;

/** Where in a file's motion to look for each probe. */
export interface SearchRanges {
  readonly from: Int32Array;
  /** Where the file has laid the probe's filament. */
  readonly expected: Int32Array;
  readonly to: Int32Array;
  /** Flags the samples near a line, since a wipe or a travel may cross the same place again. */
  readonly isNearLine: Uint8Array;
  /** A pass near `expected` that misses by this many mm may belong to a neighbouring line. */
  readonly doubtfulMissMm: number;
}

/** For each probe, in mm: the way to the nozzle as it passes, and the error of the line's half-width. */
export interface LineErrors extends XySeries {
  /** NaN within half a millimetre of a line's ends. */
  readonly width: Float64Array;
}

function samplesNearLines({ extruded, moves, moveIndex }: SampledMotion): Uint8Array {
  const last = extruded.length - 1;
  const flags = new Uint8Array(extruded.length);
  for (let k = 0; k < last; k++) {
    const isLaying = extruded[Math.min(k + SEARCH / 2, last)] > extruded[Math.max(k - SEARCH / 2, 0)];
    if (isLaying && moves[moveIndex[k]].move.extrusion >= 0) flags[k] = 1;
  }
  return flags;
}

/** Give the `plastic` of a file whose filament may have been shifted for a melt. */
export function searchRanges(probes: Probes, motion: SampledMotion, plastic?: Float64Array): SearchRanges {
  const { extruded } = motion;
  const out = plastic ?? extruded;
  const slack = plastic ? THINNING_PAIRING_MM : PAIRING_MM;
  const last = extruded.length - 1;
  const from = new Int32Array(probes.extruded.length);
  const expected = new Int32Array(from.length);
  const to = new Int32Array(from.length);
  const doubtfulMissMm = plastic ? SAME_LINE_MM : Infinity;
  const ranges = { from, expected, to, isNearLine: samplesNearLines(motion), doubtfulMissMm };
  for (let n = 0, early = 0, exact = 0, late = 0; n < from.length; n++) {
    const due = probes.extruded[n];
    while (early < last && Math.max(extruded[early], out[early]) < due - slack) early++;
    while (exact < last - 1 && out[exact] < due) exact++;
    while (late < last && Math.min(extruded[late], out[late]) < due + slack) late++;
    from[n] = Math.max(early - SEARCH, 0);
    expected[n] = exact;
    // A slower file may not reach a probe of the margin within its samples.
    to[n] = exact > 0 && exact + SEARCH < last ? Math.min(late + SEARCH, last) : 0;
  }
  return ranges;
}

/** Whether a pass this close must be the closest: the line goes on either way, and is hit or nearly straight. */
function isOnlyPass({ x, y, line }: Probes, n: number, squaredMiss: number): boolean {
  const before = n - SPREAD_PROBES;
  const after = n + SPREAD_PROBES;
  if (before < 0 || after >= line.length || line[before] !== line[after]) return false;
  const squaredChord = (x[after] - x[before]) ** 2 + (y[after] - y[before]) ** 2;
  return (
    squaredMiss < CLOSE_ENOUGH_MM ** 2 || squaredChord > (0.97 * 2 * SPREAD_PROBES * PROBE_SPACING_MM) ** 2
  );
}

/** Finds where the nozzle comes closest to one place. */
class PassFinder {
  placeX = NaN;
  placeY = NaN;
  squaredMiss = Infinity;
  wayX = NaN;
  wayY = NaN;
  when = NaN;

  constructor(private readonly nozzle: XySeries) {}

  begin(placeX: number, placeY: number): void {
    this.placeX = placeX;
    this.placeY = placeY;
    this.squaredMiss = Infinity;
    this.wayX = this.wayY = 0;
    this.when = NaN;
  }

  /** Tries the step after sample `k`. Returns -1 or 1 if the place lies before or beyond it, and otherwise 0. */
  tryStep(k: number): number {
    const { x, y } = this.nozzle;
    const dx = x[k + 1] - x[k];
    const dy = y[k + 1] - y[k];
    const toX = this.placeX - x[k];
    const toY = this.placeY - y[k];
    const along = toX * dx + toY * dy;
    const squaredStep = dx * dx + dy * dy;
    const foot = along <= 0 ? 0 : along >= squaredStep ? 1 : along / squaredStep;
    const wayX = foot * dx - toX;
    const wayY = foot * dy - toY;
    if (wayX * wayX + wayY * wayY < this.squaredMiss) {
      this.squaredMiss = wayX * wayX + wayY * wayY;
      this.wayX = wayX;
      this.wayY = wayY;
      this.when = k + foot;
    }
    return along < 0 ? -1 : along > squaredStep ? 1 : 0;
  }
}

/** The way from each probe to the nozzle where it comes closest, and when that is, in samples. NaN if it never does. */
export function closestPasses(
  probes: Probes,
  { from, expected, to, isNearLine, doubtfulMissMm }: SearchRanges,
  { shift, moveIndex }: SampledMotion,
  nozzle: XySeries,
): XySeries & { when: Float64Array } {
  const x = scratchArray(from.length);
  const y = scratchArray(from.length);
  const when = scratchArray(from.length);
  // Made first: code that is compiled in mid-loop is thrown away at anything after it that has not run yet.
  const passes = { x, y, when };
  const finder = new PassFinder(nozzle);
  for (let n = 0; n < from.length; n++) {
    const move = moveIndex[expected[n]];
    finder.begin(probes.x[n] - shift.x[move], probes.y[n] - shift.y[move]);
    for (let k = expected[n], way = 0; k >= from[n] && k < to[n] && isNearLine[k]; k += way) {
      const onward = finder.tryStep(k);
      if (onward === 0 || onward + way === 0) break;
      way = onward;
    }
    if (finder.squaredMiss >= doubtfulMissMm ** 2 || !isOnlyPass(probes, n, finder.squaredMiss))
      for (let k = from[n], end = to[n]; k < end; k++) if (isNearLine[k]) finder.tryStep(k);
    // Along a line, the plastic too may drift from what is due, since only a change of that shows in the width.
    if (finder.squaredMiss >= doubtfulMissMm ** 2 && to[n]) {
      const end = Math.min(to[n] + DRIFT, isNearLine.length - 1);
      for (let k = Math.max(from[n] - DRIFT, 0); k < end; k++) if (isNearLine[k]) finder.tryStep(k);
      // Or it passes after the last sample, which counts as not seen.
      if (finder.squaredMiss >= doubtfulMissMm ** 2 && end < to[n] + DRIFT) finder.begin(NaN, NaN);
    }
    x[n] = finder.wayX;
    y[n] = finder.wayY;
    when[n] = finder.when;
  }
  return passes;
}

/** Plastic that arrives early or late makes the line wider or narrower, by `mmPerFlow` for each mm of filament per mm. */
export function widthErrors(
  probes: Probes,
  when: Float64Array,
  plastic: Float64Array,
  mmPerFlow: number,
): Float64Array {
  const surplus = scratchArray(when.length);
  for (let n = 0; n < when.length; n++) {
    const k = Math.floor(when[n]) || 0;
    const next = Math.min(k + 1, plastic.length - 1);
    surplus[n] = plastic[k] + (when[n] - k) * (plastic[next] - plastic[k]) - probes.extruded[n];
  }
  const widths = scratchArray(when.length).fill(NaN);
  const scale = mmPerFlow / (2 * SPREAD_PROBES * PROBE_SPACING_MM);
  for (let n = SPREAD_PROBES; n < when.length - SPREAD_PROBES; n++) {
    if (probes.line[n - SPREAD_PROBES] === probes.line[n + SPREAD_PROBES])
      widths[n] = scale * (surplus[n + SPREAD_PROBES] - surplus[n - SPREAD_PROBES]);
  }
  return widths;
}
