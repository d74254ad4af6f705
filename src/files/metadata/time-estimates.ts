// Scales the print times that slicers write in comments at the head or tail of a file.

/** Cura, Creality Print, ideaMaker, IceSL, Kiri:Moto and KISSlicer give a plain number. */
const AS_NUMBER =
  /^(;(?:(?:PRINT\.)?TIME:|Print Time: | estimated_print_time_s : +| --- print time: | [\w-]+ Build Time: +))(\d{1,9})(?:\.(\d{1,9}))?(?![\d:])/gm;

/** PrusaSlicer, its forks and Bambu Studio give "1d 2h 3m 4s". */
const IN_LETTERS =
  /(; (?:estimated (?:first layer )?printing time(?: \(\w+ mode\))? = |(?:model printing|total estimated) time: ))((?:\d{1,9}[dhms] ?){0,3}\d{1,9}[dhms])/g;

/** Simplify3D gives "1 hour 2 minutes". */
const IN_WORDS =
  /^(; +Build [Tt]ime: )((?:\d{1,9} (?:hour|minute|second)s? ?){0,2}\d{1,9} (?:hour|minute|second)s?)/gm;

const UNIT_SECONDS: Record<string, number> = { d: 86400, h: 3600, m: 60, s: 1 };

/** Splits the scaled time over `units`, largest first, rounded to the last of them. */
function scaleInUnits(time: string, ratio: number, units: string[]): [count: number, unit: string][] {
  let seconds = 0;
  for (const [, count, unit] of time.matchAll(/(\d+) ?([dhms])/g))
    seconds += Number(count) * UNIT_SECONDS[unit];
  const smallest = UNIT_SECONDS[units[units.length - 1][0]];
  let left = Math.round((seconds * ratio) / smallest) * smallest;
  return units.map((unit) => {
    const count = Math.floor(left / UNIT_SECONDS[unit[0]]);
    left %= UNIT_SECONDS[unit[0]];
    return [count, unit];
  });
}

function scaleLetters(time: string, ratio: number): string {
  const parts = scaleInUnits(time, ratio, [...'dhms']).map(([count, unit]) => count + unit);
  return parts.join(' ').replace(/^(0[dhm] )+/, '');
}

function scaleWords(time: string, ratio: number): string {
  const units = ['hour', 'minute', ...(time.includes('second') ? ['second'] : [])];
  return scaleInUnits(time, ratio, units)
    .map(([count, unit]) => `${count} ${unit}${count === 1 ? '' : 's'}`)
    .join(' ');
}

/** Each estimate keeps its slicer's notation. */
export function scaleTimeEstimates(text: string, ratio: number): string {
  return text
    .replace(
      AS_NUMBER,
      (_, label: string, whole: string, decimals = '') =>
        label + (Number(`${whole}.${decimals}`) * ratio).toFixed(decimals.length),
    )
    .replace(IN_LETTERS, (_, label: string, time: string) => label + scaleLetters(time, ratio))
    .replace(IN_WORDS, (_, label: string, time: string) => label + scaleWords(time, ratio));
}
