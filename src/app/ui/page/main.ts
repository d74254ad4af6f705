// The page's script: draws the server's state, and draws it again whenever that changes.
import { html, render } from 'lit-html';
import type { PageState } from '../state.js';
import { connectScreen } from './connect-screen.js';
import { measureScreen } from './measure-screen.js';
import { type Part, notice } from './parts.js';
import { printScreen } from './print-screen.js';
import { printerBar } from './printer-bar.js';
import {
  SCREEN_NAMES,
  SCREEN_OF_TASK,
  type Screen,
  changes,
  goTo,
  isBarred,
  isPrinting,
  isRunning,
  update,
  view,
} from './view.js';

/** Where the focus goes when its element does: the first of these that there is. */
const FOCUS_ORDER = [
  '.question',
  '.activity',
  '[role=alert]',
  '.had-task',
  '#print',
  '#profile',
  '#file',
  'h1',
];

const OFFLINE = 'Unring does not answer. If you have started it again, open the new address that it printed.';

const SCREENS: Record<
  Screen,
  { title: string; draw(state: PageState): Part; isDone(state: PageState): unknown }
> = {
  connect: { title: 'Connect', draw: connectScreen, isDone: ({ link }) => link?.kind === 'ready' },
  measure: {
    title: 'Measure',
    draw: measureScreen,
    isDone: (state) => state.profile && !isBarred(state) && !state.findings.some(({ concern }) => concern),
  },
  print: { title: 'Print', draw: printScreen, isDone: ({ print }) => print?.status === 'complete' },
};

function tab(state: PageState, screen: Screen): Part {
  const { title, isDone } = SCREENS[screen];
  // A task that moves the printer keeps its Stop button in sight.
  const isHeld = isRunning(state) && view.screen !== screen;
  return html`<button
    class=${isDone(state) ? 'done' : ''}
    aria-current=${view.screen === screen ? 'step' : 'false'}
    ?disabled=${isHeld}
    @click=${() => goTo(screen)}
  >
    ${title}
  </button>`;
}

function draw(): void {
  const { state, screen, isOffline } = view;
  const page = html`<header>
      <strong class="brand">Unring</strong>
      <nav aria-label="Steps">${state && SCREEN_NAMES.map((each) => tab(state, each))}</nav>
    </header>
    <main>
      ${notice('error', isOffline ? OFFLINE : state?.fault)}${state && printerBar(state)}
      ${state && screen && SCREENS[screen].draw(state)}
    </main>`;
  const focused = document.activeElement;
  render(page, document.body);
  if (focused && (!focused.isConnected || focused.matches(':disabled'))) moveFocus();
  // A reload then opens the same screen.
  if (screen && location.hash !== `#${screen}`) history.replaceState(null, '', `#${screen}`);
}

function moveFocus(): void {
  const element = FOCUS_ORDER.map((selector) => document.querySelector<HTMLElement>(selector)).find(Boolean);
  element?.setAttribute('tabindex', '-1');
  element?.focus({ preventScroll: true });
}

/** Follows a running task, and moves on once a printer has answered. */
function screenFor(state: PageState, before: PageState | undefined): Screen {
  const { task, link, profile, print } = state;
  if (task && isRunning(state)) return SCREEN_OF_TASK[task.name];
  const hasEnded = before && (before.task?.id !== task?.id || isRunning(before));
  const hasConnected = hasEnded && task?.name === 'connect' && task.status === 'done';
  const open = view.screen ?? SCREEN_NAMES.find((name) => location.hash === `#${name}`);
  if (open && !hasConnected) return open;
  return profile || print ? 'print' : link ? 'measure' : 'connect';
}

function receive({ data }: MessageEvent<string>): void {
  const [before, state] = [view.state, JSON.parse(data) as PageState];
  const hasStarted = before?.task?.name === 'print' && isRunning(before) && state.task?.status === 'done';
  // A confirmation is for the print that it was asked about.
  const isSamePrint = isPrinting(state) && state.print?.name === before?.print?.name;
  const pressed = view.pressed === 'cancel print' && !isSamePrint ? undefined : view.pressed;
  update({ state, pressed, screen: screenFor(state, before), isOffline: false });
  if (hasStarted) scrollTo(0, 0);
}

changes.addEventListener('change', draw);
// A file that misses its zone would otherwise replace the page.
for (const type of ['dragover', 'drop']) addEventListener(type, (event) => event.preventDefault());
const states = new EventSource('state');
states.onmessage = receive;
states.onerror = () => update({ isOffline: true });
draw();
