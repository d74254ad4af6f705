// `unring feed`: the process that the [unring] plugin runs for each print. It is not for people, so help leaves it out.
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { simulatedOn, microns, signedPercent } from '../../advice/report/wording.js';
import { assess } from '../../advice/study/assess.js';
import { reasonFor } from '../../advice/verdict-words.js';
import { plainChange } from '../../calibrate/build-profile.js';
import type { PipelineTotals } from '../../core/contract.js';
import { UnringError } from '../../core/errors.js';
import { CALIBRATE, Feeder } from '../../klipper/feed/feeder.js';
import { loadProfile } from '../../profile/load.js';
import { findSetup } from '../../profile/saved-setups.js';
import type { Profile } from '../../profile/schema.js';

export function define(program: Command): void {
  program
    .command('feed', { hidden: true })
    .description('compensate a print for the [unring] plugin')
    .argument('<file>', 'the sliced file that Klipper is printing')
    .option('--profile <file>', 'the profile (default: the one that setup saved)')
    .action(run);
}

async function run(path: string, flags: { profile?: string }): Promise<void> {
  // The engine would otherwise let garbage pile up, in memory that a small board lacks.
  setFlagsFromString('--heap-growing-percent=20');
  setFlagsFromString('--no-allocation-site-pretenuring');
  const feeder = new Feeder({
    path,
    openProfile: () => openProfile(flags.profile ?? findSetup({})?.profile),
    misfit: (measured, live) => plainChange(measured, live, 'x') ?? plainChange(measured, live, 'y'),
    describeGain,
    // A full pipe blocks this, which is what bounds the work ahead.
    write: (text) => process.stdout.write(text),
  });
  for await (const line of createInterface({ input: process.stdin })) void feeder.take(JSON.parse(line));
  process.exit();
}

function openProfile(path: string | undefined): Profile {
  if (!path || !existsSync(path))
    throw new UnringError(`there is no profile${path ? ` at ${path}` : ' yet'}. ${CALIBRATE}`);
  try {
    return loadProfile(path);
  } catch (error) {
    throw error instanceof UnringError
      ? new UnringError(`the profile cannot be used: ${error.message}`)
      : error;
  }
}

function describeGain(profile: Profile, totals: PipelineTotals): string {
  const verdict = assess(profile, { ...totals, alreadyProcessed: false, inputBytes: 0, outputBytes: 0 });
  if (!verdict) return 'done. Too little of this print was compensated to give a figure.';
  const [before, after] = [verdict.before.edge, verdict.after.edge].map(microns);
  const baseline = verdict.hasShaper ? 'with your input shaper' : 'as sliced';
  const gain = `Simulated ${simulatedOn(verdict.effects).where}, the edge error went from ${before} µm ${baseline} to ${after} µm`;
  const advice = verdict.choice === 'today' ? ' SET_UNRING MODE=off suits a print like this one.' : '';
  return `done. ${gain}, for ${signedPercent(100 * (verdict.timeRatio - 1))} of print time. ${reasonFor(verdict)}${advice}`;
}
