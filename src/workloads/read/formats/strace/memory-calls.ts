// Linux's memory calls, as steps of the BSD kernel. Mappings go where the log shows them, so later calls find them.

import { MAP_FLAGS, PROTECTIONS } from '../../../../kernel/vm/mmap.ts';
import type { ParsedCall } from './syntax.ts';
import { type CallTable, ifSucceeded, type Translation } from './translation.ts';

const ADVICE: Readonly<Record<string, string>> = {
  MADV_NORMAL: 'normal',
  MADV_RANDOM: 'random',
  MADV_SEQUENTIAL: 'sequential',
  MADV_WILLNEED: 'willneed',
  MADV_COLD: 'dontneed',
  MADV_PAGEOUT: 'dontneed',
  // Linux's DONTNEED throws the contents away, which BSD calls FREE.
  MADV_DONTNEED: 'free',
  MADV_FREE: 'free',
  MADV_NOHUGEPAGE: 'nohugepage',
};

/** Translates a call on memory. One whose numbers are hidden, or too large to hold exactly, cannot be followed. */
function memoryCall(translate: Translation): Translation {
  return ifSucceeded((call) => {
    const step = translate(call);
    const { address = 0, size = 0, offset = 0, values = [] } = step ?? {};
    const isExact = [address, size, offset, ...values].every((value) => Number.isSafeInteger(value) && value >= 0);
    return isExact ? step : undefined;
  });
}

const rangeOf = (call: ParsedCall) => ({ address: call.number(0), size: call.number(1) });
const onRange = (op: 'munmap' | 'msync' | 'mincore' | 'mlock' | 'munlock'): Translation =>
  memoryCall((call) => ({ op, ...rangeOf(call) }));

/** mmap2 takes its offset in these units. Old versions of strace print that count, and newer ones print bytes. */
const MMAP2_UNIT = 4096;

function offsetOf(call: ParsedCall): number {
  const offset = call.number(5);
  return call.name === 'mmap2' && offset % MMAP2_UNIT !== 0 ? offset * MMAP2_UNIT : offset;
}

/** The pages are anonymous, unless the importer finds the descriptor to be of a file that the kernel has. */
const mmap = memoryCall((call) => ({
  op: 'mmap',
  address: call.value,
  size: call.number(1),
  flags: call.flags(MAP_FLAGS) | MAP_FLAGS.MAP_FIXED | MAP_FLAGS.MAP_ANON,
  ...(call.int(4) >= 0 && !call.has('MAP_ANON') && { mappedFd: call.number(4), offset: offsetOf(call) }),
}));

export const MEMORY_CALLS: CallTable = {
  brk: memoryCall((call) => ({ op: 'brk', address: call.value })),
  'mmap mmap2 old_mmap': mmap,
  'mprotect pkey_mprotect': memoryCall((call) => ({
    op: 'mprotect',
    ...rangeOf(call),
    flags: call.flags(PROTECTIONS),
  })),
  munmap: onRange('munmap'),
  msync: onRange('msync'),
  mincore: onRange('mincore'),
  'mlock mlock2': onRange('mlock'),
  munlock: onRange('munlock'),
  madvise: memoryCall((call) =>
    Object.hasOwn(ADVICE, call.args[2]) ? { op: 'madvise', ...rangeOf(call), what: ADVICE[call.args[2]] } : undefined,
  ),
  mremap: memoryCall((call) => ({ op: 'mremap', ...rangeOf(call), values: [call.value, call.number(2)] })),
};
