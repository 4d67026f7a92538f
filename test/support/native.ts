import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { measureNative } from '../../src/native/measure.ts';
import { fixture, newFolder, read } from './files.ts';

/** .ci/run installs what these tests need, and sets this variable so that none of them skips. */
const isRequired = Boolean(process.env.KREPLAY_REQUIRE_NATIVE);

const canLoad = (soname) =>
  spawnSync('env', ['true'], { env: { PATH: process.env.PATH, LD_PRELOAD: soname } }).stderr?.length === 0;

export const hasDriver =
  isRequired || spawnSync('cc', ['-E', '-'], { input: '#include <gnu/libc-version.h>\n' }).status === 0;

export const hasLibraries =
  isRequired || (hasDriver && ['libjemalloc.so.2', 'libmimalloc.so.2', 'libtcmalloc_minimal.so.4'].every(canLoad));

/** Compiles test/fixtures/page-malloc.c, and returns the library's path. */
export function pageMalloc(...flags) {
  const path = join(newFolder(), 'libpages.so');
  execFileSync('cc', ['-shared', '-fPIC', '-fno-builtin', ...flags, '-o', path, fixture('page-malloc.c')]);
  return path;
}

/** Makes a trace of rows such as `alloc,a,100`. */
export const heapCsv = (rows) => ['op,id,size', ...rows];

export const measure = async (rows, specs, options = {}) =>
  measureNative((await read(heapCsv(rows))).trace, specs, { rounds: 6, roundMs: 0, ...options });
