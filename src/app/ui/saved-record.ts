// What the page keeps between starts, in the settings folder. A damaged record counts as none.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { z } from 'zod';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { attempt } from '../../files/same-file.js';
import { configFolder, makeFolderFor } from '../../profile/saved-setups.js';

/** No printer's own folder can have this name. */
export const pageFolder = (): string => join(configFolder(), '@page');

export const digestOf = (text: string): string =>
  createHash('sha256').update(text).digest('hex').slice(0, 16);

export interface ModelEvents {
  onChange(): void;
  /** A failure that no request is waiting to hear of. */
  onFault(error: unknown): void;
}

export class SavedRecord<Value> {
  value: Value | undefined;
  /** Resolves when the disk has caught up. */
  written = Promise.resolve();

  constructor(
    private readonly path: string,
    shape: z.ZodType<Value>,
    private readonly events: ModelEvents,
  ) {
    this.value = attempt(() => shape.parse(JSON.parse(readFileSync(path, 'utf8'))));
  }

  save(value: Value | undefined): void {
    this.value = value;
    this.events.onChange();
    const write = async (): Promise<void> => {
      if (!value) return rm(this.path, { force: true });
      await makeFolderFor(this.path);
      await writeFileAtomically(this.path, JSON.stringify(value));
    };
    this.written = this.written.then(write).catch(this.events.onFault);
  }
}
