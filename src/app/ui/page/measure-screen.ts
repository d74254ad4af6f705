// The second screen: measuring the printer or fitting its captures, and what was found.
import { html, nothing } from 'lit-html';
import { STEP_TITLES, type StepName } from '../../workflows/setup/findings.js';
import type { PageState } from '../state.js';
import { type Part, dropZone, notice, taskPanel } from './parts.js';
import { act, goTo, hasProblem, isBusy, isRunning, sendFiles, update, view } from './view.js';

const STEPS = Object.keys(STEP_TITLES) as StepName[];
const EFFECTS = { done: 'Done', skipped: 'Skipped', bad: 'Problem' };

const paragraphs = (texts: string[]): Part[] => texts.map((text) => html`<p class="text">${text}</p>`);

function plot(id: number, step: StepName): Part {
  return html`<div class="plot" tabindex="0">
    <img src="plots/${id}" alt="Plot: ${STEP_TITLES[step]}" />
  </div>`;
}

function stepItem(state: PageState, step: StepName): Part {
  const finding = state.findings.find((each) => each.step === step);
  if (finding) {
    return html`<li class=${finding.outcome}>
      <h2>${STEP_TITLES[step]} <small>${EFFECTS[finding.outcome]}</small></h2>
      ${paragraphs(finding.text)} ${finding.plotId === undefined ? nothing : plot(finding.plotId, step)}
      ${
        finding.details?.length
          ? html`<details>
              <summary>More about your printer</summary>
              ${paragraphs(finding.details)}
            </details>`
          : nothing
      }
    </li>`;
  }
  const current = state.task?.step;
  if (step === current)
    return html`<li class="current">
      <h2>${STEP_TITLES[step]}</h2>
      ${taskPanel(state)}
    </li>`;
  const isAhead = current && state.findings.length && STEPS.indexOf(step) > STEPS.indexOf(current);
  return isAhead || current === STEPS[0]
    ? html`<li class="ahead"><h2>${STEP_TITLES[step]}</h2></li>`
    : nothing;
}

function onPrinter(state: PageState): Part {
  const { printer, profile } = state;
  const start = (job: 'setup' | 'check', label: string): Part =>
    html`<button
      class=${profile ? '' : 'primary'}
      ?disabled=${isBusy(state) || !printer?.hasSensor}
      @click=${() => act({ do: job })}
    >
      ${label}
    </button>`;
  const [text, buttons] = profile
    ? [
        'A check takes about a minute of motion. It measures the gain, and corrects the profile if the printer has drifted.',
        [start('check', 'Check now'), start('setup', 'Measure again')],
      ]
    : [
        'Unring installs its macros, shakes each axis, finds what the motors can do and checks the gain. Allow a quarter of an hour, and stay with the printer.',
        [start('setup', 'Start')],
      ];
  return html`<section>
    <h2>On the printer</h2>
    <p>${text}</p>
    ${notice('warning', printer?.hasSensor === false ? 'Add an accelerometer to printer.cfg, then connect again.' : '')}
    <div class="buttons">
      ${printer ? buttons : html`<button @click=${() => goTo('connect')}>Connect first</button>`}
    </div>
  </section>`;
}

function fromFiles(state: PageState): Part {
  return html`<section>
    <h2>Or from captures</h2>
    ${dropZone(state, {
      title: 'Drop or choose captures',
      hint: `Both axes at once, from TEST_RESONANCES or Shake&Tune${state.printer ? '' : ', with printer.cfg'}`,
      isMultiple: true,
      take: (files) => sendFiles(files, (uploads) => ({ do: 'fit captures', uploads })),
    })}
  </section>`;
}

async function copy({ currentTarget }: Event): Promise<void> {
  const line = (currentTarget as Element).previousElementSibling as HTMLElement;
  getSelection()?.selectAllChildren(line);
  // Browsers offer the clipboard only on loopback or HTTPS. Elsewhere the line stays selected.
  await navigator.clipboard?.writeText(line.innerText).then(
    () => update({ pressed: 'copy' }),
    () => {},
  );
}

function savedProfile(state: PageState, profile: NonNullable<PageState['profile']>): Part {
  const isBad = hasProblem(state);
  return html`<section id="profile">
    <h2>${isBad ? 'Do not print with this profile yet' : 'Your profile is ready'}</h2>
    ${notice('error', profile.refusal ?? (isBad ? 'Put the problem above right, and measure again.' : ''))}
    ${notice('warning', profile.caution)}
    <p class="faint">
      ${profile.measuredOn ? `Measured on ${profile.measuredOn}, and saved` : 'Saved'} as
      <bdi>${profile.path}</bdi>
    </p>
    <div class="buttons">
      <button class=${isBad ? '' : 'primary'} @click=${() => goTo('print')}>Choose a file to print</button>
    </div>
    <details>
      <summary>Let your slicer run Unring</summary>
      <p>In PrusaSlicer or OrcaSlicer on this computer, enter this under “Post-processing scripts”.</p>
      <code>${profile.slicerLine}</code>
      <button @click=${copy}>${view.pressed === 'copy' ? 'Copied' : 'Copy'}</button>
    </details>
  </section>`;
}

export function measureScreen(state: PageState): Part {
  const { task, findings, profile } = state;
  const isMeasuring = isRunning(state) && task?.screen === 'measure';
  const isInStep = isMeasuring && task.step && !findings.some(({ step }) => step === task.step);
  return html`<h1>Measure your printer</h1>
    ${
      findings.length || isInStep
        ? html`<section>
            <ol class="steps">
              ${STEPS.map((step) => stepItem(state, step))}
            </ol>
          </section>`
        : html`<p class="lead">Once, and again when the belts or the moving mass change.</p>`
    }
    ${isInStep ? nothing : taskPanel(state)}
    ${
      isMeasuring
        ? nothing
        : html`${profile ? savedProfile(state, profile) : nothing}
            <div class="pair">${onPrinter(state)}${fromFiles(state)}</div>`
    }`;
}
