// Limited against full preview, with the same knots, as the motion gets longer.
import {
  axisModel,
  bSplineBasis,
  filteredBasisCommand,
  limitedPreviewCommand,
  timeResponse,
} from '../dist/methods.js';

const STEP_SECONDS = 0.001;
const SAMPLES_PER_KNOT = 8;
const model = axisModel({ modes: [{ frequency: 40, damping: 0.08, share: 1 }] });
const respond = (command) => timeResponse(model, command, STEP_SECONDS);

/** 20 mm out and back in each half second, with a rest in between. */
const target = (seconds) =>
  Float64Array.from(
    { length: seconds / STEP_SECONDS },
    (_, k) => 20 * Math.sin((Math.PI * Math.min(Math.max((k % 500) - 100, 0), 300)) / 300) ** 2,
  );

function measure(solve, wanted) {
  const start = performance.now();
  const command = solve(wanted);
  const ms = performance.now() - start;
  const errors = respond(command).map((value, k) => (value - wanted[k]) ** 2);
  return { ms, error: Math.sqrt(errors.reduce((sum, value) => sum + value) / errors.length) };
}

const limited = (wanted) =>
  limitedPreviewCommand(model, wanted, { samplesPerKnot: SAMPLES_PER_KNOT }).command;
const full = (wanted) =>
  filteredBasisCommand(
    respond,
    bSplineBasis(wanted.length, Math.round(wanted.length / SAMPLES_PER_KNOT) + 5),
    wanted,
  );

export function previewRows() {
  for (const solve of [limited, full]) solve(target(1));
  return [1, 2, 4, 8].map((seconds) => {
    const [ours, whole] = [limited, full].map((solve) => measure(solve, target(seconds)));
    return [
      `${seconds} s`,
      `${(whole.ms / ours.ms).toFixed(1)} x`,
      `${(ours.error / whole.error).toFixed(2)} x`,
    ];
  });
}
