import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/interop/**', 'test/soak/**'],
    setupFiles: ['test/support/setup.ts'],
    testTimeout: 120_000 * Number(process.env.PROPERTY_RUNS ?? 1),
    maxWorkers: 2,
  },
});
