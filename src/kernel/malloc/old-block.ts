import type { MallocType } from './statistics.ts';

/** The live block that a realloc replaces, with the type and the size that were asked for it. */
export class OldBlock {
  address = 0;
  size = 0;
  type!: MallocType;
  /** The line of the workload that requested it, if that is known. */
  allocatedAtLine: number | undefined = undefined;
}
