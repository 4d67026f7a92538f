// The system calls that change an address space.

import { type ArgumentList, type ArgumentValues, arg, hasFlag, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Thread } from '../proc/thread.ts';
import { Outcome } from './fault.ts';
import { DATA_BASE, MMAP_BASE } from './layout.ts';
import { anonymous, type Entry, PROT_EXEC, PROT_READ, PROT_WRITE } from './map.ts';
import { NO_FRAME } from './pages.ts';
import { prefault } from './touch.ts';

export const PROTECTIONS = { PROT_READ, PROT_WRITE, PROT_EXEC };
export const MAP_FLAGS = {
  ...PROTECTIONS,
  MAP_SHARED: 8,
  MAP_PRIVATE: 16,
  MAP_FIXED: 32,
  MAP_ANON: 64,
  MAP_POPULATE: 128,
};
const PROTECTION = PROT_READ | PROT_WRITE | PROT_EXEC;

const RANGE_ARGS = { address: required(arg.address), size: required(arg.unsigned) };
type Range = ArgumentValues<typeof RANGE_ARGS>;

const pagesOf = ({ kernel: { vm } }: Thread, { address, size }: Range): [start: number, end: number] => [
  Math.floor(address / vm.pageSize),
  Math.ceil((address + size) / vm.pageSize),
];

/** Defines a call on the pages that `address` and `size` touch, all of which must be mapped. */
function defineRangeCall<More extends ArgumentList, Returned extends number | Errno | Blocking<number | Errno>>(
  more: More,
  run: (thread: Thread, start: number, end: number, args: ArgumentValues<More>) => Returned,
) {
  return defineSyscall({
    args: { ...RANGE_ARGS, ...more },
    run(thread: Thread, args) {
      const [start, end] = pagesOf(thread, args);
      if (args.size === 0) return 0;
      return thread.process.space.map.covers(start, end) ? run(thread, start, end, args) : 'ENOMEM';
    },
  });
}

/** Brings pages in, for writing where a write would copy them. Stops at the first that cannot be had. */
function* populate(
  thread: Thread,
  start: number,
  end: number,
  accept?: (page: number, frame: number) => boolean,
): Blocking<number | Errno> {
  for (let page = start; page < end; page++) {
    const entry = thread.process.space.map.lookup(page);
    const { frame, outcome } = yield* prefault(
      thread,
      page,
      entry !== undefined && !entry.shared && (entry.protection & PROT_WRITE) !== 0,
    );
    if (outcome !== Outcome.Done) return outcome === Outcome.OutOfMemory ? 'EAGAIN' : 'ENOMEM';
    if (accept && !accept(page, frame)) return 'EAGAIN';
  }
  return 0;
}

/** The frames of an entry's pages that are in memory, by page; a shadow's hide those behind it. */
function residentIn({ kernel }: Thread, { object, start, end, shift }: Entry): Map<number, number> {
  const { pages } = kernel.vm;
  const frames = new Map<number, number>();
  for (let each = object; each; each = each.backing) {
    pages.table.forEach(each.pages, start + shift, end + shift, (page) => {
      const [index, frame] = [pages.table.pageOf(page), pages.frameOf(page)];
      if (!frames.has(index) && (frame !== NO_FRAME || pages.slotOf(page) >= 0)) frames.set(index, frame);
    });
  }
  return new Map([...frames].filter(([, frame]) => frame !== NO_FRAME));
}

