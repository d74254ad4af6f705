// The optional measurements on the Measure screen: each filament's melt, friction and belt ripple.
import { html, nothing } from 'lit-html';
import type { Action } from '../routes.js';
import type { FilamentState, PageState, ProfileState, MeltState } from '../state.js';
import { dropZone } from './drop-zone.js';
import { type Part, notice, paragraphs, plot, taskPanel } from './parts.js';
import { type DroppedFile, act, canMove, isBarred, isBusy, sendFiles } from './view.js';

const button = (action: Action, label: string, isEnabled: boolean): Part =>
  html`<button ?disabled=${!isEnabled} @click=${() => act(action)}>${label}</button>`;

const filamentItem = ({ name, readings, text, plotUrl }: FilamentState, index: number): Part =>
  html`<details ?open=${!index}>
    <summary>
      <bdi>${name || 'With no name'}</bdi> <small>${readings && `read as ${readings}`}</small>
    </summary>
    ${paragraphs(text)} ${plot(plotUrl, 'The advance that each flow needs')}
  </details>`;

function patternPart(state: PageState, { like, text, isStale }: NonNullable<MeltState['pattern']>): Part {
  if (isStale) return nothing;
  const isReady = state.link?.kind === 'ready' && !isBarred(state);
  return html`<p class="faint">Made like <bdi>${like}</bdi></p>
    ${paragraphs(text)}
    <div class="buttons">
      ${state.link ? button({ do: 'print pattern' }, 'Print the pattern', isReady && !isBusy(state)) : nothing}
      <a class="button" href="pattern.gcode" download>Download the pattern</a>
    </div>`;
}

function saveReadings(event: SubmitEvent): void {
  event.preventDefault();
  const form = new FormData(event.target as HTMLFormElement);
  const readings = form.getAll('row').filter(Boolean).join(', ');
  act({ do: 'save melt', readings, filament: String(form.get('filament')) });
}

function readingsForm(state: PageState, { pattern, rowNames }: MeltState): Part {
  const row = (name: string, index: number): Part => {
    const lines = pattern?.rows[index];
    // A hot end may be too weak for the last row.
    return html`<label>
      Row ${name}
      <input
        name="row"
        type="number"
        step="any"
        inputmode="decimal"
        ?required=${index < rowNames.length - 1}
      />
      <small>${lines && `${lines.from} to ${lines.to}`}</small>
    </label>`;
  };
  return html`<form class="readings" @submit=${saveReadings}>
    ${rowNames.map(row)}
    <label class="wide">
      Filament
      <input name="filament" required .value=${pattern?.filament ?? ''} autocomplete="off" />
      <small>The name of your slicer’s preset, or a type such as PLA.</small>
    </label>
    <div class="buttons wide"><button ?disabled=${isBusy(state)}>Save the readings</button></div>
  </form>`;
}

function meltSection(state: PageState, melts: MeltState): Part {
  const { filaments, pattern } = melts;
  const task = state.task?.name === 'melt' ? state.task : undefined;
  const take = ([like]: DroppedFile[]): void => {
    const advance = document.querySelector<HTMLInputElement>('[name=advance]')?.valueAsNumber || undefined;
    sendFiles([like], ([upload]) => ({ do: 'make pattern', upload, advance }));
  };
  return html`<section id="melt" class=${task ? 'had-task' : ''}>
    <h2>Filaments</h2>
    <p>
      Plastic thins as it flows, so one pressure advance cannot suit both corners and fast walls. One small
      print and four numbers tell Unring how a filament does that.
    </p>
    <details ?open=${!!pattern && !pattern.isStale}>
      <summary>Measure a filament</summary>
      ${dropZone(state, {
        title: 'Drop or choose a file that is sliced for it',
        hint: 'The pattern takes its temperatures, and its start and end code',
        take,
      })}
      <label class="field">
        Advance to lay the pattern out around
        <input name="advance" type="number" min="0" max="2" step="any" placeholder="Your own" />
        <small
          >If a row’s evenest line is its first or last, give half or twice yours, and drop the file
          again.</small
        >
      </label>
      ${pattern ? patternPart(state, pattern) : nothing}
      <p>Enter the number of the evenest line in each row. Leave row D empty if it is starved or torn.</p>
      ${readingsForm(state, melts)}
    </details>
    ${task ? taskPanel(state) : nothing} ${notice('info', task?.status === 'done' ? task.note : '')}
    ${filaments.map(filamentItem)}
  </section>`;
}

function frictionSection(state: PageState, { lostMotion }: ProfileState): Part {
  const known = Object.entries(lostMotion).map(([axis, microns]) => `${microns} µm on ${axis.toUpperCase()}`);
  return html`<section id="friction">
    <h2>Friction</h2>
    <p>
      Friction holds each carriage back, so some motion is lost at every reversal.
      ${known.length ? `The profile has a lost motion of ${known.join(' and ')}.` : 'The profile has no figure for it.'}
      It is measured in a longer check.
    </p>
    <div class="buttons">${button({ do: 'friction' }, 'Measure friction', canMove(state))}</div>
  </section>`;
}

function rippleSection(state: PageState, { hasRipple }: ProfileState): Part {
  const take = ([file]: DroppedFile[]): void =>
    sendFiles([file], ([upload]) => ({ do: 'fit ripple', upload }));
  return html`<section id="ripple">
    <h2>Belt ripple</h2>
    <p>
      Belt teeth shake the head at some speeds, which leaves fine vertical lines on walls.
      ${hasRipple ? 'The profile knows those speeds.' : 'About two minutes of motion finds those speeds.'}
    </p>
    <div class="buttons">${button({ do: 'ripple' }, 'Measure belt ripple', canMove(state))}</div>
    ${dropZone(state, { title: 'Or drop a Shake&Tune vibration profile', hint: '', take })}
  </section>`;
}

export function wallSections(state: PageState): Part {
  const { melts, profile } = state;
  if (!melts || !profile) return nothing;
  return html`${meltSection(state, melts)}
    <div class="pair">${frictionSection(state, profile)}${rippleSection(state, profile)}</div>`;
}
