/// <reference lib="dom" />
// What only this browser knows, such as the screen that is open, and its requests to the server.
import { fileSize } from '../../../advice/report/wording.js';
import type { Action } from '../routes.js';
import type { PageState, Progress, TaskName } from '../state.js';

export const SCREEN_NAMES = ['connect', 'measure', 'print'] as const;
export type Screen = (typeof SCREEN_NAMES)[number];

export const SCREEN_OF_TASK: Record<TaskName, Screen> = {
  connect: 'connect',
  undo: 'connect',
  measure: 'measure',
  melt: 'measure',
  'open file': 'print',
  print: 'print',
};

/** The same request again within this time is the second half of a double click. */
const DOUBLE_CLICK_MS = 1000;

export interface DroppedFile {
  file: File;
  /** Where it was inside a dropped folder. */
  folders: string[];
}

export interface View {
  state?: PageState;
  screen?: Screen;
  isOffline: boolean;
  upload?: Progress & { stop(): void };
  /** Config files that are waiting for their captures. */
  config?: DroppedFile[];
  /** Why the last request was refused. */
  problem?: { text: string; action?: Action['do'] };
  /** A button that wants a second press, or says that it worked. */
  pressed?: 'cancel print' | 'copy';
}

export const view: View = { isOffline: false };
export const changes = new EventTarget();

export function update(news: Partial<View>): void {
  Object.assign(view, news);
  changes.dispatchEvent(new Event('change'));
}

export const isRunning = ({ task }: PageState): boolean =>
  task?.status === 'running' || task?.status === 'stopping';

export const isBusy = (state: PageState): boolean => view.isOffline || !!view.upload || isRunning(state);

export const isPrinting = ({ print }: PageState): boolean =>
  print?.status === 'printing' || print?.status === 'paused';

export const canMove = (state: PageState): boolean =>
  state.link?.kind === 'ready' && state.link.hasSensor && !isBusy(state) && !isPrinting(state);

export const isBarred = ({ findings, profile }: PageState): boolean =>
  Boolean(profile?.refusal) || findings.some(({ outcome }) => outcome === 'bad');

export function goTo(screen: Screen): void {
  update({ screen, problem: undefined, pressed: undefined });
  scrollTo(0, 0);
}

/** Through XMLHttpRequest, since fetch does not tell how much it has sent. */
function post(path: string, body: File | string, watch?: (request: XMLHttpRequest) => void): Promise<string> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open('POST', path);
    request.onload = () =>
      request.status < 300 ? resolve(request.responseText) : reject(new Error(request.responseText));
    request.onerror = () => reject(new Error('That did not reach Unring. Check that it is still running.'));
    request.onabort = () => reject(new Error());
    watch?.(request);
    request.send(body);
  });
}

const showProblem =
  (action?: Action['do']) =>
  ({ message: text }: Error): void =>
    update({ problem: text ? { text, action } : undefined });

let last = { body: '', at: 0 };

export function act(action: Action): void {
  const now = { body: JSON.stringify(action), at: performance.now() };
  if (now.body === last.body && now.at - last.at < DOUBLE_CLICK_MS) return;
  last = now;
  update({ problem: undefined, pressed: undefined });
  post('actions', now.body).catch((error: Error) => {
    // What was refused may be tried again at once.
    last = { body: '', at: 0 };
    showProblem(action.do)(error);
  });
}

async function uploadAll(files: readonly DroppedFile[]): Promise<number[]> {
  const limit = view.state?.maxUploadBytes ?? 0;
  if (files.reduce((sum, { file }) => sum + file.size, 0) > limit)
    throw new Error(`That is more than ${fileSize(limit)}. Start "unring ui" with a higher --max-upload.`);
  const ids: number[] = [];
  for (const { file, folders } of files) {
    const watch = (request: XMLHttpRequest): void => {
      const show = (fraction: number): void =>
        update({
          problem: undefined,
          upload: { fraction, label: `Reading ${file.name}`, stop: () => request.abort() },
        });
      request.upload.onprogress = ({ loaded, total }) => show(loaded / total);
      show(0);
    };
    const query = new URLSearchParams([['name', file.name], ...folders.map((folder) => ['folder', folder])]);
    ids.push(Number(await post(`uploads?${query}${ids.length ? '&more' : ''}`, file, watch)));
  }
  return ids;
}

export function sendFiles(files: readonly DroppedFile[], then: (uploads: number[]) => Action): void {
  uploadAll(files)
    .then((uploads) => act(then(uploads)), showProblem())
    .finally(() => update({ upload: undefined }));
}
