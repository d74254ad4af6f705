// The last screen: a sliced file, the choice between sharper and faster, its report, and the print.
import { html, nothing } from 'lit-html';
import { keyed } from 'lit-html/directives/keyed.js';
import { IDEAL, duration, fileSize, microns, signedPercent } from '../../../advice/report/wording.js';
import type { PreparedFile } from '../../workflows/prepare-print.js';
import { MODES, type Mode, type PageState } from '../state.js';
import { type Part, dropZone, notice, progressBar, taskPanel } from './parts.js';
import { act, goTo, hasProblem, isBusy, sendFiles, update, view } from './view.js';

type FileState = NonNullable<PageState['file']>;

const CHOICES: Record<Mode, [title: string, promise: string]> = {
  sharper: ['Sharper', 'The sliced speeds, and the cleanest corners.'],
  faster: ['Faster', 'Done sooner, and aims for your input shaper’s quality.'],
};

function figureList({ slicedSeconds, outputSeconds, outputBytes, edge }: PreparedFile): Part {
  const change = slicedSeconds ? 100 * (outputSeconds / slicedSeconds - 1) : 0;
  return html`<dl>
    ${
      edge
        ? html`<div>
            <dt>Edge error</dt>
            <dd>${microns(edge.after)} µm <small>as sliced ${microns(edge.before)} µm</small></dd>
          </div>`
        : nothing
    }
    <div>
      <dt>Print time</dt>
      <dd>${duration(outputSeconds)} <small>${signedPercent(change)}</small></dd>
    </div>
    <div>
      <dt>File</dt>
      <dd>${fileSize(outputBytes)}</dd>
    </div>
  </dl>`;
}

function promiseOf({ choices }: FileState, mode: Mode): string {
  const [sharper, choice] = [choices.sharper, choices[mode]];
  if (choice && 'refusal' in choice) return choice.refusal;
  const gainsNothing =
    mode === 'faster' &&
    choice &&
    sharper &&
    'figures' in sharper &&
    choice.figures.outputSeconds >= sharper.figures.outputSeconds;
  return gainsNothing ? 'No faster, for this file on this printer.' : CHOICES[mode][1];
}

function choiceCard(state: PageState, file: FileState, mode: Mode): Part {
  const { id, choices, reports } = file;
  const choice = choices[mode];
  const figures = choice && 'figures' in choice ? choice.figures : undefined;
  const choose = (): void => {
    update({ mode });
    if (!reports.includes(mode) && !isBusy(state)) act({ do: 'prepare', file: id, mode });
  };
  const isFixed = !figures || (state.task?.screen === 'print' && !!state.task.question);
  return html`<label class="choice">
    <span
      ><input
        type="radio"
        name="mode"
        .checked=${view.mode === mode}
        ?disabled=${isFixed}
        @change=${choose}
      />
      <strong>${CHOICES[mode][0]}</strong></span
    >
    <span class="faint">${promiseOf(file, mode)}</span>
    ${figures ? figureList(figures) : nothing}
  </label>`;
}

function fileSection(state: PageState, file: FileState): Part {
  const { mode } = view;
  const choice = file.choices[mode];
  if (!choice || !('figures' in choice))
    return html`<section>
      <h2><bdi>${file.name}</bdi></h2>
      ${taskPanel(state)}
    </section>`;
  const print = state.printer
    ? html`<button
        class="primary"
        ?disabled=${isBusy(state) || state.print?.isOver === false}
        @click=${() => act({ do: 'print', file: file.id, mode })}
      >
        Print
      </button>`
    : html`<button @click=${() => goTo('connect')}>Connect to print</button>`;
  return html`<section>
    <h2><bdi>${file.name}</bdi></h2>
    <div class="pair" role="radiogroup" aria-label="Sharper or faster">
      ${MODES.map((each) => choiceCard(state, file, each))}
    </div>
    <p class="faint">
      Edge error is how far the printed line’s edges stray from the sliced ones, simulated from your profile
      ${IDEAL.where}. ${IDEAL.caution}
    </p>
    ${choice.warnings.map((warning) => notice('warning', warning))}
    <div class="buttons">
      ${print}
      <a class="button ${state.printer ? '' : 'primary'}" href="files/${file.id}/${mode}.gcode" download
        >Download</a
      >
    </div>
    ${taskPanel(state)}
  </section>`;
}

/** A frame that scrolls by itself is a trap on a phone. */
function growToFit({ target }: Event): void {
  const frame = target as HTMLIFrameElement;
  const body = frame.contentDocument?.body;
  const fit = (): void => void requestAnimationFrame(() => (frame.height = String(body?.scrollHeight)));
  if (body) new ResizeObserver(fit).observe(body);
}

function report(state: PageState, { id, reports, choices }: FileState): Part {
  const { mode } = view;
  const address = `files/${id}/${mode}.html`;
  if (reports.includes(mode))
    return html`${keyed(address, html`<iframe title="Report" src=${address} @load=${growToFit}></iframe>`)}`;
  if (isBusy(state) || !choices[mode]) return nothing;
  return html`<p class="aside">
    <button class="link" @click=${() => act({ do: 'prepare', file: id, mode })}>Show the report</button>
  </p>`;
}

function printSection({ name, isOver, warning, ...progress }: NonNullable<PageState['print']>): Part {
  const isSure = view.pressed === 'cancel print';
  const cancel = (): void => (isSure ? act({ do: 'cancel print' }) : update({ pressed: 'cancel print' }));
  return html`<section id="print">
    <h2>Started <bdi>${name}</bdi></h2>
    ${notice('warning', isOver ? '' : warning)}
    ${
      isOver
        ? notice(progress.fraction < 1 ? 'warning' : 'info', progress.label)
        : html`${progressBar(progress)}
            <p class="faint">It is an ordinary Klipper print, and goes on if you close this page.</p>
            <div class="buttons">
              ${isSure ? html`<button @click=${() => update({ pressed: undefined })}>Keep printing</button>` : nothing}
              <button class=${isSure ? 'danger' : ''} @click=${cancel}>
                ${isSure ? 'Yes, cancel it' : 'Cancel the print'}
              </button>
            </div>`
    }
  </section>`;
}

export function printScreen(state: PageState): Part {
  const { profile, file, print } = state;
  if (!profile) {
    return html`<h1>Print a file</h1>
      <p class="lead">Unring needs to know your printer first.</p>
      <div class="buttons"><button class="primary" @click=${() => goTo('measure')}>Measure it</button></div>`;
  }
  if (profile.refusal) {
    return html`<h1>Print a file</h1>
      ${notice('error', profile.refusal)} ${print ? printSection(print) : nothing}
      <div class="buttons">
        <button class="primary" @click=${() => goTo('measure')}>Measure or check it</button>
      </div>`;
  }
  const take = ([sliced]: File[]): void => {
    update({ mode: 'sharper' });
    sendFiles([sliced], ([upload]) => ({ do: 'open file', upload }));
  };
  const zone = file
    ? { title: 'Drop or choose another file', hint: '' }
    : { title: 'Drop or choose a sliced file', hint: 'Plain G-code, sliced as you always do' };
  return html`<h1>Print a file</h1>
    ${notice('error', hasProblem(state) ? 'Measuring found a problem, so do not print with this profile yet.' : '')}
    ${notice('warning', profile.caution)} ${print ? printSection(print) : nothing}
    ${dropZone(state, { ...zone, take })}
    ${file ? html`${fileSection(state, file)}${report(state, file)}` : taskPanel(state)}`;
}
