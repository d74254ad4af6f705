// Which printer the page is about, and what is known of it. It stands above every screen.
import { html, nothing } from 'lit-html';
import { live } from 'lit-html/directives/live.js';
import type { PageState } from '../state.js';
import { type Part, notice } from './parts.js';
import { act, goTo, isBusy, isPrinting, update, view } from './view.js';

const LINK_WORDS = {
  connecting: 'Connecting',
  ready: 'Connected',
  lost: 'Out of reach',
  halted: 'Klipper is not ready',
  locked: 'Locked',
};

function status(state: PageState): string {
  const { link, print } = state;
  if (view.isOffline) return 'Not known';
  if (isPrinting(state)) return print?.status === 'paused' ? 'Paused' : 'Printing';
  return link ? LINK_WORDS[link.kind] : 'Not connected';
}

function outage({ link, chosen }: PageState): Part {
  if (link?.kind === 'lost') return notice('warning', `${chosen.name}: ${link.reason} Unring keeps trying.`);
  if (link?.kind === 'halted') return notice('warning', `Klipper says: ${link.reason}`);
  if (link?.kind !== 'locked') return nothing;
  const cause = chosen.hasKey
    ? `The API key is wrong for ${chosen.name}.`
    : `${chosen.name} needs its API key.`;
  const enter = html`<button class="link" @click=${() => goTo('connect')}>Enter the key</button>`;
  return html`<p class="notice warning" role="status">
    ${cause} ${view.screen === 'connect' ? nothing : enter}
  </p>`;
}

export function printerBar(state: PageState): Part {
  const { printers, chosen, link, profile } = state;
  if (printers.length === 1 && !link && !profile) return nothing;
  const choose = ({ target }: Event): void => {
    const printer = (target as HTMLSelectElement).value || undefined;
    act({ do: 'choose printer', printer });
    update({ config: undefined });
    if (!printer) goTo('connect');
  };
  return html`<div class="printer">
      <select aria-label="Printer" ?disabled=${isBusy(state)} @change=${choose}>
        ${printers.map(({ id, name }) => html`<option value=${id} .selected=${live(id === chosen.id)}>${name}</option>`)}
        <option value="">Add a printer…</option>
      </select>
      <span role="status" class=${view.isOffline ? '' : (link?.kind ?? '')}>${status(state)}</span>
    </div>
    ${view.isOffline ? nothing : outage(state)}`;
}
