import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

/** The first test that needs a peer also waits for its installation. */
const TIMEOUT = 20 * 60_000;

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/interop/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    fileParallelism: false,
    testTimeout: TIMEOUT,
    hookTimeout: TIMEOUT,
  },
});
