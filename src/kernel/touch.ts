// Running a program's memory references through the MMU, and taking the page faults that they cause.

import { NO_FAULT } from '../machine/mmu.ts';
import { SIG } from './common/signals.ts';
import type { Blocking } from './common/sleep.ts';
import type { Thread } from './proc/process.ts';
import { trapsignal } from './signal/post.ts';
import type { Subsystems } from './subsystems.ts';
import { Fault, FaultStatus, mustSleep } from './vm/fault.ts';

/** Completes the reference that faulted, before anything can evict its page again. One that failed is not retried. */
function completeReference(kernel: Subsystems, thread: Thread, fault: Fault, status: FaultStatus): void {
  const { references } = thread;
  const { counts, mmu, faults } = kernel.vm;
  if (status === FaultStatus.Done) {
    if (fault.write) mmu.write(fault.frame, references.value);
  } else if (status === FaultStatus.OutOfMemory) {
    counts.outOfMemory++;
    trapsignal(kernel, thread, SIG.KILL);
  } else {
    counts.traps++;
    trapsignal(kernel, thread, status === FaultStatus.Bus ? SIG.BUS : SIG.SEGV);
  }
  if (fault.stalledNs > 0) faults.countStall(fault);
  references.at++;
}

function* sleepForFault(kernel: Subsystems, thread: Thread, fault: Fault, status: FaultStatus): Blocking<undefined> {
  completeReference(kernel, thread, fault, yield* kernel.vm.faults.finish(fault, status));
  return undefined;
}

/** Returns whether the fault is over. If it is not, the thread's next step is to sleep for it. */
function takeFault(kernel: Subsystems, thread: Thread, page: number, write: boolean): boolean {
  thread.fault ??= new Fault(thread.process);
  const { fault } = thread;
  const { vm, machine } = kernel;
  fault.begin(page, write, true);
  const status = vm.faults.attempt(fault);
  machine.clock.spend(vm.takeScanNs());
  // A victim page may be half evicted, so the thread must go on with the fault before anything else runs.
  if (mustSleep(status)) thread.call = sleepForFault(kernel, thread, fault, status);
  else completeReference(kernel, thread, fault, status);
  return !mustSleep(status);
}

/** Makes references up to `end`, or until the turn is over, an interrupt is due, or a fault has to sleep. */
function makeReferences(kernel: Subsystems, thread: Thread, end: number): void {
  const { references } = thread;
  const { vm, cpu } = kernel;
  const { clock, profile } = kernel.machine;
  const { referenceNs } = profile;
  const { faultNs } = profile.prices;
  const { pmap } = thread.process.space;
  let leftNs = cpu.undisturbedNs();
  do {
    const from = references.at;
    const stop = leftNs >= (end - from) * referenceNs ? end : from + Math.max(1, Math.floor(leftNs / referenceNs));
    const page = vm.mmu.run(pmap, references, stop);
    const made = references.at - from + (page === NO_FAULT ? 0 : 1);
    vm.counts.references += made;
    cpu.userNs += made * referenceNs;
    clock.spend(made * referenceNs + (page === NO_FAULT ? 0 : faultNs));
    if (page === NO_FAULT) return;

    if (!takeFault(kernel, thread, page, references.writes[references.at] !== 0)) return;
    leftNs = cpu.undisturbedNs();
  } while (references.at < end && leftNs > 0 && !thread.ast);
}

/** Makes the next batch of the thread's references. */
export function touch(kernel: Subsystems, thread: Thread): void {
  const { references } = thread;
  makeReferences(kernel, thread, Math.min(references.end, references.at + kernel.vm.sampleEvery));
  if (thread.signals.frames.length === 0) kernel.callouts.progress++;
  kernel.vm.observer?.();
}
