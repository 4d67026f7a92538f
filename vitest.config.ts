import { defineConfig } from 'vitest/config';

const shared = { testTimeout: 60_000, hookTimeout: 60_000, setupFiles: ['test/support/setup.ts'] };
/** By default Vite does not compile .cts files. */
const oxc = { include: /\.c?ts$/ };

export default defineConfig({
  test: {
    projects: [
      {
        oxc,
        test: {
          ...shared,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/browser/**', 'test/redis/**'],
        },
      },
      { oxc, test: { ...shared, name: 'browser', testTimeout: 180_000, include: ['test/browser/*.test.ts'] } },
      { oxc, test: { ...shared, name: 'redis', include: ['test/redis/*.test.ts'] } },
    ],
  },
});
