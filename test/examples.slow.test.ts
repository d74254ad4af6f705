import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { projectPath } from './support/files.js';

test.each(readdirSync(projectPath('docs/examples')))(
  'the example %s runs and prints figures',
  async (name) => {
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [
      projectPath('docs/examples', name),
    ]);
    expect(stderr).toBe('');
    expect(stdout).toMatch(/\d/);
    expect(stdout).not.toMatch(/NaN|undefined/);
  },
);
