// Notes where a print is not simply compensated: the stops for macros, and what prints as sliced.
import { type PassedLine, commandOf, laysFilament } from '../gcode/moves.js';
import type { OutputLine, OutputMove } from './output-moves.js';

export interface Stops {
  command: string;
  count: number;
  /** How many of them broke a printed line. */
  inLines: number;
  /** The time for which Klipper holds the head still at them, which the summary's time includes. */
  seconds: number;
}

export interface PrintNotes {
  /** The commands that the printer was handed back for in mid-print, the costliest first. */
  stops: Stops[];
  /** The toolheads that have no model, and so print as sliced with their own shaper. */
  slicedToolheads: string[];
  /** Why other lines stay as sliced, each reason with its share of the print's filament, the largest first. */
  asSliced: { reason: string; share: number }[];
}

/** Bounds memory. Further names are counted together. */
const MOST_COMMANDS = 100;

export class NoteTaker {
  private readonly stops = new Map<string, Stops>();
  private readonly slicedToolheads = new Set<string>();
  /** The filament laid in mm, in all and as sliced for each reason. */
  private extruded = 0;
  private readonly extrudedAsSliced = new Map<string, number>();
  private hasPrinted = false;
  private wasLaying = false;
  /** A handover that counts as a stop once the print goes on. */
  private open: { command: string; inLine: boolean } | undefined;
  /** The stop that the pauses belong to, and those since it began. */
  private latest: Stops | undefined;
  private pausedSeconds = 0;
  private isHandedOver = false;

  add(item: OutputMove | OutputLine): void {
    if (item.kind === 'line' && item.line.effect === 'foreign') this.handover(item.line);
    if (this.isHandedOver) this.pausedSeconds += item.pauseSeconds;
    if (item.kind === 'move') this.move(item);
  }

  private move({ move, sliced, isCompensated }: OutputMove): void {
    this.isHandedOver &&= !isCompensated;
    if (laysFilament(move)) this.extruded += move.extrusion;
    this.wasLaying = laysFilament(sliced);
    if (!this.wasLaying) {
      if (this.open) this.open.inLine = false;
      return;
    }
    this.hasPrinted = true;
    if (!this.open) return;
    const command =
      this.stops.size < MOST_COMMANDS || this.stops.has(this.open.command) ? this.open.command : 'others';
    this.latest = this.stops.get(command) ?? { command, count: 0, inLines: 0, seconds: 0 };
    this.stops.set(command, this.latest);
    this.latest.count++;
    if (this.open.inLine) this.latest.inLines++;
    this.open = undefined;
  }

  private handover(line: PassedLine): void {
    this.isHandedOver = true;
    const { presumedMoves, settings, asSliced } = line;
    if (presumedMoves) {
      const extruded = presumedMoves.filter(laysFilament).reduce((sum, move) => sum + move.extrusion, 0);
      const lays = extruded > 0;
      this.extruded += extruded;
      if (lays && asSliced)
        this.extrudedAsSliced.set(asSliced, (this.extrudedAsSliced.get(asSliced) ?? 0) + extruded);
      if (this.open) this.open.inLine &&= lays;
      if (lays && settings.toolhead && !settings.toolhead.profile)
        this.slicedToolheads.add(settings.toolhead.name);
    } else if (this.hasPrinted && !this.open) {
      this.countPauses();
      this.open = { command: commandOf(line), inLine: this.wasLaying };
    }
  }

  finish(): PrintNotes {
    this.countPauses();
    return {
      stops: [...this.stops.values()].sort((a, b) => b.seconds - a.seconds || b.count - a.count),
      slicedToolheads: [...this.slicedToolheads],
      asSliced: [...this.extrudedAsSliced]
        .map(([reason, extruded]) => ({ reason, share: extruded / this.extruded }))
        .sort((a, b) => b.share - a.share),
    };
  }

  private countPauses(): void {
    if (this.latest) this.latest.seconds += this.pausedSeconds;
    [this.latest, this.pausedSeconds] = [undefined, 0];
  }
}
