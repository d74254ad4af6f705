// Joins the compiled command and its dependencies into a few files that need no node_modules.
// That also keeps start-up short: loading hundreds of modules one by one would take most of it.
import { chmodSync, copyFileSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'rolldown';

for (const file of readdirSync('dist')) if (/^unring-|-worker\.js$/.test(file)) rmSync(`dist/${file}`);

/** A worker thread's script is found by its name, beside the code that starts it. */
const workers = readdirSync('src', { recursive: true })
  .filter((path) => path.endsWith('-worker.ts'))
  .map((path) => [basename(path, '.ts'), join('dist', path.replace(/ts$/, 'js'))]);

const command = await build({
  input: { unring: 'dist/app/cli/main.js', ...Object.fromEntries(workers) },
  platform: 'node',
  // Native helpers that ws can do without.
  external: ['bufferutil', 'utf-8-validate'],
  // Straight under dist/, from where the source's own relative URLs still hold.
  output: {
    dir: 'dist',
    chunkFileNames: 'unring-[name].js',
    comments: { jsdoc: false, annotation: false },
  },
});
chmodSync('dist/unring.js', 0o755);

const page = await build({
  input: 'dist/app/ui/page/main.js',
  platform: 'browser',
  // An import from Node would only be warned of, and leave the page blank.
  onLog: (level, log, handle) => handle(log.code === 'UNRESOLVED_IMPORT' ? 'error' : level, log),
  output: { file: 'dist/page/page.js' },
});
copyFileSync('src/app/ui/page/index.html', 'dist/page/index.html');
const styles = ['style', 'parts', 'screens'].map((name) =>
  readFileSync(`src/app/ui/page/${name}.css`, 'utf8'),
);
writeFileSync('dist/page/style.css', styles.join('\n'));

function licenceOf(folder) {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  const { name, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  // Some packages keep the text in their README.
  const text = file
    ? readFileSync(`${folder}/${file}`, 'utf8')
    : /^#+ licen[cs]e[^]*/im.exec(readFileSync(`${folder}/README.md`, 'utf8'))?.[0];
  return `${name}\n\n${text ?? license}`;
}

const folders = new Set(
  [...command.output, ...page.output]
    .flatMap((chunk) => chunk.moduleIds ?? [])
    .flatMap((path) => /^.*node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/.exec(path)?.[0] ?? []),
);
writeFileSync('dist/unring-third-party-licences.txt', [...folders].map(licenceOf).join('\n\n'));
