// The second screen: measuring the printer or fitting its captures, and what was found.
import { html, nothing } from 'lit-html';
import { STEP_TITLES, type StepName } from '../../workflows/setup/findings.js';
import { type FindingState, type PageState, type ProfileState, isConfigName } from '../state.js';
import { dropZone } from './drop-zone.js';
import { type Part, notice, paragraphs, plot, profileNotices, taskPanel } from './parts.js';
import {
  type DroppedFile,
  act,
  canMove,
  goTo,
  isBarred,
  isRunning,
  sendFiles,
  update,
  view,
} from './view.js';
import { wallSections } from './wall-sections.js';

const STEPS = Object.keys(STEP_TITLES) as StepName[];
const EFFECTS = { done: 'Done', skipped: 'Skipped', bad: 'Problem' };

const CAPTURE_NAME = /\.(csv|stdata)$/i;

function stepItem(state: PageState, findings: FindingState[], step: StepName): Part {
  const finding = findings.find((each) => each.step === step);
  if (finding) {
    const isDoubtful = finding.concern && finding.outcome === 'done';
    return html`<li class=${isDoubtful ? 'doubtful' : finding.outcome}>
      <h2>
        ${STEP_TITLES[step]} <small>${isDoubtful ? 'Needs attention' : EFFECTS[finding.outcome]}</small>
      </h2>
      ${paragraphs(finding.text)} ${plot(finding.plotUrl, STEP_TITLES[step])}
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
  const isAhead = current && findings.length && STEPS.indexOf(step) > STEPS.indexOf(current);
  return isAhead || current === STEPS[0]
    ? html`<li class="ahead"><h2>${STEP_TITLES[step]}</h2></li>`
    : nothing;
}

function onPrinter(state: PageState): Part {
  const { link, profile } = state;
  const printer = link?.kind === 'ready' ? link : undefined;
  const start = (job: 'setup' | 'check', label: string): Part =>
    html`<button
      class=${profile ? '' : 'primary'}
      ?disabled=${!canMove(state)}
      @click=${() => act({ do: job })}
    >
      ${label}
    </button>`;
  const [text, buttons] = profile
    ? [
        'A check takes a minute or two of motion. It measures the gain, and corrects the profile if the printer has drifted.',
        [start('check', 'Check now'), start('setup', 'Measure again')],
      ]
    : [
        'Unring installs its macros, shakes each axis, finds what the motors can do and checks the gain. Allow a quarter of an hour, and stay with the printer.',
        [start('setup', 'Start')],
      ];
  return html`<section>
    <h2>On the printer</h2>
    <p>${text}</p>
    ${notice('warning', printer?.hasSensor === false ? 'Add an accelerometer to printer.cfg, and restart Klipper.' : '')}
    <div class="buttons">
      ${link ? buttons : html`<button @click=${() => goTo('connect')}>Connect first</button>`}
    </div>
  </section>`;
}

/** A config alone waits for its captures. Of a folder, only what looks like either is taken. */
function takeCaptures(dropped: DroppedFile[]): void {
  const given = dropped.filter(({ file }) => isConfigName(file.name));
  const config = given.length ? given : view.config;
  const loose = dropped.filter(({ file, folders }) => !folders.length && !isConfigName(file.name));
  // A config folder may hold old captures in its subfolders.
  const near = dropped.filter(({ file, folders }) => folders.length === 1 && CAPTURE_NAME.test(file.name));
  const captures = loose.length ? loose : near;
  const problem =
    given.length || captures.length ? undefined : { text: 'That folder holds no config and no capture.' };
  update({ config, problem });
  if (captures.length)
    sendFiles([...captures, ...(config ?? [])], (uploads) => ({ do: 'fit captures', uploads }));
}

function fromFiles(state: PageState): Part {
  const count = view.config?.length;
  const config = count
    ? html`<p class="notice info" role="status">
        ${count === 1 ? 'One config file goes' : `${count} config files go`} with the next captures.
        <button class="link" @click=${() => update({ config: undefined })}>Leave out</button>
      </p>`
    : dropZone(state, {
        title: 'Drop or choose the config folder',
        hint: '',
        chooses: 'folder',
        take: takeCaptures,
      });
  return html`<section>
    <h2>Or from captures</h2>
    ${dropZone(state, {
      title: 'Drop or choose captures',
      hint: `Both axes at once, from TEST_RESONANCES or Shake&Tune${state.link?.kind === 'ready' || count ? '' : ', with printer.cfg or after its folder'}`,
      chooses: 'files',
      take: takeCaptures,
    })}
    ${config}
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

function savedProfile(state: PageState, profile: ProfileState): Part {
  const { link, findings } = state;
  const lacksMacros = link?.kind === 'ready' && link.macros === 'none' && !link.plugin;
  const isReady =
    !lacksMacros && !isBarred(state) && !profile.caution && !findings.some(({ concern }) => concern);
  const title = isReady ? 'Your profile is ready' : 'Your profile needs attention';
  return html`<section id="profile">
    <h2>${isBarred(state) ? 'Do not print with this profile yet' : title}</h2>
    ${profileNotices(state)}
    ${notice('warning', lacksMacros ? 'The printer lacks Unring’s macros. “Measure again” offers them first, and you may skip the rest.' : '')}
    <p class="faint">
      ${profile.measuredOn ? `Measured on ${profile.measuredOn}, and saved` : 'Saved'} as
      <bdi>${profile.path}</bdi>
    </p>
    <div class="buttons">
      <button class=${isReady ? 'primary' : ''} @click=${() => goTo('print')}>Choose a file to print</button>
      <a class="button" href="profile.json" download>Download the profile</a>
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
  const { task, profile } = state;
  const isMeasuring = isRunning(state) && task?.name === 'measure';
  const { findings } = isMeasuring ? task : state;
  const isOfMelt = state.melts && task?.name === 'melt';
  const isInStep = isMeasuring && task.step && !findings.some(({ step }) => step === task.step);
  return html`<h1>Measure your printer</h1>
    ${
      findings.length || isInStep
        ? html`<section>
            <ol class="steps">
              ${STEPS.map((step) => stepItem(state, findings, step))}
            </ol>
          </section>`
        : html`<p class="lead">Once, and again when the belts or the moving mass change.</p>`
    }
    ${isInStep || isOfMelt ? nothing : taskPanel(state)}
    ${
      isMeasuring
        ? nothing
        : html`${profile ? savedProfile(state, profile) : nothing}
            <div class="pair">${onPrinter(state)}${fromFiles(state)}</div>
            ${wallSections(state)}`
    }`;
}
