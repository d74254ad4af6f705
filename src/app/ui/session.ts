// One visit from connecting to printing. The server holds it, so a reloaded page or a second device carries on.
import { EventEmitter } from 'node:events';
import { existsSync } from 'node:fs';
import { describeFailure, UnringError } from '../../core/errors.js';
import { withConnection, requireReady } from '../../host/connect.js';
import { Printer, PrinterError } from '../../host/printer.js';
import { queryStatus } from '../../host/status.js';
import {
  findSetup,
  isBundled,
  makeDefault,
  newCapturesProfilePath,
  profilePathFor,
} from '../../profile/saved-setups.js';
import type { PrinterAccess } from '../workflows/jobs/jobs.js';
import { runJob } from '../workflows/jobs/run-job.js';
import type { Finding, SetupHooks } from '../workflows/setup/findings.js';
import { fitDropped } from './dropped-captures.js';
import { HttpError } from './http-error.js';
import { SlicedFile } from './sliced-file.js';
import type { Mode, PageState } from './state.js';
import { Tasks } from './tasks.js';
import { Uploads, discard } from './uploads.js';
import { readPrinterSettings } from '../../host/printer-settings.js';
import { whyNotPrint } from '../../core/model/do-not-print.js';
import { loadProfile } from '../../profile/load.js';
import { longAgo } from '../../profile/profile-age.js';
import { whole } from '../../advice/report/wording.js';
import { slicerLine } from '../workflows/setup/slicer-line.js';

export interface SessionOptions {
  printer?: string;
  apiKey?: string;
  /** Used, and updated, in place of the saved one. */
  profile?: string;
  maxUploadBytes: number;
}

/** Emits `change` whenever its state has changed. */
export class Session extends EventEmitter {
  readonly state: PageState;
  readonly tasks: Tasks;
  readonly uploads: Uploads;
  readonly plots: string[] = [];
  private access: PrinterAccess | undefined;
  private chosenProfile: string | undefined;
  private sliced: SlicedFile | undefined;
  private following = new AbortController();

  constructor(private readonly options: SessionOptions) {
    super();
    const address = options.printer
      ? new Printer(options.printer).address
      : findSetup({ profile: options.profile })?.printer;
    this.state = { address, findings: [], maxUploadBytes: options.maxUploadBytes };
    this.tasks = new Tasks(this.state, this.changed);
    this.chosenProfile = options.profile;
    this.loadProfile();
    this.uploads = new Uploads(options.maxUploadBytes);
  }

  file(id: number): SlicedFile {
    return this.sliced?.state.id === id ? this.sliced : missing('That file has gone. Drop it again.');
  }

  connect(address: string, apiKey = this.options.apiKey): void {
    this.tasks.start('connect', async (hooks) => {
      const printer = new Printer(address, apiKey);
      hooks.onProgress?.(0, `Connecting to ${printer.address}`);
      const description = await unlessStopped(describePrinter(printer), hooks.signal);
      if (printer.address !== this.state.address) await this.switchTo(printer.address, hooks);
      this.access = { address: printer.address, apiKey };
      this.state.printer = description;
    });
  }

  measureLive(job: 'setup' | 'check'): void {
    const printer = this.printer;
    this.measure((profilePath, hooks) => runJob(job, { printer, profilePath }, hooks));
  }

  undo(): void {
    const printer = this.printer;
    this.tasks.start('connect', (hooks) => runJob('undo', printer, hooks));
  }

  fitCaptures(ids: readonly number[]): void {
    this.tasks.requireFree();
    const uploads = this.uploads.take(ids);
    this.measure(async (profilePath, hooks) => {
      try {
        await fitDropped(uploads, { printer: this.access, profilePath }, hooks);
        await makeDefault(profilePath, this.state.address);
      } finally {
        uploads.forEach(discard);
      }
    });
  }

  openFile(id: number): void {
    this.tasks.requireFree();
    const { path } = this.state.profile ?? missing('Measure the printer first.');
    const [upload] = this.uploads.take([id]);
    const file = new SlicedFile(upload, path);
    this.setFile(file);
    this.prepare(file, 'sharper');
  }

  prepare(file: SlicedFile, mode: Mode): void {
    this.tasks.start('print', (hooks) => file.prepare(mode, hooks));
  }

  print(file: SlicedFile, mode: Mode): void {
    const { printer } = this;
    const request = {
      printer,
      profilePath: file.profilePath,
      path: file.gcodePath(mode),
      name: file.upload.name,
    };
    this.tasks.start('print', async (hooks) => this.follow(printer, await runJob('print', request, hooks)));
  }

  /** Cancels only the print that this page started. */
  async cancelPrint(): Promise<void> {
    const { address, apiKey } = this.printer;
    await withConnection(new Printer(address, apiKey), async (socket) => {
      const { print_stats: stats } = await queryStatus(socket, { print_stats: ['filename'] });
      if (this.state.print?.isOver !== false || stats?.filename !== this.state.print.name)
        missing('That print has ended.');
      await socket.call('printer.print.cancel', {}, Infinity);
    });
  }

