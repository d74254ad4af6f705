// Processes a sample and writes its report into demo/: npm run demo
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';

const SAMPLE = ['samples/gear.gcode', '--profile', 'example-bedslinger'];

function unring(...args) {
  console.log(`\n$ unring ${args.join(' ')}`);
  execFileSync(process.execPath, ['dist/unring.js', ...args], { stdio: 'inherit' });
}

mkdirSync('demo', { recursive: true });
unring('process', ...SAMPLE, '-o', 'demo/gear.unring.gcode');
unring('report', ...SAMPLE, '-o', 'demo/report.html');
