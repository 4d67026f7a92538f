import { defineConfig } from 'vitest/config';
import { ALLOCATOR_FILE, instrumentBuiltIn } from './src/replay/plugins/instrument-built-in.ts';

const shared = {
  testTimeout: 60_000,
  hookTimeout: 60_000,
  setupFiles: ['test/support/setup.ts'],
};

/** By default Vite does not compile .cts files. */
const oxc = { include: /\.c?ts$/ };

/** Makes the allocators count their operations, as the build does. It runs after their types have been removed. */
const counting = {
  name: 'counting',
  transform(code: string, path: string) {
    if (!ALLOCATOR_FILE.test(path)) return undefined;
    const text = instrumentBuiltIn(code, path);
    return { code: text.toString(), map: text.generateMap({ hires: 'boundary' }) };
  },
};
const compiler = { oxc, plugins: [counting] };

const BROWSER_TESTS = 'test/**/*.browser.test.ts';
const REDIS_TESTS = 'test/**/*.redis.test.ts';
const LONG_TESTS = 'test/**/*.long.test.ts';

// `npm run test:long` passes `--mode long`. That adds the long tests, and runs the others at their full sizes.
export default defineConfig(({ mode }) => {
  const isLongRun = mode === 'long';
  const unit = {
    ...shared,
    name: 'unit',
    include: ['test/**/*.test.ts'],
    exclude: [BROWSER_TESTS, REDIS_TESTS, ...(isLongRun ? [] : [LONG_TESTS])],
    // A worker keeps its modules from one file to the next, so a test must leave no global state behind.
    isolate: false,
    restoreMocks: true,
    unstubEnvs: true,
    ...(isLongRun && { testTimeout: 300_000 }),
  };
  return {
    test: {
      maxWorkers: '100%',
      globalSetup: 'test/support/scratch-setup.ts',
      provide: { isLongRun },
      projects: [
        { ...compiler, test: unit },
        { ...compiler, test: { ...shared, name: 'browser', testTimeout: 180_000, include: [BROWSER_TESTS] } },
        { ...compiler, test: { ...shared, name: 'redis', testTimeout: 180_000, include: [REDIS_TESTS] } },
      ],
    },
  };
});
