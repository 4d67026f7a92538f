import type { MallocType } from './malloc/statistics.ts';

export const Op = {
  /** Use the CPU for `durationNs`. */
  Compute: 0,
  /** Leave the CPU for `durationNs`. */
  Sleep: 1,
  /** Ask malloc for `size` bytes of `type`, with `flags`. The result is the address, or zero. */
  Malloc: 2,
  /** Free `address + offset`, which was asked for with `size` and `type`. */
  Free: 3,
  /** Read or write `size` bytes at `offset` in the block at `address`. */
  ReadBlock: 4,
  WriteBlock: 5,
} as const;
export type Op = (typeof Op)[keyof typeof Op];

/** What a program wants done next. One record is filled in again for each operation, so replay makes no garbage. */
export class Operation {
  op: Op = Op.Compute;
  /** The line of the workload that this comes from. */
  line = 0;
  durationNs = 0;
  address = 0;
  offset = 0;
  size = 0;
  flags = 0;
  /** The line that allocated the block in question, if the program knows it. */
  bornAt: number | undefined;

  constructor(public type: MallocType) {}
}

/** Anything that the kernel can run: a trace, or a script. */
export interface Program {
  /** Takes the result of the previous operation and fills in the next; false when there is none. */
  next(operation: Operation, result: number): boolean;
}
