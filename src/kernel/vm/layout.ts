// Where exec puts a program.

import { MapEntry, PROT_EXEC, PROT_READ, PROT_WRITE } from './map.ts';
import type { VmObject } from './object.ts';
import { type SpaceParts, VmSpace } from './space.ts';

/** These are the same on every machine, so a program can use fixed addresses. Each is a multiple of any page size. */
export const TEXT_BASE = 0x0040_0000;
export const DATA_BASE = 0x1000_0000;
export const MMAP_BASE = 0x4000_0000;
export const STACK_TOP = 0x7fe0_0000;

/** The sizes of a program's parts, in bytes. Its file holds the text and then the data. */
export interface ProgramImage {
  readonly text: number;
  readonly data: number;
  readonly bss: number;
}

export const fitsInAddressSpace = ({ text, data, bss }: ProgramImage): boolean =>
  Math.min(text, data, bss) >= 0 && TEXT_BASE + text <= DATA_BASE && DATA_BASE + data + bss < STACK_TOP;

/**
 * Makes the address space for a program. The text is shared with every process that runs the file, the data is copied
 * on write, and the rest begins as zeros. Without a file, everything begins as zeros.
 */
export function loadImage(vm: SpaceParts, file: VmObject | undefined, { text, data, bss }: ProgramImage): VmSpace {
  const pagesFor = (bytes: number): number => Math.ceil(bytes / vm.pageSize);
  const space = new VmSpace(vm);
  const mapFile = (base: number, bytes: number, firstPage: number, protection: number): void => {
    if (bytes === 0) return;
    if (file) vm.objects.reference(file);
    const attributes = { object: file, shift: firstPage - pagesFor(base), needsCopy: file !== undefined, protection };
    space.replace(new MapEntry(pagesFor(base), pagesFor(base + bytes), attributes));
  };
  mapFile(TEXT_BASE, text, 0, PROT_READ | PROT_EXEC);
  mapFile(DATA_BASE, data, pagesFor(text), PROT_READ | PROT_WRITE);
  const heapStart = DATA_BASE + data + bss;
  if (pagesFor(heapStart) > pagesFor(DATA_BASE + data))
    space.replace(new MapEntry(pagesFor(DATA_BASE + data), pagesFor(heapStart)));
  space.heap = { start: heapStart, end: heapStart };
  space.replace(new MapEntry(pagesFor(STACK_TOP) - 1, pagesFor(STACK_TOP), { role: 'stack' }));
  return space;
}
