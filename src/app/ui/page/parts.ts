// The pieces that several screens share. lit-html inserts every value as text.
import { type TemplateResult, html, nothing } from 'lit-html';
import { keyed } from 'lit-html/directives/keyed.js';
import { ref } from 'lit-html/directives/ref.js';
import { withoutCommands } from '../../../advice/verdict-words.js';
import type { PrintMode } from '../../workflows/prepare-print.js';
import type { PageState, Progress, TaskState } from '../state.js';
import { SCREEN_OF_TASK, act, isBarred, isRunning, view } from './view.js';

export type Part = TemplateResult | typeof nothing;

export const MODE_TITLES: Record<PrintMode, string> = {
  sharper: 'Sharper',
  faster: 'Faster',
  sliced: 'As sliced',
};

export const notice = (kind: 'error' | 'warning' | 'info', text: string | undefined): Part =>
  text ? html`<p class="notice ${kind}" role=${kind === 'error' ? 'alert' : 'status'}>${text}</p>` : nothing;

export const paragraphs = (texts: string[]): Part[] =>
  texts.map((text) => html`<p class="text">${withoutCommands(text)}</p>`);

export const plot = (url: string | undefined, title: string): Part =>
  url ? html`<div class="plot" tabindex="0"><img src=${url} alt="Plot: ${title}" /></div>` : nothing;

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

/** An error that is brought into sight, as the answer to something that the owner did. */
export const failure = (text: string | undefined): Part =>
  text
    ? html`${keyed(text, html`<p class="notice error" role="alert" tabindex="-1" ${ref(bringToNotice)}>${text}</p>`)}`
    : nothing;

export function questionBox({ id, text, about }: NonNullable<TaskState['question']>, buttons: Part): Part {
  const box = html`<div
    class="question"
    role="group"
    aria-label="Question"
    tabindex="-1"
    ${ref(bringToNotice)}
  >
    ${about ? html`<p class="text">${withoutCommands(about)}</p>` : nothing}
    <h3>${text}</h3>
    <div class="buttons">${buttons}</div>
  </div>`;
  return html`${keyed(id, box)}`;
}

function yesOrNo(question: number): Part {
  const answer = (yes: boolean) => () => act({ do: 'answer', question, yes });
  return html`<button class="primary" @click=${answer(true)}>Yes</button>
    <button @click=${answer(false)}>No</button>`;
}

function activity(progress: Progress, stop: () => void, canStop: boolean): Part {
  return html`<div class="activity">
    ${progressBar(progress)}<button @click=${stop} ?disabled=${!canStop}>Stop</button>
  </div>`;
}

/** What is going on, or how it ended, if that belongs on this screen. */
export function taskPanel(state: PageState): Part {
  if (view.upload) return activity(view.upload, view.upload.stop, true);
  const problem = view.problem?.action === 'cancel print' ? undefined : view.problem?.text;
  if (problem && !isRunning(state)) return failure(problem);
  const { task } = state;
  if (!task || SCREEN_OF_TASK[task.name] !== view.screen) return nothing;
  const { status, question, progress, warnings, error } = task;
  const isStopping = status === 'stopping';
  const shown = isStopping
    ? { fraction: 0, label: 'Stopping, and putting everything back' }
    : (progress ?? { fraction: 0, label: 'Working' });
  const current = question
    ? questionBox(question, yesOrNo(question.id))
    : activity(shown, () => act({ do: 'stop' }), !isStopping);
  return html`${warnings.map((warning) => notice('warning', withoutCommands(warning) || warning))}
  ${isRunning(state) ? current : nothing} ${failure(problem ?? error)}
  ${notice('info', status === 'stopped' ? 'Stopped, as you asked.' : '')}`;
}

/** All that speaks against printing with the profile. */
export function profileNotices(state: PageState): Part {
  const { profile, findings } = state;
  const problem = isBarred(state) ? 'Measuring found a problem, so do not print with this profile yet.' : '';
  return html`${notice('error', profile?.refusal ? `${withoutCommands(profile.refusal)} Measuring or checking the printer again can lift this.` : problem)}
  ${[...findings.map(({ concern }) => concern), profile?.caution].map((text) => notice('warning', text))}`;
}
