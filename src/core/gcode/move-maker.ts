// Turns the words of a motion command into straight moves, and refuses moves that no printer makes.
import { LineFault } from './line-fault.js';
import type { MoveWords } from './move-words.js';
import { type Arc, arcPoints, unsupportedArc } from './arcs.js';
import type { Coordinate, PrinterState } from './state/printer-state.js';
import type { InputPlace, Move } from './moves.js';

const KLIPPER_STARTING_FEED = 1500;
/** Klipper takes less than this as no movement. */
const NEGLIGIBLE_MM = 1e-9;
const FARTHEST_XY_MM = 10_000;
/** Belt printers count Z along the belt. */
const FARTHEST_Z_MM = 100_000;
const MOST_FILAMENT_MM = 10_000;
const LONGEST_MOVE_SECONDS = 3600;

const pastLimit = (what: string): LineFault =>
  new LineFault(`the move ${what}, which is past the limit. Correct the line or slice the file again.`);

const significant = (distance: number): number => (Math.abs(distance) < NEGLIGIBLE_MM ? 0 : distance);

export class MoveMaker {
  constructor(
    private readonly state: PrinterState,
    private readonly arcResolution: number,
    /** The line being read. */
    private readonly place: Readonly<InputPlace>,
  ) {}

  /** Whether the move starts from a known place on every axis that matters to it. */
  startIsKnown(words: MoveWords, arc?: Arc): boolean {
    const { x, y, z, e } = this.state;
    // Even a relative Z needs its start, since compensated moves are written in absolute coordinates.
    const needsZ = !Number.isNaN(words.z) || (arc !== undefined && arc.plane !== 'G17');
    const needsE = !Number.isNaN(words.e) && !this.extrudesRelatively();
    return x.known && y.known && (z.known || !needsZ) && (e.known || !needsE);
  }

  /** Carries out a G0 or G1. Returns nothing if it moves nothing. */
  straight(words: MoveWords): Move | undefined {
    const { x, y, z } = this.state;
    const extrusion = this.takeFeedAndFilament(words);
    return this.moveTo(this.aim(x, words.x), this.aim(y, words.y), this.aim(z, words.z), extrusion);
  }

  /** Carries out a G2 or G3. */
  arc(words: MoveWords, arc: Arc): Move[] {
    const { x, y, z, settings } = this.state;
    if (!settings.absolute) throw unsupportedArc('in relative coordinates');
    const extrusion = this.takeFeedAndFilament(words);
    const to = [this.aim(x, words.x), this.aim(y, words.y), this.aim(z, words.z)];
    const points = arcPoints(arc, [x.value, y.value, z.value], to, this.arcResolution);
    const moves = points.map((end) => this.moveTo(end[0], end[1], end[2], extrusion / points.length));
    return moves.filter((move) => move !== undefined);
  }

  private extrudesRelatively(): boolean {
    const { settings } = this.state;
    return settings.relativeExtrusion || !settings.absolute;
  }

  /** Where `word` sends the axis. */
  private aim(axis: Coordinate, word: number): number {
    if (Number.isNaN(word)) return axis.value;
    if (!this.state.settings.absolute) return axis.value + word;
    axis.known = true;
    return word;
  }

  /** Returns the filament that the command feeds. */
  private takeFeedAndFilament(words: MoveWords): number {
    const { state } = this;
    if (words.f <= 0)
      throw new LineFault('Klipper needs a feed above zero. Correct the speed in the slicer.');
    if (words.f > 0) state.feed = words.f;
    if (Number.isNaN(words.e)) return 0;
    const { e } = state;
    const relative = this.extrudesRelatively();
    const extrusion = significant(relative ? words.e : words.e - e.value);
    const tooMuch = Math.abs(extrusion) > MOST_FILAMENT_MM;
    if (tooMuch && (relative || e.known)) throw pastLimit(`feeds over ${MOST_FILAMENT_MM} mm of filament`);
    e.value = relative ? e.value + words.e : words.e;
    e.known ||= !relative;
    // From an unknown E coordinate, so much filament only shows that a macro did change it.
    return tooMuch ? 0 : extrusion;
  }

  private moveTo(toX: number, toY: number, toZ: number, extrusion: number): Move | undefined {
    if (Math.abs(toX) > FARTHEST_XY_MM || Math.abs(toY) > FARTHEST_XY_MM) {
      throw pastLimit(`ends over ${FARTHEST_XY_MM} mm from the origin`);
    }
    if (Math.abs(toZ) > FARTHEST_Z_MM) throw pastLimit(`ends over ${FARTHEST_Z_MM} mm from the origin`);
    const { x, y, z, settings, feed } = this.state;
    const { lineNumber, inputStart, inputEnd } = this.place;
    const move: Move = {
      x: x.value,
      y: y.value,
      z: z.value,
      dx: significant(toX - x.value),
      dy: significant(toY - y.value),
      dz: significant(toZ - z.value),
      extrusion,
      speed: ((feed ?? KLIPPER_STARTING_FEED) / 60) * settings.speedFactor,
      settings,
      lineNumber,
      inputStart,
      inputEnd,
      linesBefore: undefined,
    };
    x.value = toX;
    y.value = toY;
    z.value = toZ;
    const length =
      Math.sqrt(move.dx * move.dx + move.dy * move.dy + move.dz * move.dz) || Math.abs(extrusion);
    if (!length) return undefined;
    const { velocity, accel } = settings.limits;
    if (length > LONGEST_MOVE_SECONDS * Math.min(move.speed, velocity, (accel * LONGEST_MOVE_SECONDS) / 4)) {
      throw pastLimit(`takes over ${LONGEST_MOVE_SECONDS} s`);
    }
    return move;
  }
}
