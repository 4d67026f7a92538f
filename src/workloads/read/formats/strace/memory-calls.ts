// Linux's memory calls, as steps of the BSD kernel. Mappings go where the log shows them, so later calls find them.

import { MAP_FLAGS, PROTECTIONS } from '../../../../kernel/vm/mmap.ts';
import type { Sighting } from '../../../order/sighting.ts';
import type { Returned } from './syntax.ts';
import type { Translation } from './translation.ts';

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
};

/** A call that failed changed nothing, and one whose numbers are hidden or too large cannot be followed. */
function ifDone(call: Returned, step: Sighting): Sighting | undefined {
  const { address = 0, size = 0, offset = 0 } = step;
  return call.succeeded && [address, size, offset].every((value) => Number.isSafeInteger(value) && value >= 0)
    ? step
    : undefined;
}

const onRange = (
  op: 'munmap' | 'msync' | 'mincore' | 'mlock' | 'munlock' | 'mprotect' | 'madvise',
  call: Returned,
  more = {},
) => ifDone(call, { op, address: call.number(0), size: call.number(1), ...more });

/** The pages are the process's own, unless the descriptor turns out to be of a file that the kernel has. */
const mmap: Translation = (call) =>
  ifDone(call, {
    op: 'mmap',
    address: call.value,
    size: call.number(1),
    flags: call.flags(MAP_FLAGS) | MAP_FLAGS.MAP_FIXED | MAP_FLAGS.MAP_ANON,
    ...(call.number(4) >= 0 && !call.has('MAP_ANON') && { maps: call.number(4), offset: call.number(5) }),
  });

const mprotect: Translation = (call) => onRange('mprotect', call, { flags: call.flags(PROTECTIONS) });

export const MEMORY_CALLS: Readonly<Record<string, Translation>> = {
  brk: (call) => ifDone(call, { op: 'brk', address: call.value }),
  mmap,
  mmap2: mmap,
  mprotect,
  pkey_mprotect: mprotect,
  munmap: (call) => onRange('munmap', call),
  msync: (call) => onRange('msync', call),
  mincore: (call) => onRange('mincore', call),
  mlock: (call) => onRange('mlock', call),
  mlock2: (call) => onRange('mlock', call),
  munlock: (call) => onRange('munlock', call),
  madvise: (call) =>
    Object.hasOwn(ADVICE, call.args[2]) ? onRange('madvise', call, { what: ADVICE[call.args[2]] }) : undefined,
  mremap: (call) =>
    Number.isSafeInteger(call.number(2))
      ? ifDone(call, {
          op: 'mremap',
          address: call.number(0),
          size: call.number(1),
          values: [call.value, call.number(2)],
        })
      : undefined,
};
