// Joins the compiled command into a few files. Loading its 230 modules one by one takes most of its start-up.
import { chmodSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'rolldown';

/** The dependencies that every run loads. The others stay where npm put them. */
const JOINED = ['commander', 'ml-matrix', 'zod'];
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

for (const file of readdirSync('dist')) if (file.startsWith('unring-')) rmSync(`dist/${file}`);

const { output } = await build({
  input: { unring: 'dist/cli/main.js', 'pipeline-worker': 'dist/moonraker/stream/pipeline-worker.js' },
  platform: 'node',
  external: Object.keys(dependencies).filter((name) => !JOINED.includes(name)),
  // Straight under dist/, from where the source's own relative URLs still hold.
  output: { dir: 'dist', chunkFileNames: 'unring-[name].js' },
});
chmodSync('dist/unring.js', 0o755);

const folders = new Set(
  output
    .flatMap((chunk) => chunk.moduleIds ?? [])
    .flatMap((path) => /^.*node_modules[/\\][^/\\]+/.exec(path) ?? []),
);
const licences = [...folders].map(
  (folder) => `${basename(folder)}\n\n${readFileSync(`${folder}/LICENSE`, 'utf8')}`,
);
writeFileSync('dist/unring-third-party-licences.txt', licences.join('\n\n'));
