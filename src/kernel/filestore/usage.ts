import type { SpaceUsage } from './layout.ts';
import type { Store } from './store.ts';

/** Asks a store of `bytes` how full it is. For one that does not say, this adds up its files. */
export function usageOf(store: Store, bytes: number): SpaceUsage {
  const usage = store.usage?.();
  if (usage) return usage;
  const freeBytes = [...store.inodes.values()].reduce((rest, { allocatedBytes }) => rest - allocatedBytes, bytes);
  return { totalBytes: bytes, freeBytes, reservedBytes: 0, freeInodes: Math.floor(freeBytes / store.fragmentBytes) };
}
