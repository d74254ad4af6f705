// Shares a stroke's filament among its moves, by the sliced path's progress.
import type { Move } from '../gcode/moves.js';
import { nearest } from '../math/numbers.js';
import type { Profile } from '../../profile/schema.js';
import { FILAMENT_UNITS } from './output-moves.js';
import { extrudesTooMuch, mostFilamentPerMm } from '../plan/planned-move.js';
import type { MovePoints } from './move-points.js';

/** Stays clear of Klipper's limit, whatever rounding does. */
const ALLOWED_PART = 0.98;

export class FilamentMeter {
  /** In units, since the stroke began. */
  private extruded = 0;
  private retracted = 0;
  private wasRetracting = false;
  private readonly mostPerMm: number;
  /** Once the stroke itself is over the limit, holding filament back would only put it in the wrong place. */
  private isOverLimit = false;

  constructor(private readonly extruder: Profile['extruder']) {
    this.mostPerMm = mostFilamentPerMm(extruder);
  }

  /** Takes note of a sliced move that the next moves will carry. */
  inspect(move: Move): void {
    this.isOverLimit ||= extrudesTooMuch(move, this.extruder);
  }

  /** The most filament, after the flow factor, that Klipper accepts on a move of this length. */
  mostFor(lengthMm: number): number {
    return ALLOWED_PART * this.mostPerMm * Math.max(lengthMm, this.extruder.nozzle_diameter);
  }

  /** Gives a move that ends on `knot` its filament. */
  load(move: Move, { extruded, retracted }: MovePoints, knot: number): void {
    const most = this.mostFor(Math.sqrt(move.dx * move.dx + move.dy * move.dy)) / move.settings.flowFactor;
    move.extrusion = this.take(extruded[knot], retracted[knot], most);
  }

  /** The filament for the next move, given the totals due by its end. A move only pushes or only pulls. */
  take(extrudedDue: number, retractedDue: number, mostMm: number): number {
    const push = nearest(extrudedDue * FILAMENT_UNITS) - this.extruded;
    const pull = nearest(retractedDue * FILAMENT_UNITS) - this.retracted;
    this.wasRetracting = pull > 0 && (this.wasRetracting || push <= 0);
    if (this.wasRetracting) {
      this.retracted += pull;
      return -pull / FILAMENT_UNITS;
    }
    const units = this.isOverLimit ? push : Math.min(push, Math.floor(mostMm * FILAMENT_UNITS));
    this.extruded += units;
    return units / FILAMENT_UNITS;
  }

  /** Ends the stroke, and returns the filament that no move has carried. */
  finish(extrudedDue: number, retractedDue: number): number {
    const owed = extrudedDue - retractedDue - (this.extruded - this.retracted) / FILAMENT_UNITS;
    this.extruded = this.retracted = 0;
    this.wasRetracting = this.isOverLimit = false;
    return owed;
  }
}
