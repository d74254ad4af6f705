// Writes the benchmark's inputs.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';

/** Three layers of a bunny, 47 s of printing, `times` times over. 77 makes an hour. */
export function writeBunnies(path, times) {
  const lines = readFileSync(new URL('../test/fixtures/prints/bunny.gcode', import.meta.url), 'latin1').split(
    '\n',
  );
  writeFileSync(path, `${lines.slice(0, 4).join('\n')}\n`);
  const body = lines.slice(3).join('\n');
  for (let i = 0; i < times; i++) appendFileSync(path, body);
}

/** A rippled vase at 60 mm/s, in which the head never stops. */
export function writeVase(path, hours) {
  const [perTurn, turns] = [240, Math.round((hours * 3600) / 4.3)];
  writeFileSync(path, 'G90\nM83\nG1 X140 Y100 Z.2 F3600\n');
  for (let turn = 0; turn < turns; turn++) {
    const lines = Array.from({ length: perTurn }, (_, i) => {
      const angle = (2 * Math.PI * (i + 1)) / perTurn;
      const radius = 40 + 2 * Math.sin(7 * angle);
      const [x, y] = [Math.cos(angle), Math.sin(angle)].map((part) => (100 + radius * part).toFixed(3));
      return `G1 X${x} Y${y} Z${(0.2 + 0.05 * (turn + (i + 1) / perTurn)).toFixed(4)} E.01\n`;
    });
    appendFileSync(path, lines.join(''));
  }
}

/** Circles of moves 0.02 mm long, in ten layers. */
export function writeTinyMoves(path, count) {
  writeFileSync(path, 'G90\nM83\nG1 X140 Y100 Z.2 F3600\n');
  for (let layer = 0; layer < 10; layer++) {
    const lines = Array.from({ length: count / 10 }, (_, i) => {
      const angle = ((layer * count) / 10 + i) / 2000;
      const [x, y] = [Math.cos(angle), Math.sin(angle)].map((part) => (100 + 40 * part).toFixed(3));
      return `G1 X${x} Y${y} E.0007\n`;
    });
    appendFileSync(path, `G1 Z${(0.2 * (layer + 1)).toFixed(1)}\n${lines.join('')}`);
  }
}
