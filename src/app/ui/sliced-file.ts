// The sliced file on the page: its two processed forms and their reports.
import { UnringError } from '../../core/errors.js';
import type { JobRequest } from '../workflows/jobs/jobs.js';
import { runJob } from '../workflows/jobs/run-job.js';
import type { SetupHooks } from '../workflows/setup/findings.js';
import { HttpError } from './http-error.js';
import { type Choice, MODES, type Mode, type PageState } from './state.js';
import type { Upload } from './uploads.js';

let lastId = 0;

export class SlicedFile {
  readonly state: NonNullable<PageState['file']>;

  constructor(
    readonly upload: Upload,
    readonly profilePath: string,
  ) {
    this.state = { id: ++lastId, name: upload.name, choices: {}, reports: [] };
  }

  /** Makes whatever is still missing: both forms, and the report on one of them. */
  async prepare(mode: Mode, hooks: SetupHooks): Promise<void> {
    const { choices, reports } = this.state;
    for (const each of MODES) choices[each] ??= await this.process(each, hooks);
    if (reports.includes(mode) || !this.has(mode)) return;
    // Its warnings would repeat those of processing.
    await runJob('writeReport', this.request(mode, 'html'), { ...hooks, onWarning: undefined });
    reports.push(mode);
  }

  gcodePath(mode: Mode): string {
    if (!this.has(mode)) throw new HttpError(404, 'That file is not ready.');
    return this.request(mode, 'gcode').output;
  }

  reportPath(mode: Mode): string {
    if (!this.state.reports.includes(mode)) throw new HttpError(404, 'That report is not ready.');
    return this.request(mode, 'html').output;
  }

  private has(mode: Mode): boolean {
    return 'figures' in (this.state.choices[mode] ?? {});
  }

  private request(mode: Mode, extension: string): JobRequest<'prepareFile'> {
    const { path, name } = this.upload;
    const output = `${path}.${mode}.${extension}`;
    return { path, name, profilePath: this.profilePath, output, faster: mode === 'faster' };
  }

  private async process(mode: Mode, hooks: SetupHooks): Promise<Choice> {
    const warnings: string[] = [];
    const named = (message: string): string => message.replaceAll(this.upload.path, () => this.upload.name);
    const onWarning = (warning: string): void => void warnings.push(named(warning));
    try {
      return {
        figures: await runJob('prepareFile', this.request(mode, 'gcode'), { ...hooks, onWarning }),
        warnings,
      };
    } catch (error) {
      if (hooks.signal?.aborted || !(error instanceof UnringError)) throw error;
      if (mode === 'sharper') throw new UnringError(named(error.message));
      // A file that cannot be made faster can still be made sharper.
      return { refusal: named(error.message), warnings };
    }
  }
}
