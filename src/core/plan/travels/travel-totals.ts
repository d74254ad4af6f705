// What can be asked of travel shaping, and what it reports.

export interface TravelOptions {
  /** How much longer, in percent, the print may take in exchange for gentler travels. Default 0. */
  timeBudgetPercent?: number;
  /** Plans each travel's arrival on the axis models so that it leaves them still. Takes the time it needs. */
  ringFree?: boolean;
  /** Retracts and returns the filament while the head travels, wherever that saves time. */
  retractDuringTravel?: boolean;
}

interface BeforeAndAfter {
  before: number;
  after: number;
}

export interface TravelTotals {
  /** The integral of squared XY acceleration along the travels, in mm²/s³. */
  effort: BeforeAndAfter;
  addedSeconds: number;
  /** For the axes whose motor constants the profile gives, if any. */
  joules?: BeforeAndAfter;
  /** With `retractDuringTravel`: how many travels took on filament moves, and the time that this saved. */
  retraction?: { travels: number; savedSeconds: number };
}

function change({ before, after }: BeforeAndAfter, format: (value: number) => string): string {
  const percent = before > 0 ? Math.round(100 * (after / before - 1)) : 0;
  return `${format(before)} -> ${format(after)} (${percent > 0 ? '+' : ''}${percent}%)`;
}

/** The summary's lines on travels. */
export function describeTravels({ effort, addedSeconds, joules, retraction }: TravelTotals): string[] {
  const inMetres = (value: number): string => `${(value / 1e6).toFixed(1)} m²/s³`;
  const lines = [`Travel effort   ${change(effort, inMetres)}, for ${addedSeconds.toFixed(2)} s more`];
  if (joules)
    lines.push(`Travel energy   ${change(joules, (value) => `${value.toFixed(3)} J`)}, in the motors alone`);
  if (retraction)
    lines.push(
      `Retraction      ${retraction.savedSeconds.toFixed(2)} s saved, on ${retraction.travels} travels`,
    );
  return lines;
}
