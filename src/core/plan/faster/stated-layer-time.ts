// The minimum layer time that a slicer has noted among its settings, most often at the end of the file.

/** Orca and Bambu Studio, PrusaSlicer and its forks, and Cura. Each filament may have its own. */
const SETTING =
  /(?:^;\s*(?:slow_down_layer_time|slowdown_below_layer_time)|\\ncool_min_layer_time) = ([\d.,]+)/gm;
/** Cura cuts its settings into lines of a fixed length. */
const CURA_BREAK = /\r?\n;SETTING_3 /g;

export function layerSecondsIn(text: string): number | undefined {
  const stated = [...text.replace(CURA_BREAK, '').matchAll(SETTING)]
    .flatMap(([, list]) => list.split(',').filter(Boolean).map(Number))
    .filter(Number.isFinite);
  return stated.length ? stated.reduce((a, b) => Math.max(a, b)) : undefined;
}
