// Shares a stroke's filament among its moves, by the sliced path's progress.
import type { Move } from '../gcode/moves.js';
import { nearest } from '../math/nearest.js';
import type { Profile } from '../../profile/schema.js';
import { FILAMENT_STEPS } from './text/move-lines.js';
import type { MovePoints } from './move-points.js';

/** Stays clear of Klipper's limit, whatever rounding does. */
const ALLOWED_PART = 0.98;

export class FilamentMeter {
  /** In steps, since the stroke began. */
  private laid = 0;
  private retracted = 0;
  private wasRetracting = false;
  private readonly mostPerMm: number;
  /** Once the stroke itself is over the limit, holding filament back would only put it in the wrong place. */
  private isOverLimit = false;
  private hasWarned = false;

  constructor(
    private readonly extruder: Profile['extruder'],
    private readonly warn: (message: string) => void,
  ) {
    const filamentArea = Math.PI * (extruder.filament_diameter / 2) ** 2;
    this.mostPerMm = extruder.max_extrude_cross_section / filamentArea;
  }

  /** Takes note of a sliced move that the next moves will carry. */
  inspect({ dx, dy, dz, extrusion, settings, lineNumber }: Move): void {
    const carrying = (extrusion * settings.flowFactor) / this.mostPerMm;
    if (carrying <= this.extruder.nozzle_diameter || carrying * carrying <= dx * dx + dy * dy + dz * dz)
      return;
    this.isOverLimit = true;
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.warn(
      `Line ${lineNumber} extrudes more than the profile's max_extrude_cross_section allows, which Klipper would refuse as sliced. Check the file and the profile.`,
    );
  }

  /** The most filament, after the flow factor, that Klipper accepts on a move of this length. */
  mostFor(lengthMm: number): number {
    return ALLOWED_PART * this.mostPerMm * Math.max(lengthMm, this.extruder.nozzle_diameter);
  }

  /** Gives a move that ends on `knot` its filament. */
  load(move: Move, { laid, retracted }: MovePoints, knot: number): void {
    const most = this.mostFor(Math.sqrt(move.dx * move.dx + move.dy * move.dy)) / move.settings.flowFactor;
    move.extrusion = this.take(laid[knot], retracted[knot], most);
  }

  /** The filament for the next move, given the totals due by its end. A move only pushes or only pulls. */
  take(laidDue: number, retractedDue: number, mostMm: number): number {
    const push = nearest(laidDue * FILAMENT_STEPS) - this.laid;
    const pull = nearest(retractedDue * FILAMENT_STEPS) - this.retracted;
    this.wasRetracting = pull > 0 && (this.wasRetracting || push <= 0);
    if (this.wasRetracting) {
      this.retracted += pull;
      return -pull / FILAMENT_STEPS;
    }
    const steps = this.isOverLimit ? push : Math.min(push, Math.floor(mostMm * FILAMENT_STEPS));
    this.laid += steps;
    return steps / FILAMENT_STEPS;
  }

  /** Ends the stroke, and returns the filament that no move has carried. */
  finish(laidDue: number, retractedDue: number): number {
    const owed = laidDue - retractedDue - (this.laid - this.retracted) / FILAMENT_STEPS;
    this.laid = this.retracted = 0;
    this.wasRetracting = this.isOverLimit = false;
    return owed;
  }
}
