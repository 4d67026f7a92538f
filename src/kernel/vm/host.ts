import type { Machine } from '../../machine/machine.ts';
import type { Random } from '../../machine/random.ts';
import type { Blocking, Cpu } from '../common/sleep.ts';
import type { Malloc } from '../malloc/malloc.ts';
import type { Structures } from '../malloc/structures.ts';

/** What the virtual-memory system needs from the rest of the kernel. */
export interface VmHost {
  readonly machine: Machine;
  readonly random: Random;
  readonly cpu: Cpu & { idleInPlace(ns: number): boolean };
  readonly structures: Structures;
  readonly malloc: Pick<Malloc, 'wakeMemoryWaiters'>;
  startDaemon(command: string, body: Blocking<undefined>): void;
}
