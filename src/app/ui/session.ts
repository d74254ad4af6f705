// The page's model: the owner's printers, the chosen one, and the task in hand. Browsers only draw it.
import { EventEmitter } from 'node:events';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { UnringError, describeFailure } from '../../core/errors.js';
import { attempt } from '../../files/same-file.js';
import { withConnection } from '../../host/connect.js';
import { Printer, PrinterError } from '../../host/printer.js';
import { readIdentity } from '../../host/watch-printer.js';
import {
  type SavedSetup,
  findSetup,
  isBundled,
  makeDefault,
  newCapturesProfilePath,
  noteAddress,
  profilePathFor,
  savedSetups,
} from '../../profile/saved-setups.js';
import type { AskingHooks } from '../workflows/hooks.js';
import { runJob } from '../workflows/jobs/run-job.js';
import type { PrintMode, PrintRequest } from '../workflows/prepare-print.js';
import { ChosenPrinter, describeFinding, idOf, nameOf } from './chosen-printer.js';
import { fitDropped, sortDropped } from './dropped-captures.js';
import { HttpError } from './http-error.js';
import { type ModelEvents, SavedRecord, pageFolder } from './saved-record.js';
import type { PageState, TaskName } from './state.js';
import { Tasks } from './tasks.js';
import { type Upload, Uploads, discard } from './uploads.js';
import { PATTERN_NAME } from './filaments.js';

const LOOK_MS = 2000;

const savedChoice = z.object({ profile: z.string(), printer: z.string().optional() });

export interface SessionOptions {
  printer?: string;
  apiKey?: string;
  /** Used, and updated, in place of the saved one. */
  profile?: string;
  maxUploadBytes: number;
}

/** Emits `change` whenever its state may have changed. */
export class Session extends EventEmitter {
  readonly tasks: Tasks;
  readonly uploads: Uploads;
  chosen: ChosenPrinter;
  private readonly held: Pick<PageState, 'task' | 'fault'> = {};
  private readonly events: ModelEvents = {
    onChange: () => void this.emit('change'),
    onFault: (error) => {
      this.held.fault = describeFailure(error);
      this.emit('change');
    },
  };
  private readonly lastChoice = new SavedRecord(join(pageFolder(), 'chosen.json'), savedChoice, this.events);
  /** The setup that --profile names. */
  private readonly given: SavedSetup | undefined;
  /** By address. They are never saved. */
  private readonly apiKeys = new Map<string | undefined, string | undefined>();
  private readonly timer: NodeJS.Timeout;

  constructor(private readonly options: SessionOptions) {
    super();
    const { profile } = options;
    const address = options.printer && new Printer(options.printer).address;
    if (profile) {
      const path = isBundled(profile) ? profile : resolve(profile);
      this.given = { profile: path, printer: address ?? findSetup({ profile })?.printer };
    }
    this.chosen = this.open(this.given ?? (address ? setupAt(address) : this.choiceLastTime()));
    this.tasks = new Tasks(this.held, this.events.onChange);
    this.uploads = new Uploads(options.maxUploadBytes);
    this.timer = setInterval(() => this.chosen.lookAtDisk(), LOOK_MS).unref();
  }

  get state(): PageState {
    const { fault, ...chosen } = this.chosen.state;
    return {
      ...chosen,
      printers: this.setups().map((setup) => ({ id: idOf(setup), name: nameOf(setup) })),
      task: this.held.task,
      fault: fault ?? this.held.fault,
      maxUploadBytes: this.options.maxUploadBytes,
    };
  }

  /** With no id, a printer of which nothing is known yet. */
  async choose(id: string | undefined): Promise<void> {
    this.tasks.requireFree();
    const setup = id
      ? this.setups().find((each) => idOf(each) === id)
      : { profile: newCapturesProfilePath() };
    if (!setup) throw new HttpError(409, 'That printer is no longer saved.');
    this.held.task = undefined;
    await this.switchTo(setup);
  }

  connect(typed: string, typedKey: string | undefined): void {
    this.tasks.start('connect', async (hooks) => {
      const { address } = new Printer(typed);
      const apiKey = typedKey ?? this.keyFor(address);
      hooks.onActivity?.(`Connecting to ${address}`);
      const identity = await unlessStopped(identify(address, apiKey), hooks.signal);
      const setup = await this.recognise(address, identity, hooks);
      hooks.signal?.throwIfAborted();
      this.apiKeys.set(address, apiKey);
      await this.switchTo(setup);
    });
  }

