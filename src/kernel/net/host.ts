import type { Machine } from '../../machine/machine.ts';
import type { Cpu } from '../common/sleep.ts';
import type { Structures } from '../malloc/structures.ts';
import type { Callouts } from '../time/callouts.ts';

/** What the network needs from the rest of the kernel. */
export interface NetHost {
  readonly machine: Machine;
  readonly cpu: Cpu;
  readonly callouts: Callouts;
  readonly structures: Structures;
  /** An mbuf cluster is a page frame, so taking one may leave the pages short of memory. */
  readonly vm: { readonly pageout: { wakeIfShort(): void } };
}
