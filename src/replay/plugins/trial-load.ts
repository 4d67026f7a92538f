// Evaluates a plugin in a process of its own, to learn whether that would end the process that loads it.

import { spawnSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { formatNs, MS } from '../../base/units.ts';
import { packagePath } from '../../io/package-files.ts';
import { type Bundle, RUNTIME_VARIABLE } from './bundle.ts';

/** The child's exit status if it is still alive after the evaluation. */
const SURVIVED = 113;

/** An ordinary throw is ignored here, because the real loading reports it with its line. */
const CHILD_SCRIPT = `
const [path, bitsUrl] = process.argv.slice(1), exit = process.exit, loaded = { exports: {} };
const parameter = new Proxy({}, { get: () => () => ({}) });
import(bitsUrl).then((bits) => {
  try {
    new Function('module', 'exports', 'require', '${RUNTIME_VARIABLE}', require('node:fs').readFileSync(0, 'utf8'))(
      loaded, loaded.exports, require('node:module').createRequire(path), { bits, parameter });
  } catch {}
  setTimeout(() => exit(${SURVIVED}), 1);
});`;

/** Says how the evaluation hung or ended its process, as by `process.exit` or a full heap. Gives undefined if not. */
export function whyLoadingIsFatal({ code }: Bundle, path: string, limitNs: number): string | undefined {
  const bitsUrl = pathToFileURL(packagePath('dist/machine/bits.js')).href;
  const { status, signal, error, stderr } = spawnSync(process.execPath, ['--eval', CHILD_SCRIPT, path, bitsUrl], {
    input: code,
    stdio: ['pipe', 'ignore', 'pipe'],
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
    timeout: limitNs / MS,
    killSignal: 'SIGKILL',
  });
  if (status === SURVIVED) return undefined;
  if ((error as NodeJS.ErrnoException | undefined)?.code === 'ETIMEDOUT')
    return `loading it did not end in ${formatNs(limitNs)}`;
  if (error) return `loading it could not be tried: ${error.message}`;
  if (/out of memory|invalid size error/i.test(stderr)) return "loading it filled Node's heap";
  const thrown = /^\w*Error: (.*)/m.exec(stderr)?.[1];
  return thrown ? `loading it failed: ${thrown}` : `loading it ended the process with ${signal ?? `status ${status}`}`;
}
