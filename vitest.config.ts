import { defineConfig } from 'vitest/config';

const shared = { testTimeout: 60_000, hookTimeout: 60_000, setupFiles: ['test/support/setup.ts'] };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...shared,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/browser/**', 'test/redis/**'],
        },
      },
      { test: { ...shared, name: 'browser', testTimeout: 180_000, include: ['test/browser/*.test.ts'] } },
      { test: { ...shared, name: 'redis', include: ['test/redis/*.test.ts'] } },
    ],
  },
});