  measureLive(job: 'setup' | 'check' | 'friction' | 'ripple'): void {
    const { access: printer, setup } = this.chosen;
    this.tasks.start('measure', async (hooks) => {
      if (isBundled(setup.profile)) await this.switchTo(setupAt(printer.address));
      const request = { printer, profilePath: this.chosen.setup.profile };
      await runJob(job, request, {
        ...hooks,
        onFinding: (finding) => {
          this.chosen.lookAtDisk();
          this.tasks.found(describeFinding(finding));
        },
      }).finally(() => this.chosen.lookAtDisk());
      // The other jobs do that themselves.
      if (job === 'friction') await this.shareProfile(hooks);
    });
  }

  undo(): void {
    const { chosen } = this;
    const { access } = chosen;
    this.tasks.start('undo', (hooks) => runJob('undo', access, hooks).finally(() => chosen.lookAtDisk()));
  }

  fitCaptures(ids: readonly number[]): void {
    this.tasks.requireFree();
    const uploads = this.uploads.take(ids);
    const fit = async (hooks: AskingHooks): Promise<void> => {
      const dropped = await sortDropped(uploads, hooks);
      const setup = await this.printerOfCaptures(hooks);
      const isLive = setup === this.chosen.setup && this.chosen.watch?.link.kind === 'ready';
      await fitDropped(
        dropped,
        { printer: isLive ? this.chosen.access : undefined, profilePath: setup.profile },
        hooks,
      );
      await makeDefault(setup.profile, setup.printer);
      if (setup === this.chosen.setup) await this.shareProfile(hooks);
      else await this.switchTo(setup);
    };
    this.tasks.start('measure', (hooks) => fit(hooks).finally(() => uploads.forEach(discard)));
  }

  makePattern(id: number, advance: number | undefined): void {
    const { filaments, profile } = this.chosen;
    this.startWith('melt', id, (like, hooks) => filaments.makePattern(like, advance, profile, hooks));
  }

  saveMelt(readings: string, filament: string): void {
    const { filaments, profile } = this.chosen;
    this.tasks.start('melt', async (hooks) => {
      await filaments.saveMelt({ profilePath: profile.path, readings, filament }, hooks);
      await this.shareProfile(hooks);
    });
  }

  fitRipple(id: number): void {
    const profilePath = this.chosen.profile.path;
    this.startWith('measure', id, async ({ path, name }, hooks) => {
      await runJob('ripple', { profilePath, file: { path, name } }, hooks);
      await this.shareProfile(hooks);
    });
  }

  openFile(id: number): void {
    const { file, profile } = this.chosen;
    this.startWith('open file', id, (upload, hooks) => file.open(upload, profile, hooks));
  }

  /** Anew if the profile has changed, or else only what is missing. */
  prepare(id: string): void {
    const { file, profile } = this.chosen;
    const { name, mode, basis } = file.require(id);
    if (basis === profile.basis) return file.resume(id, profile);
    const path = file.pathOf(id, 'sliced', basis);
    this.tasks.start('open file', (hooks) => file.open({ name, path }, profile, hooks, mode));
  }

  print(id: string, mode: PrintMode): void {
    const { file, profile } = this.chosen;
    const [path, slicedPath] = [mode, 'sliced' as const].map((form) => file.pathOf(id, form, profile.basis));
    this.startPrint({ path, slicedPath, mode, name: file.require(id).name });
  }

  printPattern(): void {
    const path = this.chosen.filaments.patternFor(this.chosen.profile.basis);
    this.startPrint({ path, slicedPath: path, mode: 'sliced', name: PATTERN_NAME });
  }

