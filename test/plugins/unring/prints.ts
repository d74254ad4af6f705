// A small print with what a handover could get wrong: two objects, curves, wipes, limits and absolute filament.
export function twoObjects({
  layers = 4,
  isAbsolute = true,
  hasArcs = false,
  atLayer = () => [],
  start = [],
} = {}) {
  const lines = ['; Größe: 20 × 20', 'SET_KINEMATIC_POSITION X=50 Y=50 Z=1', ...start];
  lines.push('G90', isAbsolute ? 'M82' : 'M83', 'G92 E0', 'G1 X60 Y60 Z1 F9000');
  let total = 0;
  const e = (mm) => `E${(isAbsolute ? (total += mm) : mm).toFixed(5)}`;
  for (let layer = 1; layer <= layers; layer++) {
    lines.push(';LAYER_CHANGE', 'G92 E0', ...atLayer(layer), `G1 Z${(1 + 0.2 * layer).toFixed(1)} F900`);
    total = 0;
    for (const [name, x] of [
      ['A', 80],
      ['B', 130],
    ]) {
      lines.push(`EXCLUDE_OBJECT_START NAME=${name}`, `G1 ${e(-0.8)} F2400`, 'M204 S5000');
      lines.push(
        `G1 X${x + 10} Y100 F15000`,
        `G1 ${e(0.8)} F2400`,
        ';TYPE:Outer wall',
        'M204 S3000',
        'G1 F7200',
      );
      for (let i = 1; i <= 24; i++) {
        const [dx, dy] = [Math.cos, Math.sin].map((f) => 10 * f((i * Math.PI) / 12));
        if (i === 9) lines.push(`M106 S${50 * layer}`, '; für die Wand');
        lines.push(`G1 X${(x + dx).toFixed(3)} Y${(100 + dy).toFixed(3)} ${e(0.087)}`);
      }
      lines.push(`G1 X${x + 10} Y125 ${e(0.83)}`, `G1 X${x - 10} ${e(0.66)} F9000`);
      if (hasArcs) lines.push(`G2 X${x + 10} Y125 I10 J0 ${e(1.04)}`);
      lines.push(`G1 X${x} Y115 ${e(-0.3)}`, `G1 ${e(0.3)} F2400`, `EXCLUDE_OBJECT_END NAME=${name}`);
    }
  }
  return `${[...lines, 'G1 X60 Y60 F12000', 'M400'].join('\n')}\n`;
}

/** A macro that parks as Mainsail's does. */
export const PAUSE = 'PAUSE\nM83\nG1 E-1 F2100\nG1 X5 Y5 F6000';
export const RESUME = 'M83\nG1 E1 F2100\nRESUME';
