// The system calls that map memory: mmap, brk and sbrk for the heap, and sstk for the stack.

import { arg, type Errno, hasFlag, optional, syscallDefiner } from '../common/syscall.ts';
import type { FileObject } from '../descriptor/file.ts';
import type { DescriptorTable } from '../descriptor/table.ts';
import { type FaultingProcess, MAX_STACK_BYTES } from './fault.ts';
import { DATA_BASE, MMAP_BASE } from './layout.ts';
import { MapEntry, PROT_EXEC, PROT_READ, PROT_WRITE } from './map.ts';
import type { VmObject } from './object.ts';
import type { Vm } from './vm.ts';

export const PROTECTIONS = { PROT_READ, PROT_WRITE, PROT_EXEC };
export const MAP_FLAGS = {
  ...PROTECTIONS,
  MAP_SHARED: 8,
  MAP_PRIVATE: 16,
  MAP_FIXED: 32,
  MAP_ANON: 64,
  MAP_POPULATE: 128,
};
const PROTECTION_BITS = PROT_READ | PROT_WRITE | PROT_EXEC;

/** What a system call on memory is given. */
export interface VmContext {
  readonly host: { readonly vm: Vm };
  readonly process: FaultingProcess & { readonly files: DescriptorTable };
  readonly privileged: boolean;
}

export const vmCall = syscallDefiner<VmContext>();

/** An open file that can be mapped. */
export interface MappableFile extends FileObject {
  readonly readable: boolean;
  readonly writable: boolean;
  /** A file that the kernel makes up as it is read has none. */
  readonly hasPages: boolean;
  vmObject(): VmObject;
}

const isMappable = (object: FileObject): object is MappableFile => (object as Partial<MappableFile>).hasPages === true;

/** Whether the heap can grow by extending this entry. It must be plain anonymous memory that no other space can see. */
function isExtendable({ role, shift, shared, protection, object }: MapEntry): boolean {
  if (role !== 'mapping' || shift !== 0 || shared || protection !== (PROT_READ | PROT_WRITE)) return false;
  return !object || (object.exclusive && !object.backing && !object.source);
}

/** Moves the end of the heap, and returns the new end. */
function setBreak({ host, process }: VmContext, end: number): number | Errno {
  const { space, limits } = process;
  const { heap } = space;
  if (!heap || end < heap.start) return 'EINVAL';
  const [from, to] = [heap.end, end].map((address) => Math.ceil(address / host.vm.pageSize));
  if (end - heap.start > limits.data.soft || (to > from && space.map.findSpace(from, to - from) !== from))
    return 'ENOMEM';
  if (to < from) space.unmap(to, from);
  else if (to > from) {
    space.unmap(from, to);
    const last = end > heap.start ? space.map.lookup(from - 1) : undefined;
    if (last && isExtendable(last)) last.end = to;
    else space.replace(new MapEntry(from, to));
  }
  heap.end = end;
  return end;
}

export const mappingCalls = {
  /** Returns the new end of the heap. In a space of unknown layout, the first call only says where the heap starts. */
  brk: vmCall({ address: arg.address }, (context, { address }) => {
    context.process.space.heap ??= { start: address, end: address };
    return setBreak(context, address);
  }),

  /** Moves the end of the heap by the value, and returns the old end. */
  sbrk: vmCall({ values: arg.integers }, (context, { values: [change] }) => {
    const { space } = context.process;
    space.heap ??= { start: DATA_BASE, end: DATA_BASE };
    const old = space.heap.end;
    const result = setBreak(context, old + change);
    return typeof result === 'string' ? result : old;
  }),

  /** Grows the stack by the value, in whole pages, or shrinks it. Returns the stack's new lowest address. */
  sstk: vmCall({ values: arg.integers }, ({ host: { vm }, process: { space, limits } }, { values: [change] }) => {
    const stack = space.map.entries.find(({ role }) => role === 'stack');
    const start = stack ? stack.start - Math.ceil(change / vm.pageSize) : Number.NaN;
    if (!stack || !(start < stack.end)) return 'EINVAL';
    const mostPages = Math.min(MAX_STACK_BYTES, limits.stack.soft) / vm.pageSize;
    if (start > stack.start) space.unmap(stack.start, start);
    else if (start < stack.start && (space.map.lookup(start) || space.growStack(start, mostPages) !== stack))
      return 'ENOMEM';
    return start * vm.pageSize;
  }),

  /** Without flags, it maps private memory for reading and writing. */
  mmap: vmCall(
    {
      size: arg.unsigned,
      address: optional(arg.address, 0),
      flags: optional(arg.flags(MAP_FLAGS)),
      fd: optional(arg.descriptor, -1),
      offset: optional(arg.unsigned),
    },
    function* ({ host: { vm }, process }, args) {
      const { address, size, fd, offset = 0, flags = PROT_READ | PROT_WRITE } = args;
      const shared = hasFlag(args, MAP_FLAGS.MAP_SHARED);
      const anonymous = fd < 0 || hasFlag(args, MAP_FLAGS.MAP_ANON);
      const file = anonymous ? undefined : process.files.get(fd)?.file.object;
      if (!anonymous && !file) return 'EBADF';
      if (size === 0 || (file && !isMappable(file))) return 'EINVAL';
      if (file && (!file.readable || (!file.writable && shared && flags & PROT_WRITE))) return 'EACCES';

      // A program may have been written for another page size, so a fixed address is rounded down and not refused.
      const first = Math.floor(address / vm.pageSize);
      const fixed = hasFlag(args, MAP_FLAGS.MAP_FIXED);
      const pages = fixed ? Math.ceil((address + size) / vm.pageSize) - first : Math.ceil(size / vm.pageSize);
      const start = fixed ? first : process.space.map.findSpace(first || MMAP_BASE / vm.pageSize, pages);
      const object = file ? vm.objects.reference(file.vmObject()) : shared ? vm.objects.create() : undefined;
      if (shared && file?.writable) object?.source?.sink?.mappedShared();
      const protection = flags & PROTECTION_BITS;
      const shift = file ? Math.floor(offset / vm.pageSize) - start : 0;
      const needsCopy = file !== undefined && !shared;
      process.space.replace(new MapEntry(start, start + pages, { protection, shared, object, shift, needsCopy }));
      if (hasFlag(args, MAP_FLAGS.MAP_POPULATE))
        yield* vm.faults.populate(process, start, start + Math.min(pages, vm.pageout.capacity()));
      return start * vm.pageSize;
    },
  ),
};
