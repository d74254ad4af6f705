// A script that saves the bytecode of the command's chunks, for the Node that runs it.
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { saveBytecode } from './chunks.js';

const folder = new URL('../', import.meta.url);
for (const name of readdirSync(folder))
  if (name.endsWith('.cjs')) saveBytecode(fileURLToPath(new URL(name, folder)));
