import { spawn } from 'node:child_process';
import { delimiter } from 'node:path';
import { projectPath } from './files.js';

export const CLI = projectPath('dist/unring.js');
/** UNRING_COMMAND puts a packaged command in its place, with its words joined like those of PATH. */
const [PROGRAM, ...FIRST_ARGS] = process.env.UNRING_COMMAND?.split(delimiter) ?? [process.execPath, CLI];

/** Starts the built command. `done` resolves with its exit code and output. */
export function startUnring(args, options = {}) {
  const child = spawn(PROGRAM, [...FIRST_ARGS, ...args], options);
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.on('error', () => {});
  const done = new Promise((resolve) => child.on('close', (code) => resolve({ code, ...output })));
  return { child, output, done };
}

/** Runs the built command to its end, with `input` on standard input. */
export function unring(args, { input = '', ...options } = {}) {
  const { child, done } = startUnring(args, options);
  child.stdin.end(input);
  return done;
}
