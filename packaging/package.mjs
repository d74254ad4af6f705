// `npm run package`: writes the archive for any computer with Node 18, and an executable for this platform.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve, sep } from 'node:path';
import { inject } from 'postject';

const SHIPPED = [
  'README.md',
  'CONTRIBUTING.md',
  'LICENSE',
  'install.sh',
  'docs',
  'plugins',
  'profiles',
  'samples',
];
/** The browser's code. */
const UNBUNDLED = ['dist/page', 'dist/advice/report/viewer.js'];
/** The text in Node's binary that marks it as able to carry an application. */
const SEA_FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2';

const { name, version, description, license, type, bin, engines } = JSON.parse(
  fs.readFileSync('package.json', 'utf8'),
);
const output = resolve(process.argv[2] ?? 'release');
const scratch = fs.mkdtempSync(join(tmpdir(), 'unring-package-'));
const folder = join(scratch, name);
process.on('exit', () => fs.rmSync(scratch, { recursive: true, force: true }));

function gatherFiles() {
  const joined = fs.readdirSync('dist').filter((file) => /^unring|-worker\.js$/.test(file));
  const filter = (path) => !/^(__pycache__|\.)/.test(basename(path));
  for (const path of [...SHIPPED, ...UNBUNDLED, ...joined.map((file) => join('dist', file))])
    fs.cpSync(path, join(folder, path), { recursive: true, filter });
  for (const launcher of ['unring', 'unring.cmd'])
    fs.copyFileSync(join('packaging', launcher), join(folder, launcher));
  const manifest = { name, version, description, license, type, bin, engines };
  fs.writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
}

function writeArchive() {
  const archive = join(output, `${name}-${version}.tar.gz`);
  execFileSync('tar', ['-czf', archive, '-C', scratch, name]);
  return archive;
}

function writeBlob() {
  fs.writeFileSync(join(folder, 'start.cjs'), "import('./dist/unring.js');\n");
  const files = fs
    .readdirSync(folder, { recursive: true })
    .map((path) => ({ path: path.replaceAll(sep, '/'), stats: fs.statSync(join(folder, path)) }))
    .filter(({ stats }) => stats.isFile())
    .map(({ path, stats }) => ({ path, mode: stats.mode }));
  const hash = createHash('sha256');
  for (const { path } of files) hash.update(path).update(fs.readFileSync(join(folder, path)));
  const [index, config, blob] = ['index.json', 'sea.json', 'sea.blob'].map((file) => join(scratch, file));
  fs.writeFileSync(index, JSON.stringify({ build: `${version}-${hash.digest('hex').slice(0, 12)}`, files }));
  const assets = { index, ...Object.fromEntries(files.map(({ path }) => [path, join(folder, path)])) };
  const main = 'packaging/executable-main.cjs';
  fs.writeFileSync(
    config,
    JSON.stringify({ main, output: blob, assets, disableExperimentalSEAWarning: true }),
  );
  execFileSync(process.execPath, ['--experimental-sea-config', config], { stdio: 'pipe' });
  return fs.readFileSync(blob);
}

async function writeExecutable() {
  const { platform, arch, execPath } = process;
  if (!fs.readFileSync(execPath).includes(SEA_FUSE))
    throw new Error(`${execPath} cannot carry an application. Build with a Node from nodejs.org.`);
  const executable = join(
    output,
    `${name}-${version}-${platform}-${arch}${platform === 'win32' ? '.exe' : ''}`,
  );
  const sign = (...flags) => platform === 'darwin' && execFileSync('codesign', [...flags, executable]);
  fs.copyFileSync(execPath, executable);
  fs.chmodSync(executable, 0o755);
  sign('--remove-signature');
  await inject(executable, 'NODE_SEA_BLOB', writeBlob(), {
    sentinelFuse: SEA_FUSE,
    machoSegmentName: 'NODE_SEA',
  });
  sign('--sign', '-');
  return executable;
}

const report = (path) => console.log(`Wrote ${path} (${(fs.statSync(path).size / 1e6).toFixed(1)} MB)`);

fs.mkdirSync(output, { recursive: true });
gatherFiles();
report(writeArchive());
report(await writeExecutable());