/** Gives the new end of the heap. */
function setBreak({ process, kernel }: Thread, end: number): number | Errno {
  const { space, limits } = process;
  const { heap } = space;
  if (!heap || end < heap.start) return 'EINVAL';
  const [from, to] = [heap.end, end].map((address) => Math.ceil(address / kernel.vm.pageSize));
  if (end - heap.start > limits.data.soft || (to > from && space.map.findSpace(from, to - from) !== from))
    return 'ENOMEM';
  if (to < from) space.unmap(to, from);
  else if (to > from) {
    space.unmap(from, to);
    const last = end > heap.start ? space.map.lookup(from - 1) : undefined;
    const grows =
      last?.role === 'mapping' && last.shift === 0 && !last.shared && last.protection === (PROT_READ | PROT_WRITE);
    if (grows && (!last.object || (last.object.exclusive && !last.object.backing && !last.object.source)))
      last.end = to;
    else space.replace(anonymous(from, to));
  }
  heap.end = end;
  return end;
}

const MMAP_ARGS = {
  size: required(arg.unsigned),
  address: optional(arg.address, 0),
  flags: optional(arg.flags(MAP_FLAGS)),
  fd: optional(arg.descriptor, -1),
  offset: optional(arg.unsigned),
};

function* mmap(thread: Thread, args: ArgumentValues<typeof MMAP_ARGS>): Blocking<number | Errno> {
  const { process, kernel } = thread;
  const { vm } = kernel;
  const { address, size, offset = 0, flags = PROT_READ | PROT_WRITE } = args;
  const shared = hasFlag(args, MAP_FLAGS.MAP_SHARED);
  const file = args.fd < 0 || hasFlag(args, MAP_FLAGS.MAP_ANON) ? undefined : process.files.get(args.fd)?.file.object;
  if (args.fd >= 0 && !hasFlag(args, MAP_FLAGS.MAP_ANON) && !file) return 'EBADF';
  if (size === 0 || (file && !file.mapping)) return 'EINVAL';
  if (file?.readable === false || (file?.writable === false && shared && flags & PROT_WRITE)) return 'EACCES';

  // A recording's addresses suit its own page size, so here a fixed address is rounded down rather than refused.
  const first = Math.floor(address / vm.pageSize);
  const fixed = hasFlag(args, MAP_FLAGS.MAP_FIXED);
  const pages = fixed ? Math.ceil((address + size) / vm.pageSize) - first : Math.ceil(size / vm.pageSize);
  const start = fixed ? first : process.space.map.findSpace(first || MMAP_BASE / vm.pageSize, pages);
  const entry = { ...anonymous(start, start + pages), protection: flags & PROTECTION, shared };
  const object = file?.mapping?.() ?? (shared ? vm.objects.create() : undefined);
  if (object && file) object.references++;
  process.space.replace({
    ...entry,
    object,
    shift: file ? Math.floor(offset / vm.pageSize) - start : 0,
    needsCopy: file !== undefined && !shared,
  });
  if (hasFlag(args, MAP_FLAGS.MAP_POPULATE))
    yield* populate(thread, start, start + Math.min(pages, vm.pageout.capacity()));
  return start * vm.pageSize;
}

function remap(
  { process, kernel }: Thread,
  start: number,
  end: number,
  { values: [address, size = 0] }: { values: readonly number[] },
): number | Errno {
  const { space } = process;
  if (!(address >= 0 && size > 0 && Number.isSafeInteger(address + size))) return 'EINVAL';
  const [newStart, newEnd] = [
    Math.floor(address / kernel.vm.pageSize),
    Math.ceil((address + size) / kernel.vm.pageSize),
  ];
  const { protection } = space.map.lookup(start) as Entry;
  const kept = newStart === start ? Math.min(end, newEnd) - start : 0;
  if (start + kept < end) space.unmap(start + kept, end);
  if (newStart + kept < newEnd) space.replace({ ...anonymous(newStart + kept, newEnd), protection });
  return address;
}

function* msync(thread: Thread, start: number, end: number): Blocking<number | Errno> {
  const { laundry, pageout, pages } = thread.kernel.vm;
  const entries = thread.process.space.map.clip(start, end).filter(({ shared, object }) => shared && object?.source);
  const frames = new Set(entries.flatMap((entry) => [...residentIn(thread, entry).values()]));
  for (const frame of frames)
    if (laundry.isDirty(frame) && !pages.isBusy(frame)) laundry.clean(frame, (other) => frames.has(other));
  for (const frame of frames) while (laundry.isCleaning(frame)) yield* pageout.awaitChange('its pages to be written');
  return 0;
}

