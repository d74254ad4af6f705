// A visit to a printer for measuring: where each axis is tested, asking before it moves, and lending it out.
import type { PrinterSocket } from '../../host/socket.js';
import { type TestHead, withTestHead } from '../../host/test-head.js';
import { type Measure, withTestRig } from '../../host/test-rig.js';
import { type TestSite, findTestSite } from '../../host/test-site.js';
import type { PrinterSettings } from '../../klipper/config/printer-config.js';
import type { Profile } from '../../profile/schema.js';
import { AXIS_NAMES, type AxisName } from '../../calibrate/captures/capture.js';
import { type AskingHooks, requireYes } from './hooks.js';

export interface SessionScope {
  /** By default both. */
  axis?: AxisName;
  /** In mm. By default the one of `probe_points`. */
  heights?: readonly number[];
  motors?: Profile['motors'];
}

/** The part that an axis moves, or the one that it moves against. */
export type SensedPart = 'moving' | 'still';

export class LiveSession {
  /** The site whose moving part the accelerometer is known to be on. */
  private lastSite?: TestSite;

  private constructor(
    private readonly socket: PrinterSocket,
    readonly sites: readonly TestSite[],
    readonly settings: PrinterSettings,
    readonly hooks: AskingHooks,
  ) {
    this.lastSite = sites[0];
  }

  /** Moves nothing. */
  static async open(
    socket: PrinterSocket,
    settings: PrinterSettings,
    { axis: only, heights, motors }: SessionScope,
    hooks: AskingHooks,
  ): Promise<LiveSession> {
    const sites = (only ? [only] : AXIS_NAMES).flatMap((axis) =>
      (heights ?? [undefined]).map((height) => findTestSite(socket, settings, { axis, height, motors })),
    );
    return new LiveSession(socket, await Promise.all(sites), settings, hooks);
  }

  /** Whether the bed may be the part that moves in Y. */
  get bedMayMove(): boolean {
    return /cartesian|corexz/.test(this.settings.sections.printer.kinematics);
  }

  get isCoreXY(): boolean {
    return /^(limited_)?corexy$/.test(this.settings.sections.printer.kinematics);
  }

  /** `actions` say what each axis will do. Throws unless the user agrees. */
  async askToMove(actions: readonly string[]): Promise<void> {
    const { printer } = this.socket;
    const [x, y] = this.sites[0].point;
    const heights = new Set(this.sites.map(({ point }) => `Z${point[2]}`));
    const axes = new Set(
      this.sites.map(({ axis, sensor }) => `${axis.toUpperCase()} (sensor: ${printer.quote(sensor)})`),
    );
    const plan =
      `${printer.subject} will home if it needs to, and go to X${x} Y${y} ${[...heights].join(', ')}.\n` +
      `There ${[...axes].join(' and then ')} will ${actions.join(', and ')}.`;
    const { x: forX, y: forY } = this.settings.sweep.accelerometers;
    const isShared = this.bedMayMove && forX?.section === forY?.section;
    const place = isShared ? `on the part that moves in ${this.sites[0].axis.toUpperCase()}` : 'in place';
    await requireYes(this.hooks, `Is the bed clear and the accelerometer fixed ${place}?`, plan);
  }

  /**
   * Lends `work` the axis of `site`, with shaping off, and puts the printer's settings back afterwards.
   * For the still `part`, it is the caller who has the sensor moved there.
   */
  async withAxis<Result>(
    site: TestSite,
    label: string,
    work: (measure: Measure, onProgress: (fraction: number) => void) => Promise<Result>,
    part: SensedPart = 'moving',
  ): Promise<Result> {
    const {
      signal = new AbortController().signal,
      onActivity,
      onProgress,
      onWarning = () => {},
    } = this.hooks;
    // Where the bed may move in Y, one accelerometer has to serve in two places.
    const last = this.lastSite;
    const mustMove = !last || (this.bedMayMove && site.axis !== last.axis && site.sensor === last.sensor);
    if (part === 'moving' && mustMove)
      await requireYes(
        this.hooks,
        `Is the accelerometer on the part that moves in ${site.axis.toUpperCase()}?`,
      );
    this.lastSite = part === 'moving' ? site : undefined;

    onActivity?.(label);
    return withTestRig(this.socket, site, { signal, onWarning }, (measure) =>
      work(measure, (fraction) => onProgress?.(fraction, label)),
    );
  }

  /** Lends `work` the whole head at `site`, with the sensor where it is, and puts the printer's settings back afterwards. */
  withHead<Result>(
    site: TestSite,
    label: string,
    work: (head: TestHead, onProgress: (fraction: number) => void) => Promise<Result>,
  ): Promise<Result> {
    const { hooks } = this;
    hooks.onActivity?.(label);
    return withTestHead(this.socket, site, hooks, (head) =>
      work(head, (fraction) => hooks.onProgress?.(fraction, label)),
    );
  }
}
