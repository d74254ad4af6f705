import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/seed.ts'],
    // Generous, so that a slow machine never fails a test: speed is measured in bench/.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
