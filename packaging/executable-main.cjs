// The start of the single executable. Worker threads and the printer's plugins need real files, so it unpacks
// the files that it carries into the user's cache, once for each build, and runs the command from there.
const { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const { homedir, tmpdir } = require('node:os');
const { dirname, join } = require('node:path');
const { getAsset } = require('node:sea');

const { build, files } = JSON.parse(getAsset('index', 'utf8'));

function unpackInto(parent) {
  const folder = mkdtempSync(join(parent, 'unring-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  for (const { path, mode } of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), Buffer.from(getAsset(path)), { mode });
  }
  return folder;
}

function unpacked() {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const folder = join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), '.cache'), 'unring', build);
  const isWhole = () => files.every(({ path }) => existsSync(join(folder, path)));
  if (isWhole()) return folder;
  try {
    mkdirSync(dirname(folder), { recursive: true });
    const fresh = unpackInto(dirname(folder));
    // A cache cleaner may have taken some files. Another run may also have just put them all there.
    if (existsSync(folder) && !isWhole()) rmSync(folder, { recursive: true });
    renameSync(fresh, folder);
    return folder;
  } catch {
    return isWhole() ? folder : unpackInto(tmpdir());
  }
}

// This script may load only Node's own modules, so a file on disk does the importing.
const start = join(unpacked(), 'start.cjs');
createRequire(start)(start);
