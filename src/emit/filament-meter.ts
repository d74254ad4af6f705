// Shares a stroke's filament among its moves, by the sliced path's progress.
import { nearest } from '../math/nearest.js';
import type { Profile } from '../profile/schema.js';
import { FILAMENT_STEPS } from './gcode-writer.js';

/** Stays clear of Klipper's limit, whatever rounding does. */
const ALLOWED_PART = 0.98;

export class FilamentMeter {
  /** In steps, since the stroke began. */
  private laid = 0;
  private retracted = 0;
  private wasRetracting = false;
  private readonly mostPerMm: number;

  constructor(private readonly extruder: Profile['extruder']) {
    const filamentArea = Math.PI * (extruder.filament_diameter / 2) ** 2;
    this.mostPerMm = (ALLOWED_PART * extruder.max_extrude_cross_section) / filamentArea;
  }

  /** The most filament, after the flow factor, that Klipper accepts on a move of this length. */
  mostFor(lengthMm: number): number {
    return this.mostPerMm * Math.max(lengthMm, this.extruder.nozzle_diameter);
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
    const steps = Math.min(push, Math.floor(mostMm * FILAMENT_STEPS));
    this.laid += steps;
    return steps / FILAMENT_STEPS;
  }

  /** Ends the stroke, and returns the filament that no move has carried. */
  finish(laidDue: number, retractedDue: number): number {
    const owed = laidDue - retractedDue - (this.laid - this.retracted) / FILAMENT_STEPS;
    this.laid = this.retracted = 0;
    this.wasRetracting = false;
    return owed;
  }
}
