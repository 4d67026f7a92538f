// Compiles the package into dist/. The command and the report's page are bundled: the first, because loading
// two hundred modules would take longer than most runs; the second, so that a report needs no network.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });

// Libraries that only some commands use stay outside the bundle, and load when they are needed.
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const forNode = {
  bundle: true,
  minifySyntax: true, // which inlines constants; bundling makes them variables
  platform: 'node',
  format: 'esm',
  target: 'node20',
  logLevel: 'warning',
};
rmSync('dist/cli', { recursive: true });
await build({
  entryPoints: ['src/cli/main.ts'],
  outdir: 'dist/cli',
  ...forNode,
  splitting: true,
  alias: { 'string-width': './scripts/ascii-width.mjs' },
  external: Object.keys(dependencies).filter((name) => name !== 'yargs'),
});
chmodSync('dist/cli/main.js', 0o755);

await build({ entryPoints: ['src/locality/worker.ts'], outdir: 'dist/locality', ...forNode });

await build({
  entryPoints: ['src/report/page/main.ts', 'src/report/page/style.css'],
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  banner: {
    js: '/*! Includes Vega, Vega-Lite and Vega-Embed (BSD-3-Clause, University of Washington) and D3 (ISC). */',
  },
  logLevel: 'warning',
});
