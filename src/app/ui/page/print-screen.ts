// The last screen: a sliced file, the choice between sharper and faster, its report, and the print.
import { html, nothing } from 'lit-html';
import { keyed } from 'lit-html/directives/keyed.js';
import { simulatedOn, duration, fileSize, microns, signedPercent } from '../../../advice/report/wording.js';
import { verdictWords, withoutCommands } from '../../../advice/verdict-words.js';
import type { Figures, PrintMode } from '../../workflows/prepare-print.js';
import { type FileState, MODES, type Mode, type PageState } from '../state.js';
import { dropZone } from './drop-zone.js';
import { MODE_TITLES, type Part, notice, profileNotices, progressBar, taskPanel } from './parts.js';
import { printCard } from './print-card.js';
import { type DroppedFile, act, goTo, isBusy, isPrinting, sendFiles, view } from './view.js';

function figuresOf({ choices }: FileState, mode: Mode): Figures | undefined {
  const choice = choices[mode];
  return choice && 'figures' in choice ? choice.figures : undefined;
}

function figureList({ slicedSeconds, outputSeconds, outputBytes, verdict }: Figures): Part {
  const change = slicedSeconds ? 100 * (outputSeconds / slicedSeconds - 1) : 0;
  return html`<dl>
    ${
      verdict
        ? html`<div>
            <dt>Edge error</dt>
            <dd>
              ${microns(verdict.after.edge)} µm <small>as sliced ${microns(verdict.before.edge)} µm</small>
            </dd>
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

function answerOf({ choices, progress }: FileState, mode: Mode): string {
  const choice = choices[mode];
  if (!choice) return progress ? 'Being worked out.' : 'Not worked out yet.';
  if ('refusal' in choice) return withoutCommands(choice.refusal);
  const { verdict } = choice.figures;
  if (!verdict) return 'Print the sliced file. Nothing in it is compensated.';
  const { answer, time = '', reason } = verdictWords(verdict);
  return withoutCommands(`${answer}. ${time} ${reason}`.replace('  ', ' '));
}

function choiceCard(state: PageState, file: FileState, mode: Mode): Part {
  const figures = figuresOf(file, mode);
  return html`<label class="choice">
    <span
      ><input
        type="radio"
        name="mode"
        .checked=${file.mode === mode}
        ?disabled=${!figures || isBusy(state)}
        @change=${() => act({ do: 'choose mode', file: file.id, mode })}
      />
      <strong>${MODE_TITLES[mode]}</strong></span
    >
    <span class="faint">${answerOf(file, mode)}</span>
    ${figures ? figureList(figures) : nothing}
  </label>`;
}

/** The main button is the one that the verdict advises. */
function printButtons(state: PageState, { id, mode }: FileState, { verdict }: Figures): Part {
  const isAdvised = !!verdict && verdict.choice !== 'today';
  const button = (printMode: PrintMode, label: string, isMain: boolean): Part =>
    html`<button
      class=${isMain ? 'primary' : ''}
      ?disabled=${isBusy(state) || isPrinting(state) || state.link?.kind !== 'ready'}
      @click=${() => act({ do: 'print', file: id, mode: printMode })}
    >
      ${label}
    </button>`;
  const title = MODE_TITLES[mode];
  const print = isAdvised
    ? button(mode, `Print ${title}`, true)
    : html`${button('sliced', 'Print as sliced', true)}${button(mode, `Print ${title} all the same`, false)}`;
  return html`${state.link ? print : html`<button @click=${() => goTo('connect')}>Connect to print</button>`}
    <a class="button ${isAdvised && !state.link ? 'primary' : ''}" href="files/${id}/${mode}.gcode" download
      >Download ${title}</a
    >`;
}

function fileSection(state: PageState, file: FileState): Part {
  const { id, mode, isStale, progress, choices, reports } = file;
  const figures = figuresOf(file, mode);
  const button = (action: 'prepare' | 'remove file', label: string, kind = ''): Part =>
    html`<button class=${kind} ?disabled=${isBusy(state)} @click=${() => act({ do: action, file: id })}>
      ${label}
    </button>`;
  const isWhole = MODES.every(
    (each) => reports.includes(each) || (choices[each] && !figuresOf(file, each)?.verdict),
  );
  const { where, caution } = simulatedOn(figures?.verdict?.effects);
  const choosing = html`<div class="pair" role="radiogroup" aria-label="Sharper or faster">
      ${MODES.map((each) => choiceCard(state, file, each))}
    </div>
    <p class="faint">
      Edge error is how far the printed line’s edges stray from the sliced ones, simulated from your profile
      ${where}. ${withoutCommands(caution)}
    </p>
    ${choices[mode]?.warnings.map((warning) => notice('warning', withoutCommands(warning) || warning))}`;
  return html`<section id="file">
    <h2>
      <bdi>${file.name}</bdi> <small>for <bdi>${state.chosen.name}</bdi></small>
    </h2>
    ${isStale ? notice('warning', 'The profile has changed since this file was prepared.') : choosing}
    <div class="buttons">
      ${figures ? printButtons(state, file, figures) : nothing}
      ${isStale ? button('prepare', 'Prepare it again', 'primary') : nothing}
      ${isStale || isWhole || progress ? nothing : button('prepare', 'Work out the rest')}
      ${button('remove file', 'Remove')}
    </div>
    ${state.task?.name === 'print' && !view.upload ? taskPanel(state) : nothing}
    ${notice('error', file.error)} ${progress ? progressBar(progress) : nothing}
  </section>`;
}

/** A frame that scrolls by itself is a trap on a phone. */
function growToFit({ target }: Event): void {
  const frame = target as HTMLIFrameElement;
  const body = frame.contentDocument?.body;
  const fit = (): void => void requestAnimationFrame(() => (frame.height = String(body?.scrollHeight)));
  if (body) new ResizeObserver(fit).observe(body);
}

function report({ id, mode, reports }: FileState): Part {
  const address = `files/${id}/${mode}.html`;
  return reports.includes(mode)
    ? html`${keyed(address, html`<iframe title="Report" src=${address} @load=${growToFit}></iframe>`)}`
    : nothing;
}

function files(state: PageState): Part {
  const { profile, file, task } = state;
  if (!profile || profile.refusal)
    return html`${profile ? nothing : html`<p class="lead">Unring needs to know this printer first.</p>`}
      <div class="buttons">
        <button class="primary" @click=${() => goTo('measure')}>
          ${profile ? 'Measure or check it' : 'Measure it'}
        </button>
      </div>`;
  const take = ([sliced]: DroppedFile[]): void =>
    sendFiles([sliced], ([upload]) => ({ do: 'open file', upload }));
  const zone = file
    ? { title: 'Drop or choose another file', hint: '' }
    : { title: 'Drop or choose a sliced file', hint: 'Plain G-code, sliced as you always do' };
  return html`${dropZone(state, { ...zone, take })}
  ${file && task?.name === 'print' && !view.upload ? nothing : taskPanel(state)}
  ${file ? html`${fileSection(state, file)}${report(file)}` : nothing}`;
}

/** It also holds for prints that are started elsewhere. */
function pluginSection(state: PageState): Part {
  const plugin = state.link?.kind === 'ready' && state.link.plugin;
  if (!plugin) return nothing;
  const option = (mode: Mode | 'off'): Part =>
    html`<button
      aria-pressed=${plugin.mode === mode}
      ?disabled=${view.isOffline}
      @click=${() => act({ do: 'plugin mode', mode })}
    >
      ${mode === 'off' ? 'Off' : MODE_TITLES[mode]}
    </button>`;
  return html`<section id="plugin">
    <h2>The printer’s plugin</h2>
    <p class="faint">
      It compensates each sliced file as it prints, wherever you start it. A mode that you choose here lasts
      until Klipper restarts.
    </p>
    <div class="buttons modes" role="group" aria-label="The plugin’s mode">
      ${[...MODES, 'off' as const].map(option)}
    </div>
  </section>`;
}

export const printScreen = (state: PageState): Part =>
  html`<h1>Print a file</h1>
    ${profileNotices(state)} ${printCard(state)} ${pluginSection(state)} ${files(state)}`;
