// The kernel's own reads and writes of a process's memory, which need not be the caller's.

import type { Blocking } from '../common/sleep.ts';
import { Fault, type FaultingProcess, FaultStatus } from './fault.ts';
import { PROT_WRITE } from './map.ts';
import type { Vm } from './vm.ts';

export interface WordAccess {
  readonly address: number;
  /** Gives the new word for the old one. Without this, the access is a read. */
  readonly change?: (word: number) => number;
  /** A private page that is read-only is written all the same, in a copy, as for a breakpoint in a program's text. */
  readonly forced?: boolean;
}

/**
 * Faults a page in, and reads or changes the word that stands for its contents. Returns the word as it was, or undefined
 * if the page cannot be had. The faults are charged to `usage`.
 */
export function* accessWord(
  vm: Vm,
  { space, limits, credentials }: FaultingProcess,
  usage: FaultingProcess['usage'],
  { address, change, forced }: WordAccess,
): Blocking<number | undefined> {
  const page = Math.floor(address / vm.pageSize);
  if (!Number.isSafeInteger(page) || page < 0) return undefined;
  const entry = space.map.lookup(page);
  const protection = entry?.protection ?? 0;
  const unprotects = change && forced && protection !== 0 && !(protection & PROT_WRITE) && !entry?.shared;
  // The process may exit or exec while this sleeps, so its space is held.
  space.users++;
  if (unprotects) space.protect(page, page + 1, protection | PROT_WRITE);
  const fault = new Fault({ space, limits, credentials, usage });
  fault.begin(page, change !== undefined, true);
  if (!vm.mmu.allows(space.pmap, page, fault.write)) vm.host.cpu.work(vm.host.machine.profile.prices.faultNs);
  else fault.uncounted = false;
  const status = yield* vm.faults.finish(fault, vm.faults.attempt(fault));
  vm.faults.countStall(fault);
  const word = status === FaultStatus.Done ? vm.mmu.contents[fault.frame] : undefined;
  if (word !== undefined && change) vm.mmu.write(fault.frame, change(word));
  if (unprotects) space.protect(page, page + 1, protection);
  space.release();
  return word;
}
