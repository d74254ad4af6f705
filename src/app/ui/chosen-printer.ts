// One of the owner's printers, with all that the page knows of it: profile, findings, file, print and connection.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { whole } from '../../advice/report/wording.js';
import { AXIS_NAMES } from '../../calibrate/captures/capture.js';
import { describeFailure } from '../../core/errors.js';
import { whyNotPrint } from '../../core/model/do-not-print.js';
import { VERSION } from '../../core/version.js';
import { attempt } from '../../files/same-file.js';
import { Printer } from '../../host/printer.js';
import { type LivePrinter, PrinterWatch } from '../../host/watch-printer.js';
import { loadProfile } from '../../profile/load.js';
import { longAgo } from '../../profile/profile-age.js';
import {
  type SavedSetup,
  configFolder,
  isBundled,
  noteAddress,
  savedSetups,
} from '../../profile/saved-setups.js';
import type { Profile } from '../../profile/schema.js';
import { checkPlotPath } from '../workflows/check/check-printer.js';
import type { PrinterAccess } from '../workflows/jobs/jobs.js';
import type { Finding } from '../workflows/setup/findings.js';
import { findingsPath, savedFindings } from '../workflows/setup/saved-findings.js';
import { slicerLine } from '../workflows/setup/slicer-line.js';
import { ripplePlotPath } from '../workflows/vibrations.js';
import { HttpError } from './http-error.js';
import { RunningPrint } from './running-print.js';
import { type ModelEvents, digestOf, pageFolder } from './saved-record.js';
import { type ProfileInUse, SlicedFile } from './sliced-file.js';
import type { FindingState, Mode, PageState, ProfileState, ReadyPrinter } from './state.js';
import { Filaments } from './filaments.js';

/** A profile belongs to one printer, whatever its address. */
export const idOf = ({ profile }: SavedSetup): string => digestOf(profile);

