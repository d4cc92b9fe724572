import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/soak/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    testTimeout: 20 * 60_000,
    // One for each long file, so that none is left to run alone at the end.
    maxWorkers: 3,
  },
});
