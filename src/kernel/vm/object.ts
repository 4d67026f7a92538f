import { TableOwner } from '../../machine/sparse-table.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';

/** Stands for the offset of a page that is copied from the buffer cache, and so is not read from the disk. */
export const IN_BUFFERS = -1;

/** Takes a file's changed pages back. */
export interface PageSink {
  /** The word that stands for the contents of each page in the file, whether those are in a buffer or on the disk. */
  readonly words: Map<number, number>;
  /** The file has a new shared mapping, through which its pages may change without notice. */
  mappedShared(): void;
  /** Starts to write adjacent pages. `done` is called later, when their frames may be reused. */
  pageOut(first: number, count: number, done: () => void): void;
  /** Waits until the pages that have gone out are on the disk. Returns why, if any found no room since the last call. */
  commit(): Blocking<0 | Errno>;
}

export interface RemotePages {
  isFetched(page: number): boolean;
  /** Brings a page into the buffers. Returns false if it cannot be had. */
  fetch(page: number): Blocking<boolean>;
}

/** The place on the disk that an object's pages come from. It plays the part of 4.4BSD's vnode pager. */
export interface PageSource {
  /** It has this many pages. Any later ones begin as zeros. */
  readonly pages: number;
  /** Without this, changed pages go to swap. */
  readonly sink: PageSink | undefined;
  /** Returns the byte offset on the disk of a page that is about to be read, or IN_BUFFERS. */
  offsetOf(page: number): number;
  /** A file on another machine has this. Its pages must be in its buffers before `offsetOf` is asked. */
  readonly remote?: RemotePages;
}

/** The file that an object holds the pages of. It keeps one reference, and is told when others begin and cease to. */
export interface MappedFile {
  /** A reference beyond this many pages raises SIGBUS. */
  pages(): number;
  /** Whether some of the page has no space in the file system. */
  isHole(page: number): boolean;
  /** Gives it that space. Returns false if the disk is full or a quota refuses. */
  fillHole(page: number, privileged: boolean): Blocking<boolean>;
  mapped(): void;
  unmapped(): void;
}

/** Owns an object's cells in the table of pages. When a shadow chain is collapsed, a set may pass to another object. */
export class PageSet extends TableOwner {
  constructor(
    id: number,
    public object: VmObject,
  ) {
    super(id);
  }
}

/** A source of pages: anonymous memory, a file, or the changes made to another object. */
export class VmObject {
  /** The number of map entries and shadow objects that refer to it. */
  references = 1;
  /** Only one address space can reach it, and not through a shadow, so that space may free its pages in place. */
  exclusive = true;
  /** The object that has whatever pages this one lacks. */
  backing: VmObject | undefined = undefined;
  readonly shadows = new Set<VmObject>();
  file: MappedFile | undefined = undefined;
  /** It is where a file system in memory keeps a file, or its inodes. */
  isMemoryFile = false;
  /** Its pages are those of a merged buffer cache. */
  holdsBuffers = false;
  pages: PageSet;

  constructor(
    id: number,
    readonly address: number,
    public source: PageSource | undefined,
  ) {
    this.pages = new PageSet(id, this);
  }
}