export function nameOf({ printer, profile }: SavedSetup): string {
  if (printer) return printer.replace(/^http:\/\//, '');
  if (dirname(dirname(profile)) !== configFolder()) return basename(profile);
  const name = basename(dirname(profile)).replaceAll('-', ' ');
  return existsSync(profile) ? name[0].toUpperCase() + name.slice(1) : 'New printer';
}

export const describeFinding = ({ step, outcome, text, details, concern, plot }: Finding): FindingState => ({
  ...{ step, outcome, text, details, concern },
  plotUrl: plot && `plots/${digestOf(plot)}`,
});

interface OnDisk {
  /** Changes whenever one of the files does. */
  stamp: string;
  findings: Finding[];
  profile?: Profile;
  basis?: string;
  fault?: string;
}

export class ChosenPrinter {
  readonly file: SlicedFile;
  readonly print: RunningPrint;
  readonly filaments: Filaments;
  readonly watch: PrinterWatch | undefined;
  private onDisk: OnDisk = { stamp: '', findings: [] };
  private isIdentified = false;

  /** A profile counts while it is in the list of setups, or if the command line gave it. */
  constructor(
    readonly setup: SavedSetup,
    private readonly options: { apiKey?: string; isGiven: boolean },
    private readonly events: ModelEvents,
  ) {
    const folder = join(pageFolder(), idOf(setup));
    this.file = new SlicedFile(folder, events);
    this.print = new RunningPrint(folder, events);
    this.filaments = new Filaments(folder, events);
    if (setup.printer)
      this.watch = new PrinterWatch(new Printer(setup.printer, options.apiKey), {
        onChange: () => this.hear(),
        onWarning: (warning) => this.print.warn(warning),
      });
    this.lookAtDisk();
  }

  get state(): Omit<PageState, 'printers' | 'task' | 'maxUploadBytes'> {
    const { setup, onDisk } = this;
    const { profile, basis = '' } = onDisk;
    const link = this.watch?.link;
    return {
      chosen: { id: idOf(setup), name: nameOf(setup), address: setup.printer, hasKey: !!this.options.apiKey },
      link: link?.kind === 'ready' ? describePrinter(link) : link,
      profile: profile && describeProfile(profile, setup.profile),
      melts: profile && !profile.example ? this.filaments.stateWith(profile, basis) : undefined,
      fault: onDisk.fault,
      findings: onDisk.findings.map(describeFinding),
      file: this.file.stateWith(basis),
      print: this.print.stateWith(link),
    };
  }

  get access(): PrinterAccess {
    if (!this.setup.printer) throw new HttpError(409, 'Connect to the printer first.');
    return { address: this.setup.printer, apiKey: this.options.apiKey };
  }

  get profile(): ProfileInUse {
    const { basis } = this.lookAtDisk();
    if (!basis) throw new HttpError(409, 'Measure the printer first.');
    return { path: this.setup.profile, name: nameOf(this.setup), basis };
  }

  /** Any command may change the profile, so this is asked often. It reads only after a change. */
  lookAtDisk(): OnDisk {
    const { profile: path } = this.setup;
    const isListed = attempt(() => savedSetups().some(({ profile }) => profile === path));
    const times = [path, findingsPath(path), checkPlotPath(path), ripplePlotPath(path)].map((each) =>
      attempt(() => statSync(each).mtimeMs),
    );
    const stamp = JSON.stringify([isListed, times]);
    if (stamp !== this.onDisk.stamp) {
      const counts = (isListed || this.options.isGiven) && (existsSync(path) || isBundled(path));
      this.onDisk = { stamp, findings: [], ...(counts && readProfile(path)) };
      this.isIdentified = false;
      this.hear();
    }
    return this.onDisk;
  }

  plotNamed(digest: string): string | undefined {
    // A first sweep's plot is shown before its printer is in the list.
    const findings = savedFindings(this.setup.profile);
    const plots = [...findings.map(({ plot }) => plot), ...this.filaments.plots];
    return plots.find((plot) => plot && digestOf(plot) === digest);
  }

  async setPluginMode(mode: Mode | 'off'): Promise<void> {
    const link = this.watch?.link;
    if (link?.kind !== 'ready')
      throw new HttpError(409, 'The printer cannot be reached, so nothing was sent.');
    await link.socket.runGcode(`SET_UNRING MODE=${mode}`);
  }

  hear(): void {
    const link = this.watch?.link;
    if (link) this.print.hear(link);
    if (link?.kind === 'ready' && !this.isIdentified && !this.options.isGiven) {
      this.isIdentified = true;
      noteAddress(this.setup.profile, this.access.address, link.identity).catch(this.events.onFault);
    }
    this.events.onChange();
  }

  async close(): Promise<void> {
    this.watch?.stop();
    await this.file.stop();
    await Promise.all([this.file, this.print, this.filaments].map(({ record }) => record.written));
  }
}

function describePrinter({ settings, macros, status }: LivePrinter): ReadyPrinter {
  const { kinematics, max_velocity: velocity, max_accel: accel } = settings.sections.printer;
  const sensors = new Set(
    Object.values(settings.sweep.accelerometers).flatMap((sensor) => sensor?.section ?? []),
  );
  const facts = [kinematics, `${whole(velocity)} mm/s`, `${whole(accel)} mm/s²`];
  facts.push(...(sensors.size ? sensors : ['no accelerometer']));
  const { mode, state, reason } = status.unring ?? {};
  const plugin = mode
    ? { mode: String(mode), state: String(state), reason: String(reason ?? '') }
    : undefined;
  return { kind: 'ready', facts, hasSensor: sensors.size > 0, macros, plugin };
}

function readProfile(path: string): Partial<OnDisk> {
  try {
    const basis = digestOf(VERSION + (isBundled(path) ? path : readFileSync(path, 'utf8')));
    return {
      profile: loadProfile(path),
      basis,
      findings: savedFindings(path),
    };
  } catch (error) {
    return { fault: describeFailure(error) };
  }
}

export function describeProfile(profile: Profile, path: string): ProfileState {
  const { example, rough, measured_on: measuredOn } = profile;
  const age = longAgo({ measured_on: measuredOn });
  const caution =
    (example && 'This profile is an example, not for printing.') ||
    (rough && 'This profile is a rough guess from shaper settings. Measure the printer to gain more.') ||
    (age && `This profile was measured ${age}, and printers drift. Check it.`);
  const lostMotion = AXIS_NAMES.map((axis) => [
    axis,
    Math.round(1000 * (profile.axes[axis].lost_motion ?? 0)),
  ]);
  return {
    path,
    measuredOn,
    caution,
    refusal: whyNotPrint(profile),
    slicerLine: slicerLine(path),
    lostMotion: Object.fromEntries(lostMotion.filter(([, microns]) => microns)),
    hasRipple: !!profile.belt_ripple?.length,
  };
}
