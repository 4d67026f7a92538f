// Prints the peaks of the models `glibc` and `jemalloc` beside those of the host's real libraries, as a Markdown table.
// Run `npm run build` first, and then `node bench/models.mjs TRACE...`. docs/validation.md has the method.

import { basename } from 'node:path';
import { InputError, readWorkload, replay } from '../dist/index.js';
import { measureNative } from '../dist/native/measure.js';

const NAMES = ['glibc', 'jemalloc'];
/** A replay has room for any heap that the driver takes. */
const MEMORY_BYTES = 8 * 2 ** 30;

const kib = (bytes) => Math.round(bytes / 1024).toLocaleString('en');
const percent = (share) => `${share < 0 ? '-' : '+'}${Math.abs(100 * share).toFixed(1)}%`;
const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);

async function compare(path) {
  const workload = await readWorkload(path);
  const outcomes = await measureNative(workload.trace, NAMES, { rounds: 6, roundMs: 0 });
  const cells = outcomes.flatMap(({ native, error, peakResidentBytes }) => {
    if (error) throw new InputError(`${path}: ${native}: ${error}`);
    const { metrics } = replay(workload, { allocator: native, machine: 'amd64', memoryBytes: MEMORY_BYTES });
    const modelled = metrics['alloc.peakRequiredBytes'] + metrics['alloc.bookkeepingBytes'];
    return [kib(peakResidentBytes.median), kib(modelled), percent(modelled / peakResidentBytes.median - 1)];
  });
  printRow([basename(path), outcomes[0].calls.toLocaleString('en'), kib(outcomes[0].peakRequestedBytes), ...cells]);
}

try {
  const paths = process.argv.slice(2);
  if (paths.length === 0) throw new InputError('usage: node bench/models.mjs TRACE...');
  const headings = ['trace', 'calls', 'requested, KiB', ...NAMES.flatMap((name) => [`real ${name}`, 'model', 'error'])];
  printRow(headings);
  printRow(headings.map((_, column) => (column === 0 ? '---' : '--:')));
  for (const path of paths) await compare(path);
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(error.message);
  process.exitCode = 2;
}
