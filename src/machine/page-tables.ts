// Counts the tables that a real MMU would need for the mappings that exist. Translation itself uses the sparse table.

import { SparseTable, TableOwner } from './sparse-table.ts';

export interface PageTableSpec {
  /** The unit in which tables take memory, and the bytes of it that map one page or one lower table. */
  readonly tableBytes: number;
  readonly entryBytes: number;
  /** A tree has as many levels as this many bits of address need. Without it, the table is linear. */
  readonly addressBits?: number;
}

/** The memory that tables are charged to. */
interface TableMemory {
  grow(bytes: number): void;
  shrink(bytes: number): void;
}

/** The tables of one address space, with an owner for each level, the lowest first. */
export class TableTree {
  /** The number of tables at the top level. */
  roots = 0;

  constructor(readonly levels: readonly TableOwner[]) {}
}

/** A table exists while it has a user: a mapped page, a fault in progress, or a table below it. */
export class PageTables {
  /** The number of users of each table. */
  private readonly users = new SparseTable<TableOwner>();
  private readonly tablesPerEntry = this.spec.entryBytes / this.spec.tableBytes;
  private readonly levels: number;
  private ownersCreated = 0;

  constructor(
    private readonly spec: PageTableSpec,
    pageSize: number,
    private readonly memory: TableMemory,
  ) {
    const { addressBits } = spec;
    this.levels = addressBits ? Math.ceil((addressBits - Math.log2(pageSize)) / -Math.log2(this.tablesPerEntry)) : 1;
  }

  createTree(): TableTree {
    // Every fork and exec comes here, and a loop is several times as fast as Array.from.
    const levels: TableOwner[] = [];
    while (levels.length < this.levels) levels.push(new TableOwner(++this.ownersCreated));
    return new TableTree(levels);
  }

  /** The size of the tables that mapping this page would add. */
  missingBytes({ levels }: TableTree, page: number): number {
    const { users } = this;
    let missing = 0;
    for (let index = page; missing < levels.length; missing++) {
      index = Math.floor(index * this.tablesPerEntry);
      if (users.get(users.find(levels[missing], index)) !== 0) break;
    }
    return missing * this.spec.tableBytes;
  }

  /** Adds a user to the lowest table of a page, and creates the tables that are missing. */
  hold(tree: TableTree, page: number): void {
    const { users } = this;
    let index = page;
    for (const level of tree.levels) {
      index = Math.floor(index * this.tablesPerEntry);
      const cell = users.ensure(level, index);
      const count = users.get(cell);
      users.set(cell, count + 1);
      if (count > 0) return;
      this.memory.grow(this.spec.tableBytes);
    }
    tree.roots++;
  }

  /** Undoes `hold`, and frees the tables that this leaves empty. */
  release(tree: TableTree, page: number): void {
    const { users } = this;
    let index = page;
    for (const level of tree.levels) {
      index = Math.floor(index * this.tablesPerEntry);
      const cell = users.find(level, index);
      const count = users.get(cell) - 1;
      if (count > 0) {
        users.set(cell, count);
        return;
      }
      users.clear(cell);
      this.memory.shrink(this.spec.tableBytes);
    }
    if (--tree.roots === 0) for (const level of tree.levels) users.release(level);
  }
}
