import { spawn } from 'node:child_process';
import { projectPath } from './files.js';

export const CLI = projectPath('dist/unring.js');

/** Starts the built command. `done` resolves with its exit code and output. */
export function startUnring(args, options = {}) {
  const child = spawn(process.execPath, [CLI, ...args], options);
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
