// Chooses the times of the pulses by a deterministic local search on the grid.
import { NO_SHAPING, type Pulses, centred } from '../../core/model/input-shapers.js';
import { type Fit, type Placement, fitAmplitudes } from './amplitudes.js';
import { CENTRE, type ErrorForm, REACH_STEPS, SLOTS } from './error-forms.js';
import { SAMPLES_PER_SECOND } from './test-path.js';

/** 2 ms. Closer pulses of opposite sign would only jolt the motors. */
const LEAST_GAP_SLOTS = 4;
/** The spacings of the evenly spread pulses that the search starts from. */
const START_GAPS = [5, 8, 12, 18, 27, 40];
/** New pulses are tried at every few slots, then nudged. */
const INSERT_STRIDE = 3;
/** The share of the cost that one more pulse, or one more round of exchanges, has to save. */
const WORTHWHILE = 0.002;
const MOST_ROUNDS = 4;
const POLISHED_STARTS = 2;

class Search {
  constructor(
    private readonly form: ErrorForm,
    private readonly maxPulses: number,
    private readonly maxGain: number,
  ) {}

  fit(placements: readonly Placement[]): Fit | undefined {
    const fits = placements.every(
      ({ slot }, i) => slot < SLOTS && slot >= (i ? placements[i - 1].slot + LEAST_GAP_SLOTS : 0),
    );
    return fits ? fitAmplitudes(this.form, placements, this.maxGain) : undefined;
  }

  /** Slides single pulses, neighbouring pairs and the whole set while that helps. */
  private nudged(start: Fit): Fit {
    let best = start;
    for (let before = Infinity; best.cost < before * (1 - WORTHWHILE);) {
      before = best.cost;
      for (const width of [1, 2, best.placements.length]) {
        for (let first = 0; first + width <= best.placements.length; first++) {
          best = this.slid(this.slid(best, first, width, -1), first, width, 1);
        }
      }
    }
    return best;
  }

  private slid(from: Fit, first: number, width: number, by: number): Fit {
    const next = this.fit(
      from.placements.map((old, i) =>
        i >= first && i < first + width ? { slot: old.slot + by, sign: old.sign } : old,
      ),
    );
    return next && next.cost < from.cost ? this.slid(next, first, width, by) : from;
  }

  private withOneMore(placements: readonly Placement[]): Fit | undefined {
    let best: Fit | undefined;
    for (let slot = 0; slot < SLOTS; slot += INSERT_STRIDE) {
      const index = placements.findLastIndex((other) => other.slot < slot) + 1;
      for (const sign of this.maxGain > 1 ? ([1, -1] as const) : ([1] as const)) {
        const fit = this.fit([...placements.slice(0, index), { slot, sign }, ...placements.slice(index)]);
        if (fit && (!best || fit.cost < best.cost)) best = fit;
      }
    }
    return best && this.nudged(best);
  }

  /** Adds pulses while there is room and each is worth its place. */
  grown(start: Fit): Fit {
    let best = this.nudged(start);
    while (best.placements.length < this.maxPulses) {
      const next = this.withOneMore(best.placements);
      if (!next || next.cost >= best.cost * (1 - WORTHWHILE)) break;
      best = next;
    }
    return best;
  }

  /** Takes out each pulse in turn and puts one back where it does most good. */
  exchanged(start: Fit): Fit {
    let best = start;
    for (
      let round = 0, before = Infinity;
      round < MOST_ROUNDS && best.cost < before * (1 - WORTHWHILE);
      round++
    ) {
      before = best.cost;
      for (let i = 0; i < best.placements.length; i++) {
        const next = this.withOneMore(best.placements.filter((_, other) => other !== i));
        if (next && next.cost < best.cost) best = this.grown(next);
      }
    }
    return best;
  }
}

function evenSpreads(maxPulses: number): Placement[][] {
  const count = Math.min(maxPulses, 4);
  return START_GAPS.map((gap) => {
    const first = REACH_STEPS - Math.round((gap * (count - 1)) / 2);
    return Array.from({ length: count }, (_, i) => ({ slot: first + i * gap, sign: 1 }));
  });
}

function placementsOf(pulses: Pulses): Placement[] {
  const { amplitudes, times } = centred(pulses);
  return times.map((time, i) => ({
    slot: REACH_STEPS + Math.round(time * SAMPLES_PER_SECOND),
    sign: amplitudes[i] < 0 ? -1 : 1,
  }));
}

/** The pulses of least cost that the search finds, with times from 0. Given `earlier` ones, it refines those. */
export function searchPulses(
  form: ErrorForm,
  maxPulses: number,
  maxGain: number,
  earlier?: Pulses,
  isRough = false,
): Pulses {
  const search = new Search(form, maxPulses, maxGain);
  const resumed = earlier && search.fit(placementsOf(earlier));
  const starts = resumed ? [resumed] : evenSpreads(maxPulses).flatMap((start) => search.fit(start) ?? []);
  const byCost = (a: Fit, b: Fit): number => a.cost - b.cost;
  const finalists = starts
    .filter((_, i) => !isRough || i % 2 === 0)
    .map((fit) => search.grown(fit))
    .sort(byCost)
    .slice(0, POLISHED_STARTS);
  const best = finalists
    .map((fit) => (isRough ? fit : search.exchanged(fit)))
    .sort(byCost)
    .at(0);
  if (!best || best.cost >= form[CENTRE]) return NO_SHAPING;
  const { amplitudes, placements } = best;
  return {
    amplitudes,
    times: placements.map(({ slot }) => (slot - placements[0].slot) / SAMPLES_PER_SECOND),
  };
}
