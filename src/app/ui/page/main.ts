// The page's script: draws the server's state, and draws it again whenever that changes.
import { html, render } from 'lit-html';
import type { PageState, Screen } from '../state.js';
import { connectScreen } from './connect-screen.js';
import { measureScreen } from './measure-screen.js';
import { type Part, notice } from './parts.js';
import { printScreen } from './print-screen.js';
import { changes, goTo, isRunning, update, view } from './view.js';

const OFFLINE = 'Unring does not answer. If you have started it again, open the new address that it printed.';

const SCREENS: Record<
  Screen,
  { title: string; draw(state: PageState): Part; isDone(state: PageState): unknown }
> = {
  connect: { title: 'Connect', draw: connectScreen, isDone: ({ printer }) => printer },
  measure: { title: 'Measure', draw: measureScreen, isDone: ({ profile }) => profile },
  print: { title: 'Print', draw: printScreen, isDone: ({ print }) => print },
};

function tab(state: PageState, screen: Screen): Part {
  const { title, isDone } = SCREENS[screen];
  // A task that moves the printer keeps its Stop button in sight.
  const isHeld = isRunning(state) && state.task?.screen !== screen;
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
      <nav aria-label="Steps">
        ${state && (Object.keys(SCREENS) as Screen[]).map((each) => tab(state, each))}
      </nav>
    </header>
    <main>
      ${notice('error', isOffline ? OFFLINE : '')}${state && screen && SCREENS[screen].draw(state)}
    </main>`;
  render(page, document.body);
}

/** Follows a running task, and moves on once a printer has answered. */
function screenFor(state: PageState, before: PageState | undefined): Screen {
  const { task, printer, profile, findings, file } = state;
  if (task && isRunning(state)) return task.screen;
  if (view.screen && printer?.address === before?.printer?.address) return view.screen;
  if (task?.screen === 'measure' || (findings.length && !file && !view.screen)) return 'measure';
  if (task?.status === 'failed') return task.screen;
  return profile ? 'print' : printer ? 'measure' : 'connect';
}

function receive({ data }: MessageEvent<string>): void {
  const state = JSON.parse(data) as PageState;
  const hasStarted = state.print?.isOver === false && view.state?.print?.isOver !== false;
  const mode = state.file?.id === view.state?.file?.id ? view.mode : 'sharper';
  update({ state, mode, screen: screenFor(state, view.state), isOffline: false });
  if (hasStarted) scrollTo(0, 0);
}

changes.addEventListener('change', draw);
// A file that misses its zone would otherwise replace the page.
for (const type of ['dragover', 'drop']) addEventListener(type, (event) => event.preventDefault());
const states = new EventSource('state');
states.onmessage = receive;
states.onerror = () => update({ isOffline: true });
draw();
