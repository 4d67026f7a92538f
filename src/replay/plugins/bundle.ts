// Compiles a plugin, with all that it imports, into one script.

import { readFile, realpath } from 'node:fs/promises';
import { SourceMap } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import type { BuildFailure, Plugin as EsbuildPlugin } from 'esbuild';
import { InputError } from '../../base/input-error.ts';

/** The variable through which the script gets what it imports from `kreplay`. */
export const RUNTIME_VARIABLE = '__kreplay';

export interface Bundle {
  /** The code is CommonJS, so that it can be evaluated anew for each run. */
  readonly code: string;
  /** Any further variables that the code must be given, by name. */
  readonly variables?: Readonly<Record<string, unknown>>;
  /** The hash covers only the text of the source files, and not their paths or the compiler's output. */
  readonly hash: string;
  /** The file and line of the default export. */
  readonly exportedAt: string;
  /** Maps a position in `code`, counted from 1, to the user's `file:line`. Gives undefined inside a library. */
  sourceLineOf(line: number, column: number): string | undefined;
}

/** Resolves `kreplay`, which need not be installed beside the module, and records each file's text in `texts`. */
const sourceLoader = (texts: Map<string, string>): EsbuildPlugin => ({
  name: 'kreplay',
  setup(build) {
    build.onResolve({ filter: /^kreplay$/ }, () => ({ path: 'kreplay', namespace: 'runtime' }));
    build.onLoad({ filter: /^/, namespace: 'runtime' }, () => ({
      contents: `export const { bits, parameter } = ${RUNTIME_VARIABLE}`,
    }));
    build.onLoad({ filter: /^/, namespace: 'file' }, async ({ path }) => {
      const contents = (await readFile(path, 'utf8')).replaceAll('\r\n', '\n');
      texts.set(path, contents);
      return { contents, loader: 'default' };
    });
  },
});

/** Adds the module's name to a `file:line` that is in one of the files which it imports. */
export const withImporter = (line: string, label: string): string =>
  line.startsWith(`${label}:`) ? line : `${line} (imported by ${label})`;

/** Rewords those of esbuild's errors that would puzzle the author of a policy. */
const rewordError = (text: string): string =>
  text
    .replace(
      /^No matching export in "runtime:kreplay" for import (.*)/,
      'kreplay gives a policy only types, bits and parameter, not $1',
    )
    .replace(/^Top-level await .*/, 'a policy cannot use await at the top level');

/** `label` is the path as the user gave it, and begins each message. */
export async function bundle(label: string, path: string): Promise<Bundle> {
  const { build } = await import('esbuild');
  const entry = await realpath(path).catch(({ code, message }) => {
    throw new InputError(`${label}: ${code === 'ENOENT' ? 'no such file' : message}`);
  });
  const folder = dirname(entry);
  const displayPath = (file: string): string => (file === basename(entry) ? label : join(dirname(label), file));
  const texts = new Map<string, string>();
  const { outputFiles, metafile } = await build({
    entryPoints: [entry],
    absWorkingDir: folder,
    outfile: 'bundled-policy.cjs',
    bundle: true,
    platform: 'node',
    format: 'cjs',
    // The oldest Node that kreplay supports, so that an allocator's code, and its count, are the same on each.
    target: 'node20.19',
    banner: { js: "'use strict';" },
    // A tsconfig.json that happens to lie above the module must not change what it means.
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
    plugins: [sourceLoader(texts)],
    sourcemap: 'external',
    metafile: true,
    write: false,
    logLevel: 'silent',
  }).catch((failure: BuildFailure) => {
    if (!failure.errors?.length) throw failure;
    const [{ location, text }] = failure.errors;
    const where = location ? withImporter(`${displayPath(location.file)}:${location.line}`, label) : label;
    throw new InputError(`${where}: ${rewordError(text)}`);
  });

  const output = (suffix: string): string => outputFiles.find((file) => file.path.endsWith(suffix))?.text ?? '';
  const map = new SourceMap(JSON.parse(output('.cjs.map')));
  const inputs = Object.keys(metafile.inputs).map((file) => texts.get(resolve(folder, file)));
  const lines = texts.get(entry)?.split('\n') ?? [];
  const exportLine = lines.findIndex((line) => /^\s*(?:export default|module\.exports)\b/.test(line));
  return {
    code: output('.cjs'),
    hash: (await import('node:crypto')).createHash('sha256').update(JSON.stringify(inputs)).digest('hex'),
    exportedAt: `${label}:${Math.max(0, exportLine) + 1}`,
    sourceLineOf(line, column) {
      const found = map.findEntry(line - 1, column - 1);
      if (!('originalSource' in found) || found.originalSource.includes('node_modules/')) return undefined;
      return `${displayPath(decodeURI(found.originalSource))}:${found.originalLine + 1}`;
    },
  };
}
