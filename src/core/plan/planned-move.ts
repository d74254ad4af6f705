// One move as Klipper's planner sees it: its own limits, its corner with the move before, and its trapezoid.
import type { Profile } from '../../profile/schema.js';
import { axisAccelCap, axisSpeedCap, hasAxisLimits } from './axis-limits.js';
import { obeysAccelToDecel } from '../model/firmware.js';
import { type Limits, type Move, type TimedMove, movesInPlane } from '../gcode/moves.js';

/** Below this length in mm Klipper treats a move as filament only. */
const SHORTEST_PATH = 1e-9;

type Extruder = Profile['extruder'];

export const mostFilamentPerMm = ({ max_extrude_cross_section, filament_diameter }: Extruder): number =>
  max_extrude_cross_section / (Math.PI * (filament_diameter / 2) ** 2);

/** Whether Klipper would refuse this XY move for its cross-section. It lets a tiny amount pass. */
export function extrudesTooMuch({ dx, dy, dz, extrusion, settings }: Move, extruder: Extruder): boolean {
  const carrying = (extrusion * settings.flowFactor) / mostFilamentPerMm(extruder);
  return carrying > extruder.nozzle_diameter && carrying * carrying > dx * dx + dy * dy + dz * dz;
}

/** Its numbers start as NaN and not 0, which would have the engine take them for integers, and compile twice. */
export class PlannedMove implements TimedMove {
  move!: Move;
  length = NaN;
  /** False if only filament moves. */
  hasPath = false;
  /** Each axis's travel per mm of `length`. */
  rateX = NaN;
  rateY = NaN;
  rateZ = NaN;
  rateE = NaN;
  /** The limits that hold for this move, once Z and the extruder are allowed for. */
  topSpeed = NaN;
  accel = NaN;
  /** The lower acceleration by which minimum_cruise_ratio or max_accel_to_decel caps peak speeds. */
  gentleAccel = NaN;
  /** Squared speed at a corner, per unit of corner gentleness. */
  private cornering = NaN;

  startSpeed = NaN;
  cruiseSpeed = NaN;
  endSpeed = NaN;
  accelSeconds = NaN;
  cruiseSeconds = NaN;
  decelSeconds = NaN;
  duration = NaN;

  constructor(move: Move, limits: Limits, profile: Profile) {
    this.describe(move, limits, profile);
  }

  /** Makes this object stand for `move`, so that a hot loop can reuse it. */
  describe(move: Move, limits: Limits, profile: Profile): void {
    const { printer, extruder } = profile;
    const path = Math.sqrt(move.dx * move.dx + move.dy * move.dy + move.dz * move.dz);
    const filament = move.extrusion * move.settings.flowFactor;
    this.move = move;
    this.hasPath = path >= SHORTEST_PATH;
    this.length = this.hasPath ? path : Math.abs(filament);
    const perMm = this.hasPath ? 1 / path : 0;
    this.rateX = move.dx * perMm;
    this.rateY = move.dy * perMm;
    this.rateZ = move.dz * perMm;
    this.rateE = this.hasPath ? filament * perMm : Math.sign(filament);
    this.topSpeed = this.hasPath ? Math.min(move.speed, limits.velocity) : move.speed;
    this.accel = this.hasPath ? limits.accel : extruder.max_extrude_only_accel;
    if (hasAxisLimits(printer) && movesInPlane(move)) {
      const { rateX, rateY } = this;
      this.obey(
        1,
        axisSpeedCap(printer, limits.velocity, rateX, rateY),
        axisAccelCap(printer, limits.accel, rateX, rateY),
      );
    }
    if (this.rateZ) this.obey(Math.abs(this.rateZ), printer.max_z_velocity, printer.max_z_accel);
    if (this.rateE < 0 || (this.rateE > 0 && !(this.hasPath && movesInPlane(move)))) {
      this.obey(Math.abs(this.rateE), extruder.max_extrude_only_velocity, extruder.max_extrude_only_accel);
    }
    const gentle = obeysAccelToDecel(profile)
      ? limits.accelToDecel
      : limits.accel * (1 - limits.minimumCruiseRatio);
    this.gentleAccel = Math.min(this.accel, gentle);
    const square = limits.squareCornerVelocity;
    this.cornering = (square * square * (Math.SQRT2 - 1) * this.accel) / limits.accel;
  }

  private obey(rate: number, axisSpeed: number, axisAccel: number): void {
    this.topSpeed = Math.min(this.topSpeed, axisSpeed / rate);
    this.accel = Math.min(this.accel, axisAccel / rate);
  }

  /** The squared speed that the turn from `before`, and the step in filament flow, allow. */
  cornerSpeed2(before: PlannedMove, flowStepLimit: number): number {
    if (!this.hasPath || !before.hasPath) return 0;
    const flowStep = Math.abs(this.rateE - before.rateE);
    const byFlow = flowStep ? (flowStepLimit / flowStep) ** 2 : Infinity;
    const cosTurn = this.rateX * before.rateX + this.rateY * before.rateY + this.rateZ * before.rateZ;
    const cosHalf = Math.sqrt(Math.max(0.5 + 0.5 * cosTurn, 0));
    const sinHalf = Math.sqrt(Math.max(0.5 - 0.5 * cosTurn, 0));
    if (cosHalf >= 1 || sinHalf === 0) return byFlow;
    const byDeviation = (Math.min(this.cornering, before.cornering) * cosHalf) / (1 - cosHalf);
    // The corner is taken as an arc that may use up half of either move.
    const byArc =
      (0.5 * Math.min(this.length * this.accel, before.length * before.accel) * cosHalf) / sinHalf;
    return Math.min(byFlow, byDeviation, byArc);
  }

  setSpeeds(start: number, cruise: number, end: number): void {
    this.startSpeed = start;
    this.cruiseSpeed = cruise;
    this.endSpeed = end;
    this.accelSeconds = (cruise - start) / this.accel;
    this.decelSeconds = (cruise - end) / this.accel;
    const ramps = 0.5 * ((start + cruise) * this.accelSeconds + (end + cruise) * this.decelSeconds);
    this.cruiseSeconds = (this.length - ramps) / cruise;
    this.duration = this.accelSeconds + this.cruiseSeconds + this.decelSeconds;
  }

  distanceAt(seconds: number): number {
    if (seconds < this.accelSeconds) return seconds * (this.startSpeed + 0.5 * this.accel * seconds);
    const left = this.duration - seconds;
    if (left < this.decelSeconds) return this.length - left * (this.endSpeed + 0.5 * this.accel * left);
    return this.cruiseSpeed * seconds - 0.5 * (this.cruiseSpeed - this.startSpeed) * this.accelSeconds;
  }
}
