import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newFolder } from './files.ts';

export const TRACE = 'op,id,size\nalloc,a,100\nalloc,b,5000\nfree,a,\nalloc,c,64\n';

/** Makes a folder with `suite.yaml`, `a.csv` and any other files. Returns a function that gives a path in that folder. */
export function suiteWith(lines, files = {}) {
  const folder = newFolder();
  const all = { 'suite.yaml': ['kreplay: suite', 'format: 1', ...lines].join('\n'), 'a.csv': TRACE, ...files };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(folder, name), text);
  return (...names) => join(folder, ...names);
}

export const resultsIn = (folder) => JSON.parse(readFileSync(join(folder, 'results.json'), 'utf8'));

/** The source of an allocator that gives each block pages of its own. It runs the code `before` at each request. */
export const allocatorThat = (before) => `export default {
  create(arena) {
    const sizes = new Map();
    return {
      headerBytes: 0, structureBytes: 0, powersOfTwoUpTo: 0,
      allocate(size) {
        ${before};
        const address = arena.allocatePages(arena.pagesFor(size || 1));
        sizes.set(address, arena.pagesFor(size || 1) * arena.pageSize);
        return address;
      },
      free: (address) => arena.freePages(address, sizes.get(address) / arena.pageSize),
      blockBytes: (address) => sizes.get(address),
      forEachFreeBlock() {},
    };
  },
};`;
