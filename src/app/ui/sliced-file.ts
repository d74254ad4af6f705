// A printer's sliced file: its two processed forms, their reports, and which of them is chosen.
import { randomBytes } from 'node:crypto';
import { readdirSync, rmSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { UnringError, describeFailure } from '../../core/errors.js';
import { explainFileError } from '../../files/file-errors.js';
import { attempt } from '../../files/same-file.js';
import { makeFolderFor } from '../../profile/saved-setups.js';
import type { Hooks } from '../workflows/hooks.js';
import { runJob } from '../workflows/jobs/run-job.js';
import type { Figures } from '../workflows/prepare-print.js';
import { HttpError } from './http-error.js';
import { type ModelEvents, SavedRecord } from './saved-record.js';
import { type FileState, MODES, type Mode, type SavedFile } from './state.js';
import { type Upload, requireSliced, withOwnName } from './uploads.js';

const savedFile: z.ZodType<SavedFile> = z.object({
  id: z.string().regex(/^[\da-f]+$/),
  name: z.string(),
  mode: z.enum(MODES),
  basis: z.string(),
  choices: z.custom<SavedFile['choices']>((value) => value instanceof Object),
  reports: z.array(z.enum(MODES)),
});

/** The profile as it is at this moment. */
export interface ProfileInUse {
  path: string;
  /** What its owner calls the printer. */
  name: string;
  basis: string;
}

export class SlicedFile {
  readonly record;
  private work: { stopper: AbortController; ended: Promise<void> } | undefined;
  private shown: Pick<FileState, 'progress' | 'error'> = {};

  constructor(
    private readonly folder: string,
    private readonly events: ModelEvents,
  ) {
    this.record = new SavedRecord(join(folder, 'file.json'), savedFile, events);
  }

  stateWith(basis: string | undefined): FileState | undefined {
    if (!this.record.value) return undefined;
    const { basis: preparedWith, ...file } = this.record.value;
    return preparedWith === basis
      ? { ...file, ...this.shown, isStale: false }
      : { ...file, choices: {}, reports: [], isStale: true };
  }

  /** With the file's id, a page that is out of date cannot act on another file than it shows. */
  require(id: string): SavedFile {
    if (this.record.value?.id !== id) throw new HttpError(409, 'That file has gone. Drop it again.');
    return this.record.value;
  }

  /** The path of the sliced file, or of what has been made from it with the profile as it is now. */
  pathOf(id: string, form: 'sliced' | Mode, basis: string | undefined, extension = 'gcode'): string {
    const file = this.require(id);
    if (form !== 'sliced') {
      if (file.basis !== basis) throw new HttpError(409, 'The profile has changed. Prepare the file again.');
      const isMade =
        extension === 'html' ? file.reports.includes(form) : 'figures' in (file.choices[form] ?? {});
      if (!isMade) throw new HttpError(404, 'That is not ready yet.');
    }
    return this.path(id, form, extension);
  }

  /** Resolves at the first figures, and the rest follows. Only then does the earlier file go. */
  async open(
    source: Pick<Upload, 'name' | 'path'>,
    profile: ProfileInUse,
    hooks: Hooks,
    mode: Mode = 'sharper',
  ): Promise<void> {
    const { name } = source;
    requireSliced(name);
    const id = randomBytes(8).toString('hex');
    const path = this.path(id, 'sliced');
    const file: SavedFile = { id, name, mode, basis: profile.basis, choices: {}, reports: [] };
    const stopper = new AbortController();
    const stop = (): void => stopper.abort(hooks.signal?.reason);
    hooks.signal?.addEventListener('abort', stop);
    try {
      await makeFolderFor(path);
      await copyFile(source.path, path).catch((error: unknown) => {
        throw explainFileError(error, 'write', this.folder);
      });
      let ended = Promise.resolve();
      await new Promise<void>((onFigures, reject) => {
        ended = this.prepare(file, profile, { ...hooks, signal: stopper.signal }, onFigures);
        ended.catch(reject);
      });
      await this.replaceWith(file);
      this.carryOn(stopper, ended);
    } catch (error) {
      rmSync(join(this.folder, id), { recursive: true, force: true });
      throw error;
    } finally {
      hooks.signal?.removeEventListener('abort', stop);
    }
  }

  /** Makes whatever an interruption left unmade. */
  resume(id: string, profile: ProfileInUse): void {
    const file = this.require(id);
    if (this.work) return;
    const stopper = new AbortController();
    this.carryOn(stopper, this.prepare(file, profile, { signal: stopper.signal }));
  }

  choose(id: string, mode: Mode): void {
    this.record.save(Object.assign(this.require(id), { mode }));
  }

  async replaceWith(file: SavedFile | undefined): Promise<void> {
    await this.stop();
    this.shown = {};
    this.record.save(file);
    await this.record.written;
    for (const entry of attempt(() => readdirSync(this.folder, { withFileTypes: true })) ?? [])
      if (entry.isDirectory() && entry.name !== file?.id)
        rmSync(join(this.folder, entry.name), { recursive: true, force: true });
  }

  async stop(): Promise<void> {
    this.work?.stopper.abort();
    await this.work?.ended;
  }

  private path(id: string, form: string, extension = 'gcode'): string {
    return join(this.folder, id, `${form}.${extension}`);
  }

  private show(shown: SlicedFile['shown']): void {
    this.shown = shown;
    this.events.onChange();
  }

  private carryOn(stopper: AbortController, work: Promise<void>): void {
    this.show({ progress: { fraction: 0, label: 'Working' } });
    const ended = work
      .then(
        () => undefined,
        (error: unknown) => (stopper.signal.aborted ? undefined : describeFailure(error)),
      )
      .then((error) => {
        this.work = undefined;
        this.show({ error });
      });
    this.work = { stopper, ended };
  }

  /** One pass for each mode gives its file, its figures and its report. */
  private async prepare(
    file: SavedFile,
    profile: ProfileInUse,
    hooks: Hooks,
    onFirstFigures?: () => void,
  ): Promise<void> {
    const path = this.path(file.id, 'sliced');
    const isShown = (): boolean => this.record.value === file;
    const save = (): void => void (isShown() && this.record.save(file));
    const onProgress: Hooks['onProgress'] = (fraction, label) =>
      isShown() ? this.show({ progress: { fraction, label } }) : hooks.onProgress?.(fraction, label);

    for (const mode of MODES.filter((each) => !file.reports.includes(each))) {
      const warnings: string[] = [];
      const onFigures = (figures: Figures): void => {
        file.choices[mode] = { figures, warnings };
        save();
        onFirstFigures?.();
      };
      const request = {
        ...{ path, name: file.name, profilePath: profile.path, printerName: profile.name, mode },
        ...{ output: this.path(file.id, mode), report: this.path(file.id, mode, 'html') },
      };
      const onWarning = (warning: string): void => void warnings.push(warning);
      try {
        await withOwnName(request, { signal: hooks.signal, onProgress, onWarning, onFigures }, (naming) =>
          runJob('prepareFile', request, naming),
        );
        file.reports.push(mode);
      } catch (error) {
        if (hooks.signal?.aborted || !(error instanceof UnringError)) throw error;
        if (mode === 'sharper' || file.choices[mode]) throw error;
        // A file that cannot be made faster can still be made sharper.
        file.choices[mode] = { refusal: error.message, warnings };
      }
      save();
    }
  }
}
