import type { Mmu } from '../../machine/mmu.ts';
import type { VmCounts } from './counts.ts';
import type { VmHost } from './host.ts';
import type { PageWaiters } from './page-waiters.ts';
import type { Pager } from './pager.ts';
import type { Swap } from './swap.ts';

/**
 * The members of the VM system that all its parts use. A part that needs other parts adds them in its own type, and so
 * shows what it depends on. `Vm` has them all.
 */
export interface VmCore {
  readonly host: VmHost;
  readonly pageSize: number;
  readonly counts: VmCounts;
  readonly mmu: Mmu;
  readonly swap: Swap;
  readonly pager: Pager;
  readonly waiters: PageWaiters;
}