  /** Resolves when the printer has been put back. A print goes on. */
  async close(): Promise<void> {
    this.following.abort();
    await this.tasks.stop();
    this.uploads.removeAll();
  }

  private readonly changed = (): void => void this.emit('change');

  private get printer(): PrinterAccess {
    return this.access ?? missing('Connect to the printer first.');
  }

  private get profilePath(): string {
    return (
      this.chosenProfile ??
      (this.state.address
        ? profilePathFor(this.state.address)
        : (findSetup({})?.profile ?? newCapturesProfilePath()))
    );
  }

  private async switchTo(address: string, hooks: SetupHooks): Promise<void> {
    const { profile, address: before } = this.state;
    const mayAdopt = profile && !before && !this.chosenProfile && !existsSync(profilePathFor(address));
    if (mayAdopt && (await hooks.confirm('Is this the printer that your captures came from?')))
      await makeDefault(profile.path, address);
    else this.state.findings = [];
    this.following.abort();
    this.access = undefined;
    Object.assign(this.state, { address, printer: undefined, print: undefined });
    this.loadProfile();
  }

  /** What was prepared with another profile must not be printed. */
  private loadProfile(): void {
    const path = this.profilePath;
    this.setFile(undefined);
    this.state.profile = undefined;
    if (existsSync(path) || isBundled(path)) this.state.profile = describeProfile(path);
  }

  private setFile(file: SlicedFile | undefined): void {
    if (this.sliced) discard(this.sliced.upload);
    this.sliced = file;
    this.state.file = file?.state;
  }

  private measure(work: (profilePath: string, hooks: SetupHooks) => Promise<unknown>): void {
    const onFinding = ({ plot, ...finding }: Finding): void => {
      this.state.findings.push({ ...finding, plotId: plot ? this.plots.push(plot) - 1 : undefined });
      this.changed();
    };
    this.tasks.start('measure', async (hooks) => {
      if (isBundled(this.profilePath)) this.chosenProfile = undefined;
      this.state.findings = [];
      await work(this.profilePath, { ...hooks, onFinding }).finally(() => this.loadProfile());
    });
  }

  private follow(printer: PrinterAccess, storedPath: string): void {
    this.following.abort();
    this.following = new AbortController();
    const print: PageState['print'] = { name: storedPath, fraction: 0, label: 'Printing', isOver: false };
    this.state.print = print;
    const update = (changes: Partial<typeof print>): void => {
      Object.assign(print, changes);
      this.changed();
    };
    const onProgress = (fraction: number, label: string): void => update({ fraction, label });
    const onWarning = (warning: string): void => update({ warning });
    const hooks = { signal: this.following.signal, confirm: async () => false, onProgress, onWarning };
    runJob('follow', { printer, storedPath }, hooks).then(
      () => update({ fraction: 1, label: 'The print is complete.', isOver: true }),
      (error: unknown) => update({ label: describeFailure(error), isOver: true }),
    );
  }
}

function missing(message: string): never {
  throw new HttpError(409, message);
}

function unlessStopped<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  const stopped = new Promise<never>((_, reject) =>
    signal?.addEventListener('abort', () => reject(signal.reason)),
  );
  return Promise.race([work, stopped]);
}

// What the page shows about a printer and about a profile.

async function describePrinter(printer: Printer): Promise<PageState['printer']> {
  const { sections, sweep } = await withConnection(printer, async (socket) => {
    await requireReady(socket);
    return readPrinterSettings(socket);
  }).catch((error: unknown) => {
    if (!(error instanceof PrinterError) || error.status !== 401) throw error;
    throw new UnringError(`${printer.address} needs its API key. Enter it here, and connect again.`);
  });
  const { kinematics, max_velocity: velocity, max_accel: accel } = sections.printer;
  const sensors = new Set(Object.values(sweep.accelerometers).flatMap((sensor) => sensor?.section ?? []));
  const facts = [kinematics, `${whole(velocity)} mm/s`, `${whole(accel)} mm/s²`];
  facts.push(...(sensors.size ? sensors : ['no accelerometer']));
  return { address: printer.address, facts, hasSensor: sensors.size > 0 };
}

export function describeProfile(path: string): PageState['profile'] {
  const profile = loadProfile(path);
  const { example, rough, measured_on: measuredOn } = profile;
  const age = longAgo({ measured_on: measuredOn });
  const caution =
    (example && 'This profile is an example, not for printing.') ||
    (rough && 'This profile is a rough guess from shaper settings. Measure the printer to gain more.') ||
    (age && `This profile was measured ${age}, and printers drift. Check it.`);
  return { path, measuredOn, caution, refusal: whyNotPrint(profile), slicerLine: slicerLine(path) };
}