function* madvise(thread: Thread, start: number, end: number, { what }: { what: string }): Blocking<number | Errno> {
  const { space } = thread.process;
  if (what === 'willneed') yield* populate(thread, start, Math.min(end, start + thread.kernel.vm.pageout.capacity()));
  else if (what === 'dontneed') space.deactivate(start, end);
  else if (what === 'free') space.discard(start, end);
  else for (const entry of space.map.clip(start, end)) entry.sequential = what === 'sequential';
  return 0;
}

/** As in 4.4BSD, at most a third of memory can be wired this way. */
function* mlock(thread: Thread, start: number, end: number): Blocking<number | Errno> {
  const { process, kernel } = thread;
  const { pages, pageout, pageSize } = kernel.vm;
  const { wired } = process.space;
  const mayWire = (more: number): boolean => {
    const already = pages.resident - pages.pageable - pages.busy;
    return 3 * (already + more) <= already + pageout.capacity();
  };
  if ((wired.size + end - start) * pageSize > process.limits.memlock.soft && !thread.privileged) return 'EAGAIN';
  if (!mayWire(end - start)) return 'EAGAIN';
  return yield* populate(thread, start, end, (page, frame) => {
    if (wired.has(page)) return true;
    if (!mayWire(1)) return false; // others have wired pages while this slept
    pages.wire(frame);
    wired.set(page, frame);
    return true;
  });
}

export const memoryCalls = {
  /** Gives the new end of the heap. In a space of unknown layout, the first call only tells where the heap is. */
  brk: defineSyscall({
    args: { address: required(arg.address) },
    run(thread: Thread, { address }) {
      thread.process.space.heap ??= { start: address, end: address };
      return setBreak(thread, address);
    },
  }),

  /** Moves the end of the heap by the value, and gives the old end. */
  sbrk: defineSyscall({
    args: { values: required(arg.integers) },
    run(thread: Thread, { values: [change] }) {
      const { space } = thread.process;
      space.heap ??= { start: DATA_BASE, end: DATA_BASE };
      const old = space.heap.end;
      const result = setBreak(thread, old + change);
      return typeof result === 'string' ? result : old;
    },
  }),

  /** With no flags it gives private memory to read and write. */
  mmap: defineSyscall({
    args: MMAP_ARGS,
    run: mmap,
  }),

  /** Linux's own, for its recordings. The values are the new address and size. What moves is mapped afresh. */
  mremap: defineRangeCall({ values: required(arg.integers) }, remap),

  munmap: defineSyscall({
    args: RANGE_ARGS,
    run: (thread: Thread, range) =>
      range.size === 0 ? 'EINVAL' : (thread.process.space.unmap(...pagesOf(thread, range)) ?? 0),
  }),
  mprotect: defineRangeCall(
    { flags: optional(arg.flags(PROTECTIONS)) },
    ({ process }, start, end, { flags = 0 }) => process.space.protect(start, end, flags) ?? 0,
  ),
  msync: defineRangeCall({}, msync),
  madvise: defineRangeCall(
    { what: required(arg.oneOf(['normal', 'random', 'sequential', 'willneed', 'dontneed', 'free'])) },
    madvise,
  ),
  /** Gives the number of pages that are in memory. */
  mincore: defineRangeCall({}, (thread, start, end) =>
    thread.process.space.map.clip(start, end).reduce((sum, entry) => sum + residentIn(thread, entry).size, 0),
  ),
  mlock: defineRangeCall({}, mlock),
  munlock: defineRangeCall({}, ({ process }, start, end) => process.space.unwire(start, end) ?? 0),
};
