// The few lines that say what processing did.
import type { ProcessOptions, ProcessSummary } from '../pipeline/contract.js';
import { configuredShaperFrequencies } from '../profile/shaper-switch.js';
import { duration, fileSize } from '../report/wording.js';
import { describeTravels } from '../travels/travel-totals.js';
import { predictError } from '../simulation/predict-error.js';

export function describeProcessing(
  summary: ProcessSummary,
  { profile, retractDuringTravel }: ProcessOptions,
): string[] {
  const { slicedSeconds, outputSeconds, slowedSeconds = 0, worstDeviationMm = 0 } = summary;
  const percent = slicedSeconds ? 100 * (outputSeconds / slicedSeconds - 1) : 0;
  const lines = [
    `Print time      ${duration(slicedSeconds)} -> ${duration(outputSeconds)} (${percent < 0 ? '' : '+'}${percent.toFixed(1)}%)`,
    `File size       ${fileSize(summary.inputBytes)} -> ${fileSize(summary.outputBytes)}`,
    `Busiest second  ${summary.busiestSecond} moves`,
  ];
  const error = predictError(profile, summary.excerpts ?? [], retractDuringTravel);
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
