/// <reference lib="dom" />
// What the page knows beyond the server's state, and its requests to the server.
import { fileSize } from '../../../advice/report/wording.js';
import type { Action } from '../routes.js';
import type { Mode, PageState, Progress, Screen } from '../state.js';

export interface View {
  state?: PageState;
  screen?: Screen;
  mode: Mode;
  isOffline: boolean;
  upload?: Progress & { stop(): void };
  /** Why the last request was refused. */
  problem?: string;
  /** A button that wants a second press, or says that it worked. */
  pressed?: 'cancel print' | 'copy';
}

export const view: View = { mode: 'sharper', isOffline: false };
export const changes = new EventTarget();

export function update(news: Partial<View>): void {
  Object.assign(view, news);
  changes.dispatchEvent(new Event('change'));
}

export const isRunning = ({ task }: PageState): boolean =>
  task?.status === 'running' || task?.status === 'stopping';

export const isBusy = (state: PageState): boolean => view.isOffline || !!view.upload || isRunning(state);

export const hasProblem = ({ findings, profile }: PageState): boolean =>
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

const showProblem = ({ message }: Error): void => update({ problem: message });

export function act(action: Action): void {
  update({ problem: undefined, pressed: undefined });
  post('actions', JSON.stringify(action)).catch(showProblem);
}

async function uploadAll(files: readonly File[]): Promise<number[]> {
  const limit = view.state?.maxUploadBytes ?? 0;
  if (files.reduce((sum, { size }) => sum + size, 0) > limit)
    throw new Error(`That is more than ${fileSize(limit)}. Start "unring ui" with a higher --max-upload.`);
  const ids: number[] = [];
  for (const file of files) {
    const watch = (request: XMLHttpRequest): void => {
      const show = (fraction: number): void =>
        update({
          problem: undefined,
          upload: { fraction, label: `Reading ${file.name}`, stop: () => request.abort() },
        });
      request.upload.onprogress = ({ loaded, total }) => show(loaded / total);
      show(0);
    };
    const path = `uploads?name=${encodeURIComponent(file.name)}${ids.length ? '&more' : ''}`;
    ids.push(Number(await post(path, file, watch)));
  }
  return ids;
}

export function sendFiles(files: readonly File[], then: (uploads: number[]) => Action): void {
  uploadAll(files)
    .then((uploads) => act(then(uploads)), showProblem)
    .finally(() => update({ upload: undefined }));
}
