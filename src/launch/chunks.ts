// Loads the bundled command's chunks, each from its bytecode where that has been saved. Node 20 can do so only for
// CommonJS, and only by hand. Compiling the source instead takes a twentieth of a run of `process`.
import { createRequire } from 'node:module';
import type { Script } from 'node:vm';

// Importing these would also load all that they offer on demand.
const require = createRequire(import.meta.url);
const { createHash } = require('node:crypto') as typeof import('node:crypto');
const { readFileSync, writeFileSync } = require('node:fs') as typeof import('node:fs');
const { dirname, join } = require('node:path') as typeof import('node:path');
const { fileURLToPath } = require('node:url') as typeof import('node:url');
const vm = require('node:vm') as typeof import('node:vm');

const SEAL_BYTES = 32;

const bytecodePath = (path: string): string => `${path}.bytecode`;

/** V8 trusts bytecode that is damaged, or made from another source of the same length, so ours starts with this. */
const seal = (source: Buffer, bytecode: Buffer): Buffer =>
  createHash('sha256').update(`${process.version} ${process.arch}`).update(source).update(bytecode).digest();

function savedBytecode(path: string, source: Buffer): Buffer | undefined {
  try {
    const saved = readFileSync(bytecodePath(path));
    const bytecode = saved.subarray(SEAL_BYTES);
    return seal(source, bytecode).equals(saved.subarray(0, SEAL_BYTES)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

/** `cachedDataRejected` is false in the result if it came from bytecode. */
export function compileChunk(path: string, source = readFileSync(path)): Script {
  const wrapped = `(function (exports, require, module, __filename) {${source}\n})`;
  return new vm.Script(wrapped, { filename: path, cachedData: savedBytecode(path, source) });
}

/** Saves the bytecode of all of a chunk's functions, for this Node. */
export function saveBytecode(path: string): void {
  const source = readFileSync(path);
  const { setFlagsFromString } = require('node:v8') as typeof import('node:v8');
  setFlagsFromString('--no-lazy');
  const script = compileChunk(path, source);
  // Bytecode is taken only under the flags that it was saved under.
  setFlagsFromString('--lazy');
  if (script.cachedDataRejected === false) return;
  const bytecode = script.createCachedData();
  writeFileSync(bytecodePath(path), Buffer.concat([seal(source, bytecode), bytecode]));
}

const modules = new Map<string, { exports: unknown }>();

/** Runs a chunk once, and returns its exports. */
export function loadChunk(path: string): unknown {
  let module = modules.get(path);
  if (!module) {
    modules.set(path, (module = { exports: {} }));
    const load = (name: string): unknown =>
      name.startsWith('./') ? loadChunk(join(dirname(path), name)) : require(name);
    compileChunk(path).runInThisContext()(module.exports, load, module, path);
  }
  return module.exports;
}

/** Runs an entry of the bundle, and returns what it has to be waited for by, if anything. */
export function launch(name: string): Promise<void> | undefined {
  const entry = loadChunk(fileURLToPath(new URL(`../${name}`, import.meta.url)));
  return (entry as { finished?: Promise<void> }).finished;
}
