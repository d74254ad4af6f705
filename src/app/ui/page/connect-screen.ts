// The first screen: which printer.
import { html, nothing } from 'lit-html';
import type { PageState } from '../state.js';
import { type Part, notice, taskPanel } from './parts.js';
import { act, goTo, isBusy } from './view.js';

function connect(event: SubmitEvent): void {
  event.preventDefault();
  const form = new FormData(event.target as HTMLFormElement);
  act({ do: 'connect', address: String(form.get('address')), apiKey: String(form.get('key')) || undefined });
}

const MACRO_FACTS = { none: 'no Unring macros', old: 'older Unring macros', current: 'Unring macros' };

function connected(state: PageState): Part {
  const { link, chosen, profile } = state;
  if (link?.kind !== 'ready' && link?.kind !== 'halted') return nothing;
  const facts =
    link.kind === 'ready' ? [...link.facts, link.plugin ? 'Unring plugin' : MACRO_FACTS[link.macros]] : [];
  return html`<section>
    <h2>Connected to <bdi>${chosen.name}</bdi></h2>
    <ul class="facts">
      ${facts.map((fact) => html`<li>${fact}</li>`)}
    </ul>
    <div class="buttons">
      <button class="primary" @click=${() => goTo(profile ? 'print' : 'measure')}>Continue</button>
      <button ?disabled=${isBusy(state)} @click=${() => act({ do: 'undo' })}>Undo the setup</button>
    </div>
  </section>`;
}

export function connectScreen(state: PageState): Part {
  const { task, link, chosen } = state;
  const isConnected = link?.kind === 'ready';
  return html`<h1>Connect to your printer</h1>
    <p class="lead">
      Unring measures how your printer rings, then rewrites each sliced file so that the nozzle follows the
      path. It asks before it changes or moves anything.
    </p>
    <section>
      <form @submit=${connect}>
        <label>
          Printer's address
          <input
            name="address"
            required
            placeholder="printer.local:7125"
            .value=${chosen.address ?? ''}
            inputmode="url"
            autocapitalize="off"
            spellcheck="false"
          />
          <small
            >Moonraker's, usually on port 7125. That of Mainsail or Fluidd may serve only for printing.</small
          >
        </label>
        <label>
          API key
          <input name="key" class="secret" autocomplete="off" autocapitalize="off" spellcheck="false" />
          <small>Only if it needs one. It is not saved.</small>
        </label>
        <div class="buttons">
          <button class=${isConnected ? '' : 'primary'} ?disabled=${isBusy(state)}>Connect</button>
        </div>
      </form>
      ${taskPanel(state)}
      ${task?.name === 'undo' && task.status === 'done' ? notice('info', task.note) : nothing}
    </section>
    ${connected(state)}
    ${
      isConnected
        ? nothing
        : html`<p class="aside">
            Printer out of reach?
            <button class="link" @click=${() => goTo('measure')}>Start from capture files</button>
          </p>`
    }`;
}
