// Compiles the package into dist/, and bundles the report's script and style into dist/page/.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
chmodSync('dist/cli/main.js', 0o755);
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
