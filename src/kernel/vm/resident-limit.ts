// The limit on a process's resident set. A process that is over it gives up pages of its own, whatever the pager.

import { REFERENCED } from '../../machine/mmu.ts';
import type { VmSpace } from './space.ts';
import type { Vm } from './vm.ts';

/** Each search goes this far below the limit, so that its cost is spread over many faults. */
const SLACK = 1 / 16;

/** Takes a page out of one space. Unless another space maps it too, its frame is freed once it is clean. */
function evict({ mmu, pages, laundry }: Vm, space: VmSpace, page: number, frame: number): void {
  mmu.remove(space.pmap, page, page + 1);
  if (mmu.isMapped(frame) || !pages.isPageable(frame)) return;
  if (laundry.isDirty(frame) && laundry.clean(frame) === 0) return;
  pages.withdraw(frame);
  laundry.freeWhenClean(frame);
}

/**
 * Brings a space within `limitBytes`, with a clock that goes round its pages in the order of their addresses. It spares
 * wired pages, and `usedPage`, which the process has just faulted in.
 */
export function trimResidentSet(vm: Vm, space: VmSpace, limitBytes: number, usedPage: number): void {
  const { mmu, pages, counts } = vm;
  const target = Math.ceil(Math.floor(limitBytes / vm.pageSize) * (1 - SLACK));
  const candidates = mmu.mappingsOf(space.pmap).filter(({ page, frame }) => page !== usedPage && !pages.isWired(frame));
  const isBehind = (page: number): number => Number(page <= space.trimHand);
  candidates.sort((a, b) => isBehind(a.page) - isBehind(b.page) || a.page - b.page);
  // The loop also visits the pages that it appends, which have then had their second chance.
  for (const candidate of candidates) {
    const { page, frame } = candidate;
    if (space.pmap.mappedPages <= target) break;
    space.trimHand = page;
    counts.scanned++;
    if (mmu.bits[frame] & REFERENCED) {
      mmu.bits[frame] &= ~REFERENCED;
      candidates.push(candidate);
    } else evict(vm, space, page, frame);
  }
  vm.host.machine.clock.spend(vm.takeScanNs());
}
