import { defineConfig } from 'vitest/config';

const SLOW = 'test/**/*.slow.test.ts';
/** A slow file runs when it is named, too. */
const isNamed = process.argv.some((argument) => argument.includes('.slow'));

export default defineConfig({
  test: {
    include: [process.env.UNRING_SLOW ? SLOW : 'test/**/*.test.ts'],
    exclude: process.env.UNRING_SLOW || isNamed ? [] : [SLOW],
    setupFiles: ['test/support/seed.ts', 'test/support/scratch-config.ts'],
    // The default leaves one core idle, which on two is half.
    maxWorkers: '100%',
    // Generous, so that a slow machine never fails a test: speed is measured in bench/.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
