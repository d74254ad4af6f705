// The pieces that several screens share. lit-html inserts every value as text.
import { type TemplateResult, html, nothing } from 'lit-html';
import { keyed } from 'lit-html/directives/keyed.js';
import { ref } from 'lit-html/directives/ref.js';
import type { PageState, Progress, TaskState } from '../state.js';
import { act, isBusy, isRunning, view } from './view.js';

export type Part = TemplateResult | typeof nothing;

export const notice = (kind: 'error' | 'warning' | 'info', text: string | undefined): Part =>
  text ? html`<p class="notice ${kind}" role=${kind === 'error' ? 'alert' : 'status'}>${text}</p>` : nothing;

export function progressBar({ fraction, label }: Progress): Part {
  // At either end there is work left of unknown length.
  const percent = fraction < 1 ? Math.floor(100 * fraction) : 0;
  return html`<div class="progress">
    <p><span>${label}</span><span>${percent ? `${percent}%` : ''}</span></p>
    ${
      percent
        ? html`<progress max="100" value=${percent} aria-label=${label}></progress>`
        : html`<progress aria-label=${label}></progress>`
    }
  </div>`;
}

/** The focus goes to the question and not to a button, so that a stray Enter moves nothing. */
function bringToNotice(element?: Element): void {
  if (!(element instanceof HTMLElement)) return;
  requestAnimationFrame(() => {
    element.focus({ preventScroll: true });
    element.scrollIntoView({ block: 'nearest' });
  });
}

function questionBox({ id, text, about }: NonNullable<TaskState['question']>): Part {
  const answer = (yes: boolean) => () => act({ do: 'answer', question: id, yes });
  const box = html`<div
    class="question"
    role="group"
    aria-label="Question"
    tabindex="-1"
    ${ref(bringToNotice)}
  >
    ${about ? html`<p class="text">${about}</p>` : nothing}
    <h3>${text}</h3>
    <div class="buttons">
      <button class="primary" @click=${answer(true)}>Yes</button>
      <button @click=${answer(false)}>No</button>
    </div>
  </div>`;
  return html`${keyed(id, box)}`;
}

function activity(progress: Progress, stop: () => void, canStop: boolean): Part {
  return html`<div class="activity">
    ${progressBar(progress)}<button @click=${stop} ?disabled=${!canStop}>Stop</button>
  </div>`;
}

/** What is going on, or how it ended, if that belongs on this screen. */
export function taskPanel(state: PageState): Part {
  if (view.upload) return activity(view.upload, view.upload.stop, true);
  if (view.problem && !isRunning(state)) return notice('error', view.problem);
  const { task } = state;
  if (!task || task.screen !== view.screen) return nothing;
  const { status, question, progress, warnings, error } = task;
  const isStopping = status === 'stopping';
  const shown = isStopping
    ? { fraction: 0, label: 'Stopping, and putting everything back' }
    : (progress ?? { fraction: 0, label: 'Working' });
  const current = question ? questionBox(question) : activity(shown, () => act({ do: 'stop' }), !isStopping);
  return html`${warnings.map((warning) => notice('warning', warning))} ${isRunning(state) ? current : nothing}
  ${notice('error', view.problem ?? error)}
  ${notice('info', status === 'stopped' ? 'Stopped, as you asked.' : '')}`;
}

interface DropZone {
  title: string;
  hint: string;
  isMultiple?: boolean;
  take(files: File[]): void;
}

export function dropZone(state: PageState, { title, hint, isMultiple = false, take }: DropZone): Part {
  const accept = (list: FileList | null | undefined): void => {
    if (list?.length && !isBusy(state)) take(Array.from(list));
  };
  const mark = (event: DragEvent): void =>
    void (event.currentTarget as Element).classList.toggle('over', event.type === 'dragover');
  const drop = (event: DragEvent): void => {
    mark(event);
    accept(event.dataTransfer?.files);
  };
  const choose = ({ target }: Event): void => {
    const input = target as HTMLInputElement;
    accept(input.files);
    input.value = '';
  };
  return html`<label class="drop" @dragover=${mark} @dragleave=${mark} @drop=${drop}>
    <input type="file" ?multiple=${isMultiple} ?disabled=${isBusy(state)} @change=${choose} />
    <strong>${title}</strong><span>${hint}</span>
  </label>`;
}
