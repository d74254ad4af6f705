// Gives each test, and every process that it starts, an empty config folder in place of the user's own.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeEach } from 'vitest';

const parent = mkdtempSync(join(tmpdir(), 'unring config '));
let count = 0;
const renew = () => void (process.env.UNRING_CONFIG_DIR = join(parent, String(count++)));

renew();
beforeEach(renew);
afterAll(() => rmSync(parent, { recursive: true, force: true }));
