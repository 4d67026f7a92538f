// Compiles the package into dist/. The command and the report's page are bundled: the first, because loading
// two hundred modules would take longer than most runs; the second, so that a report needs no network.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { build, transformSync } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });

const { dependencies, optionalDependencies, version } = JSON.parse(readFileSync('package.json', 'utf8'));
/** These load faster from the bundle. Nearly every command needs them, but for zod, which has a chunk to itself. */
const BUNDLED = ['yargs', 'fastest-levenshtein', 'csv-stringify', 'simple-statistics', 'jstat', 'zod'];

/** Stored results are keyed by this, so it is the same wherever the same source is built. */
function hashOfSource() {
  const files = readdirSync('src', { recursive: true }).filter((file) => file.endsWith('.ts'));
  const hash = createHash('sha256').update(JSON.stringify(dependencies));
  for (const file of files.map((each) => each.replaceAll('\\', '/')).sort())
    hash.update(`${file}\0${readFileSync(`src/${file}`, 'utf8').replaceAll('\r\n', '\n')}\0`);
  return hash.digest('hex');
}
writeFileSync('dist/build.json', JSON.stringify({ version, code: hashOfSource() }));

/**
 * Bundling turns each top-level const into a var, which V8 must load and check at every use. This turns them back.
 * V8 also reads a file sooner if it has no spare white space and is all ASCII; only regular expressions are not.
 */
function quickened(code) {
  const withConstants = code.replace(/^var (?=[A-Z]\w* = )/gm, 'const ');
  return transformSync(withConstants, { minifyWhitespace: true, lineLimit: 160 }).code.replace(
    /[\u0080-\uffff]/g,
    (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

async function bundleForNode(options) {
  const { outputFiles } = await build({
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    logLevel: 'warning',
    write: false,
    ...options,
  });
  mkdirSync(options.outdir, { recursive: true });
  for (const { path, text } of outputFiles) writeFileSync(path, quickened(text));
}

/**
 * Files are grouped into chunks by the entries that reach them, and each dynamic import is an entry. Making all of those
 * reach what `run` needs keeps that in a few chunks, where it would be in forty that each take time to load.
 */
const fewChunks = {
  name: 'few-chunks',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) =>
      kind === 'dynamic-import' ? { namespace: 'late', path: relative('.', resolve(resolveDir, path)) } : undefined,
    );
    onLoad({ filter: /./, namespace: 'late' }, ({ path }) => ({
      contents: `import './src/cli/run.ts'; export * from ${JSON.stringify(`./${path}`)};`,
      resolveDir: '.',
    }));
  },
};

rmSync('dist/cli', { recursive: true });
await bundleForNode({
  entryPoints: { main: 'src/cli/main.ts', worker: 'src/batch/pool/worker.ts', trials: 'src/verify/child.ts' },
  outdir: 'dist/cli',
  splitting: true,
  plugins: [fewChunks],
  alias: { 'string-width': './scripts/ascii-width.mjs' },
  // Libraries that only some commands use stay outside the bundle, and load when they are needed.
  external: Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => !BUNDLED.includes(name)),
});
chmodSync('dist/cli/main.js', 0o755);
await bundleForNode({ entryPoints: ['src/replay/locality/worker.ts'], outdir: 'dist/locality' });

await build({
  entryPoints: ['src/report/page/main.ts', 'src/report/page/style.css'],
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  alias: { 'csv-stringify/sync': 'csv-stringify/browser/esm/sync' },
  banner: {
    js: '/*! Includes Vega, Vega-Lite and Vega-Embed (BSD-3-Clause, University of Washington) and D3 (ISC). */',
  },
  logLevel: 'warning',
});
