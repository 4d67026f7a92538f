import { TableOwner } from '../../machine/sparse-table.ts';

/** Where an object's pages come from before they are changed: the vnode pager's side of it. */
export interface PageSource {
  /** A reference beyond this many pages is a bus error. */
  readonly pages: number;
  /** For a file, to which changed pages go back rather than to swap: the word that stands for each page written. */
  readonly written: Map<number, number> | undefined;
  /** The place of a page on the disk, in bytes. */
  offsetOf(page: number): number;
}

/** An object's cells in the table of pages. A collapse may hand them to another object. */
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
  /** The map entries and shadows that refer to it. */
  references = 1;
  /** Only one address space can reach it, and not through a shadow, so that may change it in place. */
  exclusive = true;
  /** The object that has whatever pages this one lacks. */
  backing: VmObject | undefined = undefined;
  readonly shadows = new Set<VmObject>();
  source: PageSource | undefined = undefined;
  pages: PageSet;

  constructor(
    id: number,
    readonly address: number,
  ) {
    this.pages = new PageSet(id, this);
  }
}
