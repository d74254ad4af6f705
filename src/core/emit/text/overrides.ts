// Keeps track of what the output has changed on the printer, and puts it back.
import { formatNumber } from '../../gcode/format-number.js';
import { COMPENSATED_FLAG, PASS_TAG, SLICED_TAG, SPEED_TAG } from '../../gcode/markers.js';
import { LIMIT_NAMES } from '../../gcode/limits.js';
import {
  type Limits,
  type ModalState,
  type PassedLine,
  type Settings,
  limitsWith,
} from '../../gcode/moves.js';
import type { ShaperFrequencies } from '../../model/own-shaper.js';
import type { OutputBuffer } from './output-buffer.js';

/** Klipper's feed before any F word, in mm/min. */
const FIRST_FEED = 1500;
const UNKNOWN: Limits = {
  velocity: NaN,
  accel: NaN,
  squareCornerVelocity: NaN,
  minimumCruiseRatio: NaN,
  accelToDecel: NaN,
  macroCap: undefined,
};
/** Stands for the file's own limits. */
const UNTOUCHED = limitsWith(UNKNOWN, {});

export function shaperParameters(shaper: ShaperFrequencies, scale = 1): string {
  return Object.entries(shaper)
    .map(([name, hz]) => ` ${name}=${formatNumber(hz * scale, 6)}`)
    .join('');
}

/** Every limit, as parameters of SET_VELOCITY_LIMIT. Each firmware takes the cruise limit that it knows. */
export const limitParameters = (limits: Limits): string =>
  LIMIT_NAMES.map(({ key, parameter }) => ` ${parameter}=${formatNumber(limits[key], 7)}`).join('');

export class Overrides {
  /** Set it to have the next compensated move state all its limits, for a print that is resumed from there. */
  isRestatementDue = true;
  /** The limits that we set in place of the file's. A field that the file has set since is NaN. */
  private limits = UNTOUCHED;
  /** Whether the printer's input shaper is switched off. */
  private compensating = false;
  /** Whether the macros have been told that the changes under way are the file's, and not the user's. */
  private isPassing = false;
  /** Whether we have set G90, M83 and a feed, and whether the first two still hold. */
  private modes: 'untouched' | 'ours' | 'disturbed' = 'untouched';

  constructor(
    private readonly output: OutputBuffer,
    /** M220, as a ratio. */
    private speedFactor = 1,
  ) {}

  /** Whether the file's own modes and feed are in force. */
  get modesAreUntouched(): boolean {
    return this.modes === 'untouched';
  }

  /** Has the next move state our modes again. */
  disturbModes(): void {
    if (this.modes === 'ours') this.modes = 'disturbed';
  }

  /** Prepares for a move in absolute coordinates with relative filament. */
  useOurModes(): void {
    if (this.modes === 'ours') return;
    this.output.line('G90');
    this.output.line('M83');
    this.modes = 'ours';
  }

  /** Prepares for a compensated move: no input shaper, and limits that let Klipper keep our timing. */
  compensate(limits: Limits, settings: Settings): void {
    if (!this.compensating || this.isRestatementDue) this.restate(limits, settings);
    else if (limits !== this.limits) this.useLimits(limits);
  }

  private restate(limits: Limits, settings: Settings): void {
    if (!this.compensating) this.switchShaper(settings.shaper, 0);
    this.isRestatementDue = false;
    this.limits = UNTOUCHED;
    const sliced = `${formatNumber(settings.limits.velocity, 7)},${formatNumber(settings.limits.accel, 7)}`;
    this.useLimits(
      limits,
      ` ${COMPENSATED_FLAG}=1 ${SLICED_TAG}=${sliced}${shaperParameters(settings.shaper)}`,
    );
    this.compensating = true;
  }

  /** Prepares for a move of Z, which must not inherit our fast corners. */
  useFileLimits(settings: Settings): void {
    if (this.limits !== UNTOUCHED) this.useLimits(settings.limits);
  }

  /** Whether a line would only set limits that ours replace. They are stated again wherever the file's own apply. */
  replaces(line: PassedLine): boolean {
    return this.compensating && Boolean(line.onlySetsLimits);
  }

  /** Takes note of what a line of the file changes, just before it is written. */
  follow({ effect, settings }: PassedLine): void {
    const changesSpeed = settings.speedFactor !== this.speedFactor;
    this.speedFactor = settings.speedFactor;
    if (effect === 'modes') this.disturbModes();
    if (this.limits === UNTOUCHED || !(changesSpeed || effect === 'accel' || effect === 'limits')) return;
    const { velocity } = this.limits;
    if (this.compensating && !this.isPassing && velocity) {
      this.output.line(`SET_VELOCITY_LIMIT VELOCITY=${formatNumber(velocity, 7)} ${PASS_TAG}=1`);
      this.isPassing = true;
    }
    this.limits = effect === 'limits' ? UNKNOWN : limitsWith(this.limits, { accel: NaN });
  }

  /** Gives the printer back as the file expects it. `limits` may be lower than the file's own. */
  restore({ settings, feed, filament }: ModalState, limits = settings.limits): void {
    if (this.compensating) {
      this.limits = UNTOUCHED;
      this.useLimits(limits, ` ${COMPENSATED_FLAG}=0`);
      this.switchShaper(settings.shaper, 1);
      this.compensating = false;
    } else if (this.limits !== UNTOUCHED || limits !== settings.limits) this.useLimits(limits);
    if (limits === settings.limits) this.limits = UNTOUCHED;
    if (this.modes === 'untouched') return;
    this.output.line(`G1 F${formatNumber(feed ?? FIRST_FEED, 6)}`);
    if (!settings.absolute) this.output.line('G91');
    if (!settings.relativeExtrusion) this.output.line('M82');
    // Under M83 too: a G92 in mid-stroke ran while the filament led or lagged, and a macro may read the coordinate.
    if (filament !== undefined) this.output.line(`G92 E${formatNumber(filament, 6)}`);
    this.modes = 'untouched';
  }

  private useLimits(wanted: Limits, suffix = ''): void {
    if (this.limits === wanted) return;
    const changes = LIMIT_NAMES.filter(({ key }) => this.limits[key] !== wanted[key]);
    this.limits = wanted;
    if (!changes.length) return;
    const isOnlyAccel = changes.length === 1 && changes[0].key === 'accel';
    const words = isOnlyAccel ? ` ACCEL=${formatNumber(wanted.accel, 7)}` : limitParameters(wanted);
    this.output.line(
      `SET_VELOCITY_LIMIT${words}${suffix} ${SPEED_TAG}=${formatNumber(100 * this.speedFactor, 6)}`,
    );
    this.isPassing = false;
  }

  private switchShaper(shaper: ShaperFrequencies, scale: 0 | 1): void {
    const parameters = shaperParameters(shaper, scale);
    if (parameters) this.output.line(`SET_INPUT_SHAPER${parameters}`, 0, true);
  }
}
