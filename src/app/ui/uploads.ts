// The files that are dropped on the page. They live in a private scratch folder for as long as the server does.
import { createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { UnringError } from '../../core/errors.js';
import { explainFileError } from '../../files/file-errors.js';
import { makeScratchFolder } from '../../files/temporary.js';
import { fileSize } from '../../advice/report/wording.js';
import type { Hooks } from '../workflows/hooks.js';
import { HttpError } from './http-error.js';

const MAX_NAME_LENGTH = 200;
const MAX_DEPTH = 12;
const MODEL_FILE = /\.(stl|3mf|obj|ste?p|amf)$/i;

export interface Upload {
  name: string;
  /** Where it was inside a dropped folder. */
  folders: string[];
  /** Never made from the name. The folder is the upload's own. */
  path: string;
  size: number;
}

/** The size that a request announces. Node's parser holds it to that. */
export function announcedSize({ headers }: IncomingMessage): number {
  if (headers['content-length'] === undefined) throw new HttpError(411, 'The request must give its length.');
  return Number(headers['content-length']);
}

function checkName(name: string): string {
  if (name.length > MAX_NAME_LENGTH || !/^(?!\.\.?$)[^/\\\p{Cc}]+$/u.test(name))
    throw new HttpError(400, 'That is not a usable file name. Rename the file.');
  return name;
}

export class Uploads {
  private readonly folder = makeScratchFolder();
  readonly removeAll = this.folder.discard;
  private readonly waiting = new Map<number, Upload>();
  private arrivingBytes = 0;
  private lastId = 0;

  /** `maxBytes` is for all the files of one drop together. */
  constructor(private readonly maxBytes: number) {}

  /** Resolves with an id for `take`. The first file of a drop clears away what an unfinished one left. */
  async receive(
    request: IncomingMessage,
    name: string,
    folders: string[],
    isFirst: boolean,
  ): Promise<number> {
    const size = announcedSize(request);
    if (folders.length > MAX_DEPTH) throw new HttpError(400, `${name} lies too many folders deep.`);
    [name, ...folders].forEach(checkName);
    if (isFirst) this.take([...this.waiting.keys()]).forEach(discard);
    const held = [...this.waiting.values()].reduce((sum, upload) => sum + upload.size, this.arrivingBytes);
    if (held + size > this.maxBytes)
      throw new HttpError(413, `${name} passes the limit of ${fileSize(this.maxBytes)}. Raise --max-upload.`);
    const upload = {
      name,
      folders,
      size,
      path: join(mkdtempSync(join(this.folder.path, 'upload-')), 'content'),
    };
    this.arrivingBytes += size;
    try {
      await pipeline(request, createWriteStream(upload.path));
    } catch (error) {
      discard(upload);
      throw explainFileError(error, 'write', this.folder.path);
    } finally {
      this.arrivingBytes -= size;
    }
    this.waiting.set(++this.lastId, upload);
    return this.lastId;
  }

  /** The caller discards them when it has done. */
  take(ids: readonly number[]): Upload[] {
    if (!ids.every((id) => this.waiting.has(id))) throw new HttpError(404, 'A file has gone. Drop it again.');
    const uploads = [...new Set(ids)].map((id) => this.waiting.get(id) as Upload);
    for (const id of ids) this.waiting.delete(id);
    return uploads;
  }
}

/** Removes an upload, and whatever was made beside it. */
export function discard({ path }: Upload): void {
  rmSync(dirname(path), { recursive: true, force: true });
}

export function requireSliced(name: string): void {
  if (MODEL_FILE.test(name))
    throw new UnringError(`${name} is a model or a project. Slice it first, and drop the G-code here.`);
}

/** The owner knows a file by its name, and not by our folder. This puts it into the work's warnings and failure. */
export function withOwnName<Given extends Hooks, Result>(
  { path, name }: Pick<Upload, 'path' | 'name'>,
  hooks: Given,
  work: (hooks: Given) => Promise<Result>,
): Promise<Result> {
  const named = (text: string): string => text.replaceAll(path, () => name);
  return work({ ...hooks, onWarning: (warning) => hooks.onWarning?.(named(warning)) }).catch(
    (error: unknown) => {
      if (error instanceof UnringError) error.message = named(error.message);
      throw error;
    },
  );
}
