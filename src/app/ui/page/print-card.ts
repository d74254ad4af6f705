// The print on the printer: its progress, how to cancel it, and how it ended.
import { html, nothing } from 'lit-html';
import type { PageState, PluginState, PrintState } from '../state.js';
import { MODE_TITLES, type Part, failure, notice, progressBar, questionBox } from './parts.js';
import { act, update, view } from './view.js';

const ENDINGS = {
  complete: 'The print is complete.',
  cancelled: 'The print was cancelled.',
  failed: 'The print failed.',
  gone: 'The printer no longer reports this print. It has ended, but the printer does not say how.',
};

function ended(status: keyof typeof ENDINGS, reason = ''): Part {
  return html`${notice(status === 'complete' ? 'info' : 'warning', `${ENDINGS[status]} ${reason}`)}
    <div class="buttons">
      <button ?disabled=${view.isOffline} @click=${() => act({ do: 'dismiss print' })}>Dismiss</button>
    </div>`;
}

function unknown({ fraction }: PrintState): Part {
  const last = fraction === undefined ? '' : ` It was at ${Math.floor(100 * fraction)}% when last heard.`;
  return notice(
    'warning',
    `The printer cannot be asked, so it is not known whether this print goes on.${last}`,
  );
}

function cancelling({ name, isCancelling }: PrintState, printer: string): Part {
  if (isCancelling)
    return notice(
      'info',
      'Cancelling. Klipper first finishes the command that it is in, such as heating or homing.',
    );
  if (view.pressed !== 'cancel print')
    return html`<div class="buttons">
      <button @click=${() => update({ pressed: 'cancel print' })}>Cancel the print</button>
    </div>`;
  return questionBox(
    { id: 0, text: `Cancel this print on ${printer}?` },
    html`<button class="danger" @click=${() => act({ do: 'cancel print', name })}>Yes, cancel it</button>
      <button @click=${() => update({ pressed: undefined })}>Keep printing</button>`,
  );
}

function pluginNotice(plugin: PluginState | undefined): Part {
  if (plugin?.state === 'as_sliced')
    return notice('warning', `The plugin is printing this as sliced: ${plugin.reason}`);
  return notice(
    'info',
    plugin?.state === 'compensating' ? `The plugin is compensating, in ${plugin.mode} mode.` : '',
  );
}

function progress({ chosen, link }: PageState, print: PrintState): Part {
  const { status, fraction = 0, reason, warning } = print;
  if (status !== 'printing' && status !== 'paused' && status !== 'unknown') return ended(status, reason);
  if (status === 'unknown' || view.isOffline) return unknown(print);
  return html`${notice('warning', warning)} ${progressBar({ fraction, label: status })}
    ${pluginNotice(link?.kind === 'ready' ? link.plugin : undefined)}
    <p class="faint">It is an ordinary Klipper print, and goes on if you close this page.</p>
    ${cancelling(print, chosen.name)}`;
}

export function printCard(state: PageState): Part {
  const { print, chosen } = state;
  if (!print) return nothing;
  const refusal = view.problem?.action === 'cancel print' ? view.problem.text : undefined;
  return html`<section id="print">
    <h2><bdi>${print.name}</bdi></h2>
    <p class="faint">${print.mode ? `${MODE_TITLES[print.mode]}, on` : 'On'} <bdi>${chosen.name}</bdi></p>
    ${progress(state, print)} ${failure(refusal ?? print.cancelError)}
  </section>`;
}
