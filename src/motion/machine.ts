// Follows a G-code file as Klipper does, and turns its lines into moves and passed lines.
import type { Profile } from '../profile/schema.js';
import { configuredShaperFrequencies } from '../profile/shaper-switch.js';
import type { LineEffect, ModalState, Move, PassedLine, Settings, StepSink } from './steps.js';

const HARMLESS =
  /^(M(73|10[467]|117|140)|G(17|21)|SET_PRINT_STATS_INFO|SET_PRESSURE_ADVANCE|EXCLUDE_OBJECT_DEFINE)$/;

export class Machine {
  private settings: Settings;
  private position = [0, 0, 0, 0];
  private known = [false, false, false, false];
  private feed: number | undefined;
  private lineNumber = 0;

  constructor(
    private readonly profile: Profile,
    private readonly sink: StepSink,
  ) {
    const { printer } = profile;
    this.settings = {
      absolute: true,
      relativeExtrusion: false,
      limits: {
        velocity: printer.max_velocity,
        accel: printer.max_accel,
        squareCornerVelocity: printer.square_corner_velocity,
        minimumCruiseRatio: printer.minimum_cruise_ratio,
      },
      speedFactor: 1,
      flowFactor: 1,
      originX: 0,
      originY: 0,
      shaper: configuredShaperFrequencies(profile),
    };
  }

  /** Says that the file is over, and returns the state that it leaves. */
  end(): ModalState {
    return this.modalState();
  }

  private modalState(): ModalState {
    return {
      settings: this.settings,
      feed: this.feed,
      filament: this.known[3] ? this.position[3] : undefined,
    };
  }

  /** Takes the next line, without its line feed. */
  read(text: string): void {
    this.lineNumber++;
    const [name, ...rest] = text.split(';')[0].trim().toUpperCase().split(/\s+/);
    const words = Object.fromEntries(
      rest
        .map((word) => (word.includes('=') ? word.split('=') : [word[0], word.slice(1)]))
        .map(([k, v]) => [k, Number(v)]),
    ) as Record<string, number | undefined>;
    const before = this.modalState();
    const pass = (effect: LineEffect, more?: Partial<PassedLine>): void =>
      this.sink.line({ text, lineNumber: this.lineNumber, effect, settings: this.settings, ...more });
    const { limits } = this.settings;
    if (!name || HARMLESS.test(name)) return pass('none');
    if (/^G[0-3]$/.test(name)) {
      this.feed = words.F ?? this.feed;
      const certain = this.known[0] && this.known[1] && (words.Z === undefined || this.known[2]);
      const moves = this.travel(name, words);
      if (!certain) return pass('foreign', { before, presumedMoves: moves });
      return moves.length ? moves.forEach((move) => this.sink.move(move)) : pass('idle');
    }
    if (/^EXCLUDE_OBJECT_(START|END)$/.test(name)) return pass('object');
    if (name === 'G90' || name === 'G91') this.settings = { ...this.settings, absolute: name === 'G90' };
    if (name === 'M82' || name === 'M83')
      this.settings = { ...this.settings, relativeExtrusion: name === 'M83' };
    if (/^(G9[01]|M8[23])$/.test(name)) return pass('modes');
    if (name === 'G92') {
      [this.position[3], this.known[3]] = [words.E ?? 0, true];
      return pass('none');
    }
    if (name === 'M204' || name === 'SET_VELOCITY_LIMIT') {
      const changed = {
        velocity: words.VELOCITY ?? limits.velocity,
        accel: words.ACCEL ?? words.S ?? limits.accel,
        squareCornerVelocity: words.SQUARE_CORNER_VELOCITY ?? limits.squareCornerVelocity,
        minimumCruiseRatio: words.MINIMUM_CRUISE_RATIO ?? limits.minimumCruiseRatio,
      };
      this.settings = { ...this.settings, limits: changed };
      return pass(rest.length === 1 && (words.ACCEL ?? words.S) ? 'accel' : 'limits');
    }
    if (/^(G4|M400|M109|M190)$/.test(name))
      return pass('stop', { haltsKlipper: true, seconds: (words.P ?? 0) / 1000 });
    const placed = name === 'SET_KINEMATIC_POSITION';
    this.known.fill(placed);
    if (placed)
      [...'XYZ'].forEach((word, axis) => (this.position[axis] = words[word] ?? this.position[axis]));
    pass('foreign', { before, haltsKlipper: placed || name === 'G28' || name === 'SET_INPUT_SHAPER' });
  }

  private travel(name: string, words: Record<string, number | undefined>): Move[] {
    const { absolute, relativeExtrusion } = this.settings;
    const from = this.position;
    const to = [...'XYZE'].map((word, axis) => {
      const value = words[word];
      if (value === undefined) return from[axis];
      const relative = !absolute || (axis === 3 && relativeExtrusion);
      this.known[axis] ||= !relative;
      return relative ? from[axis] + value : value;
    });
    const points = [to];
    if (name === 'G2' || name === 'G3') {
      const [i, j] = [words.I ?? 0, words.J ?? 0];
      const [ex, ey] = [to[0] - (from[0] + i), to[1] - (from[1] + j)];
      let turn = Math.atan2(-i * ey + j * ex, -i * ex - j * ey);
      if (turn < 0) turn += 2 * Math.PI;
      if (name === 'G2') turn -= 2 * Math.PI;
      if (!turn && from[0] === to[0] && from[1] === to[1]) turn = 2 * Math.PI;
      const length = Math.hypot(Math.hypot(i, j) * turn, to[2] - from[2]);
      const count = Math.floor(length / (this.profile.gcode_arcs?.resolution ?? 1));
      for (let k = count - 1; k >= 1; k--) {
        const [cos, sin] = [Math.cos((turn * k) / count), Math.sin((turn * k) / count)];
        const [z, e] = [2, 3].map((axis) => from[axis] + ((to[axis] - from[axis]) * k) / count);
        points.unshift([from[0] + i - i * cos + j * sin, from[1] + j - i * sin - j * cos, z, e]);
      }
    }
    const moves: Move[] = [];
    for (const point of points) {
      const [x, y, z] = this.position;
      const [dx, dy, dz, extrusion] = point.map((value, axis) => value - this.position[axis]);
      this.position = point;
      const { settings, lineNumber } = this;
      const speed = ((this.feed ?? 1500) / 60) * settings.speedFactor;
      if (dx || dy || dz || extrusion)
        moves.push({ x, y, z, dx, dy, dz, extrusion, speed, settings, lineNumber, linesBefore: undefined });
    }
    return moves;
  }
}
