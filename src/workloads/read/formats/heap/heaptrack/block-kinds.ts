import type { TraceBuilder } from '../../../../trace/trace-builder.ts';

const NONE = -1;

/**
 * An interpreted file has no addresses. It defines kinds of block, each with a size and a backtrace, and says only which
 * kind is allocated or freed. This keeps the live blocks of each kind on a stack, so that a free takes the newest.
 */
export class BlockKinds {
  private readonly sizes: number[] = [];
  private readonly types: number[] = [];
  /** By kind: the key of its newest live block. */
  private readonly newest: number[] = [];
  /** By key: the next older live block of the same kind. */
  private readonly older: number[] = [];
  private readonly unusedKeys: number[] = [];
  /** Only a free that had a choice of blocks rests on an assumption. */
  hadChoice = false;

  constructor(private readonly trace: TraceBuilder) {}

  get count(): number {
    return this.sizes.length;
  }

  define(size: number, type: number): void {
    this.sizes.push(size);
    this.types.push(type);
    this.newest.push(NONE);
  }

  alloc(kind: number): void {
    this.check(kind);
    const key = this.unusedKeys.pop() ?? this.older.length;
    this.older[key] = this.newest[kind];
    this.newest[kind] = key;
    this.trace.blocks.alloc(key, this.sizes[kind], this.types[kind]);
  }

  free(kind: number): void {
    this.check(kind);
    const key = this.newest[kind];
    // A key that has never been given out makes an unmatched free.
    this.trace.blocks.free(key === NONE ? this.older.length : key);
    if (key === NONE) return;
    this.newest[kind] = this.older[key];
    this.hadChoice ||= this.older[key] !== NONE;
    this.unusedKeys.push(key);
  }

  private check(kind: number): void {
    if (kind >= this.count) this.trace.diagnostics.rejectLine(`no line above defines kind ${kind.toString(16)}`);
  }
}
