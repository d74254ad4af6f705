// Leaves a calibration print as sliced, since compensation would replace the very setting that it tests.
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { CalibrationSpotter } from './gcode/calibration.js';
import { readLines } from './gcode/lines.js';
import type { ProcessOptions } from './contract.js';

/** A calibration print shows itself within its first bands. */
const READ_AHEAD_BYTES = 4 * 2 ** 20;

/** A pipe can be read only once, so it gives nothing. A file that fails is refused when it is processed. */
async function subjectOfFile(path: string): Promise<string | undefined> {
  const spotter = new CalibrationSpotter();
  try {
    const file = await stat(path);
    if (!file.isFile()) return undefined;
    for await (const lines of readLines(createReadStream(path, { end: READ_AHEAD_BYTES })))
      for (const line of lines) spotter.read(line);
    if (file.size <= READ_AHEAD_BYTES) spotter.end();
  } catch {
    return undefined;
  }
  return spotter.subject;
}

export class CalibrationWatch {
  private readonly spotter = new CalibrationSpotter();
  private lineNumber = 0;
  private subject: string | undefined;

  static async start(options: ProcessOptions): Promise<CalibrationWatch> {
    const watch = new CalibrationWatch(options.onWarning);
    if (options.inputPath) watch.take(await subjectOfFile(options.inputPath), false);
    return watch;
  }

  private constructor(private readonly warn: ProcessOptions['onWarning']) {}

  /** Takes each line, and gives the reason why it stays as sliced, if it does. */
  reasonAt(text: string): string | undefined {
    if (!this.subject) {
      this.lineNumber++;
      this.spotter.read(text);
      this.take(this.spotter.subject, this.spotter.hasPrinted);
    }
    return this.subject && `the file tests ${this.subject}`;
  }

  end(): void {
    if (this.subject) return;
    this.spotter.end();
    this.take(this.spotter.subject, true);
  }

  private take(subject: string | undefined, isLate: boolean): void {
    if (!subject) return;
    this.subject = subject;
    this.warn?.(
      isLate
        ? `The file tests ${subject}, which showed only at line ${this.lineNumber}. The part before that line is compensated, which spoils the test. Print the sliced file instead.`
        : `The file tests ${subject}, which compensation would spoil, so it is left as sliced. If the test leads you to change a setting, tune Unring again.`,
    );
  }
}
