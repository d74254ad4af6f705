// The user's side of live tuning: asking before the printer moves, showing progress, and Ctrl-C.
import { constants } from 'node:os';
import { UnringError } from '../errors.js';
import type { PrinterSocket } from '../moonraker/socket.js';
import { type Measure, withTestRig } from '../moonraker/test-rig.js';
import type { TestSite } from '../moonraker/test-site.js';
import type { PrinterSettings } from '../profile/printer-config.js';
import { confirm } from './confirm.js';
import { ProgressBar, warn } from './terminal.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export class LiveSession {
  /** The site that the accelerometer was last known to be fixed for. */
  private lastSite: TestSite;

  constructor(
    private readonly socket: PrinterSocket,
    readonly sites: readonly TestSite[],
    readonly settings: PrinterSettings,
    private readonly isAllowed = false,
  ) {
    this.lastSite = sites[0];
  }

  /** `actions` say what each axis will do. Throws unless the user agrees. */
  async askToMove(actions: readonly string[]): Promise<void> {
    const { printer } = this.socket;
    const [x, y] = this.sites[0].point;
    const heights = new Set(this.sites.map(({ point }) => `Z${point[2]}`));
    const axes = new Set(
      this.sites.map(({ axis, sensor }) => `${axis.toUpperCase()} (sensor: ${printer.quote(sensor)})`),
    );
    console.error(
      `${printer.address} will home if it needs to, and go to X${x} Y${y} ${[...heights].join(', ')}.\n` +
        `There ${[...axes].join(' and then ')} will ${actions.join(', and ')}.`,
    );
    await this.ask('Is the bed clear and the accelerometer fixed in place?');
  }

  async withAxis<Result>(
    site: TestSite,
    label: string,
    work: (measure: Measure, onProgress: (fraction: number) => void) => Promise<Result>,
  ): Promise<Result> {
    // Where the bed may move in Y, one accelerometer has to serve in two places.
    const bedMayMove = /cartesian|corexz/.test(this.settings.sections.printer.kinematics);
    if (bedMayMove && site.axis !== this.lastSite.axis && site.sensor === this.lastSite.sensor)
      await this.ask(`Is the accelerometer on the part that moves in ${site.axis.toUpperCase()}?`);
    this.lastSite = site;

    console.error(`${label}...`);
    const bar = new ProgressBar();
    const stopper = new AbortController();
    let exitCode = 0;
    const stop = (signal: (typeof SIGNALS)[number]): void => {
      exitCode = 128 + constants.signals[signal];
      if (stopper.signal.aborted) {
        warn('Left without waiting. Restart Klipper to bring back its limits and input shaper.');
        process.exit(exitCode);
      }
      warn("Stopping, and putting the printer's settings back.");
      stopper.abort();
    };
    SIGNALS.forEach((signal) => process.on(signal, stop));
    try {
      const options = { signal: stopper.signal, onWarning: warn };
      return await withTestRig(this.socket, site, options, (measure) =>
        work(measure, (fraction) => bar.update(fraction)),
      );
    } finally {
      SIGNALS.forEach((signal) => process.off(signal, stop));
      bar.clear();
      if (exitCode) process.exit(exitCode);
    }
  }

  private async ask(question: string): Promise<void> {
    if (!this.isAllowed && !(await confirm(question))) throw new UnringError('Stopped, as you asked.');
  }
}
