// Finds which calls name the same futex. In a shared mapping, processes may have one word at different addresses.

import { binarySearch } from '../../../base/binary-search.ts';
import { getOrCreate } from '../../../kernel/common/get-or-create.ts';
import { MAP_FLAGS } from '../../../kernel/vm/mmap.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { TracedProcess } from '../processes/traced-process.ts';
import type { TracedCall } from '../traced-call.ts';
import { Word } from './matching.ts';

/** The smallest page that Linux has. It rounds the length of a mapping up to whole pages. */
const PAGE_BYTES = 4096;

interface SharedMapping {
  readonly start: number;
  readonly end: number;
  /** The file or the anonymous memory. Adding `shift` to an address gives an offset in it. */
  readonly object: object;
  readonly shift: number;
  /** A process that is not in the log may map it too. */
  readonly isNamed: boolean;
}

const endOf = (address: number, size: number): number => address + Math.ceil(size / PAGE_BYTES) * PAGE_BYTES;

export class FutexWords {
  /** The shared mappings of each process that has any, by address. */
  private readonly mappings = new Map<TracedProcess, SharedMapping[]>();
  private readonly byOwner = new Map<object, Map<number, Word>>();
  /** Stands for the memory that was mapped before the log. Processes that share it by a fork have the same addresses. */
  private readonly oldMemory = {};
  /** Stands for the file at each descriptor that was open before the log. */
  private readonly inheritedFiles = new Map<number, object>();

  /** A private call never meets one that is not private, so the two have different words, told apart by sign. */
  find(process: TracedProcess, address: number, isPrivate = false): Word {
    if (isPrivate) return this.at(process, -address, false);
    const mapping = this.mappingAt(process, address);
    if (mapping) return this.at(mapping.object, address + mapping.shift, mapping.isNamed);
    const isNew = process.firstExec !== undefined || process.inherited.beginsWithExec;
    return this.at(isNew ? process : this.oldMemory, address, !isNew);
  }

  inherit(parent: TracedProcess, child: TracedProcess): void {
    const mappings = this.mappings.get(parent);
    if (mappings) this.mappings.set(child, [...mappings]);
  }

  /** Follows the calls that change a process's shared mappings. */
  follow(call: TracedCall, table: DescriptorTable): void {
    const { op, address = 0, size = 0, flags = 0, offset = 0, mappedFd } = call;
    const { process } = table;
    if (op === 'exec' || op === 'exit') this.mappings.delete(process);
    else if (op === 'mmap' && flags & MAP_FLAGS.MAP_SHARED) {
      const opened = table.objectAt(mappedFd);
      const object = opened?.handle?.file ?? opened?.flagOrder ?? this.inheritedFile(mappedFd) ?? {};
      this.replace(process, address, size, { object, shift: offset - address, isNamed: mappedFd !== undefined });
    } else if (op === 'mmap' || op === 'munmap') this.replace(process, address, size, undefined);
    else if (op === 'mremap') {
      const [newAddress = 0, newSize = 0] = call.values ?? [];
      const old = this.mappingAt(process, address);
      this.replace(process, address, size, undefined);
      this.replace(process, newAddress, newSize, old && { ...old, shift: old.shift + address - newAddress });
    }
  }

  private inheritedFile(fd: number | undefined): object | undefined {
    return fd === undefined ? undefined : getOrCreate(this.inheritedFiles, fd, () => ({}));
  }

  private mappingAt(process: TracedProcess, address: number): SharedMapping | undefined {
    const mappings = this.mappings.get(process) ?? [];
    const mapping = mappings[binarySearch(0, mappings.length, (at) => mappings[at].end > address)];
    return mapping?.start <= address ? mapping : undefined;
  }

  /** Unmaps a range, and maps `shared` there if it is given. */
  private replace(process: TracedProcess, start: number, size: number, shared?: Omit<SharedMapping, 'start' | 'end'>) {
    const mappings = shared ? getOrCreate(this.mappings, process, () => []) : this.mappings.get(process);
    if (!mappings || size === 0) return;
    const end = endOf(start, size);
    const first = binarySearch(0, mappings.length, (at) => mappings[at].end > start);
    const after = binarySearch(first, mappings.length, (at) => mappings[at].start >= end);
    const pieces = shared ? [{ ...shared, start, end }] : [];
    if (first < after && mappings[first].start < start) pieces.unshift({ ...mappings[first], end: start });
    if (first < after && mappings[after - 1].end > end) pieces.push({ ...mappings[after - 1], start: end });
    mappings.splice(first, after - first, ...pieces);
  }

  private at(owner: object, key: number, isNamed: boolean): Word {
    const words = getOrCreate(this.byOwner, owner, () => new Map());
    return getOrCreate(words, key, () => new Word(isNamed));
  }
}
