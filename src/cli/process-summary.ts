// The few lines that say what processing did.
import type { ProcessSummary } from '../pipeline/contract.js';
import type { Profile } from '../profile/schema.js';
import { configuredShaperFrequencies } from '../profile/shaper-switch.js';
import { describeTravels } from '../shaping/travel-totals.js';
import { predictError } from '../simulation/predict-error.js';

function duration(seconds: number): string {
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return hours ? `${hours} h ${minutes} min` : `${minutes} min ${whole % 60} s`;
}

const size = (bytes: number): string =>
  bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;

export function describeProcessing(summary: ProcessSummary, profile: Profile): string[] {
  const { slicedSeconds, outputSeconds, slowedSeconds = 0, worstDeviationMm = 0 } = summary;
  const percent = slicedSeconds ? 100 * (outputSeconds / slicedSeconds - 1) : 0;
  const lines = [
    `Print time      ${duration(slicedSeconds)} -> ${duration(outputSeconds)} (${percent < 0 ? '' : '+'}${percent.toFixed(1)}%)`,
    `File size       ${size(summary.inputBytes)} -> ${size(summary.outputBytes)}`,
    `Busiest second  ${summary.busiestSecond} moves`,
  ];
  const error = predictError(profile, summary.excerpts ?? []);
  if (error) {
    const baseline = Object.keys(configuredShaperFrequencies(profile)).length
      ? 'with your input shaper'
      : 'as sliced';
    lines.push(
      `Contour error   ${error.before.toFixed(1)} µm ${baseline} -> ${error.after.toFixed(1)} µm (simulated, on samples of the print)`,
    );
  }
  if (summary.travels) lines.push(...describeTravels(summary.travels));
  if (slowedSeconds >= 0.05)
    lines.push(
      `Slowed          by ${duration(slowedSeconds)} in all, to stay within the motors' limits and the bed`,
    );
  if (worstDeviationMm > 0)
    lines.push(
      `Limited         by up to ${Math.ceil(1000 * worstDeviationMm)} µm, where slowing down was not enough`,
    );
  return lines;
}
