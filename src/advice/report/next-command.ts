// The command that follows the report's advice, ready to paste.
import { knowsMotors } from '../../core/plan/motor-limits.js';
import type { ProcessOptions } from '../../core/contract.js';
import { PULSE_COUNT, type PulseOptions } from '../../klipper/pulses/design.js';
import type { ByRoute, Route } from '../study/routes.js';
import type { Advice } from './advice.js';

/** As a command would name them: a path, or "-" for the standard input. */
export interface ReportNames {
  print: string;
  profile: string;
}

interface Run extends Omit<ProcessOptions, 'onProgress'> {
  names: ReportNames;
  pulses?: PulseOptions;
}

/** One word to a shell, and never a flag. */
export function shellWord(path: string): string {
  const word = (/^-./.test(path) ? `./${path}` : path).replace(/\p{Cc}/gu, '?');
  if (/^[\p{L}\p{N}_./:+-]+$/u.test(word)) return word;
  return process.platform === 'win32'
    ? `"${word.replace(/["%$`]/g, '?')}"`
    : `'${word.replaceAll("'", "'\\''")}'`;
}

const joined = (words: (string | number | false | undefined)[]): string => words.filter(Boolean).join(' ');

export function nextCommand(routes: ByRoute<Route>, advice: Advice, run: Run): string {
  const route = advice.route === 'gcode' ? 'gcode' : (advice.alternative ?? 'shaper');
  const { profile, names, pulses: { maxPulses, printAccel } = {} } = run;
  const withProfile = `--profile ${shellWord(names.profile)}`;
  if (profile.example || profile.rough) return 'unring tune --printer URL';
  if (route === 'gcode')
    return joined([
      `unring process ${shellWord(names.print)} ${withProfile}`,
      run.faster && '--faster',
      run.faster && run.minLayerSeconds !== undefined && `--min-layer-time ${run.minLayerSeconds}`,
      run.filament && `--filament ${shellWord(run.filament)}`,
      run.timeBudgetPercent && `--time-budget ${run.timeBudgetPercent}`,
      run.ringFree && '--ring-free',
      run.retractDuringTravel && '--retract-during-travel',
      profile.avoid_ripple === false && '--no-avoid-ripple',
      run.extruderInverse === false && '--no-extruder-inverse',
    ]);
  if (route === 'pulses')
    return joined([
      `unring pulses ${withProfile}`,
      maxPulses !== PULSE_COUNT.usual && maxPulses && `--max-pulses ${maxPulses}`,
      printAccel && `--print-accel ${printAccel}`,
      '> unring-pulses.cfg',
    ]);
  // With no accuracy to gain there may still be time, and the reverse.
  const otherGain = knowsMotors(profile)
    ? joined([`unring report ${shellWord(names.print)} ${withProfile}`, !run.faster && '--faster'])
    : `unring motors --printer URL ${withProfile}`;
  return routes[route]?.consoleCommand ?? otherGain;
}