  /** Resolves when the printer has been put back. A print goes on. */
  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.tasks.stop();
    await Promise.all([this.chosen.close(), this.lastChoice.written]);
    this.uploads.removeAll();
  }

  private startWith(
    name: TaskName,
    id: number,
    work: (upload: Upload, hooks: AskingHooks) => Promise<void>,
  ): void {
    this.tasks.requireFree();
    const [upload] = this.uploads.take([id]);
    this.tasks.start(name, (hooks) => work(upload, hooks).finally(() => discard(upload)));
  }

  private startPrint(file: Omit<PrintRequest, 'profilePath'>): void {
    const { chosen } = this;
    const { profile, access: printer } = chosen;
    this.tasks.start('print', async (hooks) => {
      const confirm: AskingHooks['confirm'] = async (...question) => {
        const yes = await hooks.confirm(...question);
        if (yes && chosen.profile.basis !== profile.basis)
          throw new UnringError('The profile changed while the question waited, so nothing was printed.');
        return yes;
      };
      const stored = await runJob(
        'print',
        { ...file, printer, profilePath: profile.path },
        { ...hooks, confirm },
      );
      await chosen.watch?.refresh();
      chosen.print.begin(stored, file.mode);
      chosen.hear();
    });
  }

  /** After a measurement. A plugin prints with its own copy of the profile. */
  private async shareProfile(hooks: AskingHooks): Promise<void> {
    const { chosen } = this;
    chosen.lookAtDisk();
    if (chosen.watch?.link.kind === 'ready')
      await runJob('updatePlugins', { printer: chosen.access, profilePath: chosen.setup.profile }, hooks);
  }

  private keyFor(address: string | undefined): string | undefined {
    return this.apiKeys.get(address) ?? this.options.apiKey;
  }

  private setups(): SavedSetup[] {
    const all = [...(attempt(savedSetups) ?? []), this.given ?? [], this.chosen.setup].flat();
    return [...new Map(all.map((setup) => [setup.profile, setup])).values()];
  }

  private choiceLastTime(): SavedSetup {
    const last = this.lastChoice.value;
    const saved = savedSetups();
    const chosen =
      saved.find(({ profile }) => profile === last?.profile) ?? (last?.printer && setupAt(last.printer));
    return chosen || (saved[0] ?? { profile: newCapturesProfilePath() });
  }

  private open(setup: SavedSetup): ChosenPrinter {
    const isGiven = setup.profile === this.given?.profile;
    return new ChosenPrinter(setup, { apiKey: this.keyFor(setup.printer), isGiven }, this.events);
  }

  private async switchTo(setup: SavedSetup): Promise<void> {
    const before = this.chosen;
    await before.close();
    // Another request may have switched meanwhile.
    if (this.chosen !== before) return this.switchTo(setup);
    this.chosen = this.open(setup);
    this.lastChoice.save({ profile: setup.profile, printer: setup.printer });
  }

  /** Which printer is at `address`. The owner decides, since printers from one disk image can look alike. */
  private async recognise(address: string, identity: string, { confirm }: AskingHooks): Promise<SavedSetup> {
    const { setup: current } = this.chosen;
    if (current.printer === address) return current;
    const saved = findSetup({ printer: address });
    if (saved) return { ...saved, printer: address };
    const isFromCaptures = !current.printer && !!this.chosen.lookAtDisk().profile;
    const alike = savedSetups().filter((setup) => setup.identity === identity);
    for (const setup of isFromCaptures ? [current, ...alike] : alike) {
      const about = `${address} may be a printer that you have already. With Yes it uses that profile, and with No it gets its own.`;
      if (!(await confirm(`Is this the printer that you have as “${nameOf(setup)}”?`, about))) continue;
      await noteAddress(setup.profile, address, identity);
      return { ...setup, printer: address };
    }
    // A profile that is still to be made, where --profile asked for it.
    const isUnused = current === this.given && !current.printer && !isFromCaptures;
    return isUnused ? { ...current, printer: address } : setupAt(address);
  }

  private async printerOfCaptures({ confirm, signal }: AskingHooks): Promise<SavedSetup> {
    const { setup } = this.chosen;
    if (isBundled(setup.profile))
      return setup.printer ? setupAt(setup.printer) : { profile: newCapturesProfilePath() };
    if (!existsSync(setup.profile)) return setup;
    const about =
      'This printer has a profile. With Yes the captures replace its measurement, and with No they are saved as another printer.';
    const isSame = await confirm(`Are these captures from “${nameOf(setup)}”?`, about);
    signal?.throwIfAborted();
    return isSame ? setup : { profile: newCapturesProfilePath() };
  }
}

const setupAt = (printer: string): SavedSetup => ({ printer, profile: profilePathFor(printer) });

function identify(address: string, apiKey: string | undefined): Promise<string> {
  return withConnection(new Printer(address, apiKey), readIdentity).catch((error: unknown) => {
    if (!(error instanceof PrinterError) || error.status !== 401) throw error;
    throw new UnringError(
      apiKey
        ? `That API key is wrong for ${address}. Copy it again, and connect.`
        : `${address} needs its API key. Enter it here, and connect again.`,
    );
  });
}

function unlessStopped<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  const stopped = new Promise<never>((_, reject) =>
    signal?.addEventListener('abort', () => reject(signal.reason)),
  );
  return Promise.race([work, stopped]);
}
