// A program's references to memory, and what becomes of a fault that cannot be mended.

import { NO_FAULT } from '../../machine/mmu.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Result } from '../common/syscall.ts';
import { terminate } from '../proc/exit.ts';
import type { Thread } from '../proc/thread.ts';
import { psignal } from '../signal/post.ts';
import { SIG, sigmask } from '../signal/signals.ts';
import { Fault, Outcome } from './fault.ts';

/** A reference that traps is not made again. Unless a handler can take the signal, it ends the process: trapsignal. */
function trap(thread: Thread, outcome: Outcome): void {
  const { process, signals, kernel } = thread;
  const signal = outcome === Outcome.OutOfMemory ? SIG.KILL : outcome === Outcome.Bus ? SIG.BUS : SIG.SEGV;
  if (outcome === Outcome.OutOfMemory) kernel.vm.counts.outOfMemory++;
  else kernel.vm.counts.traps++;
  if (process.signals.effect(signal) === 'catch' && signals.admitted & ~signals.mask & sigmask(signal))
    psignal(process, signal, thread);
  else terminate(thread, { how: 'killed', code: signal });
}

function countStall({ process, stalledNs }: Fault): void {
  process.kernel.vm.counts.stalledNs += stalledNs;
  process.usage.stalledNs += stalledNs;
}

/** Makes the reference that faulted, before anything can take its page away again. */
function complete(thread: Thread, fault: Fault, outcome: Outcome): void {
  const { references } = thread;
  if (outcome !== Outcome.Done) trap(thread, outcome);
  else if (fault.write) thread.kernel.vm.mmu.write(fault.frame, references.value);
  if (fault.stalledNs > 0) countStall(fault);
  references.at++;
}

function* finish(thread: Thread, fault: Fault, outcome: Outcome): Blocking<Result | undefined> {
  complete(thread, fault, yield* thread.kernel.vm.faults.finish(fault, outcome));
  return undefined;
}

/** Gives whether the fault is over. If not, the thread's next step is to sleep for it. */
function takeFault(thread: Thread, page: number, write: boolean): boolean {
  thread.fault ??= new Fault(thread.process);
  const { fault } = thread;
  const { vm, machine } = thread.kernel;
  fault.begin(page, write, true);
  const outcome = vm.faults.attempt(fault);
  machine.clock.spend(vm.takeScanNs());
  // A victim may be half evicted, so the rest must follow before anything else runs.
  if (outcome >= Outcome.NeedsFrame) thread.call = finish(thread, fault, outcome);
  else complete(thread, fault, outcome);
  return outcome < Outcome.NeedsFrame;
}

/** Makes references up to `end`, or until the turn is over, an interrupt is due, or a fault has to sleep. */
function makeReferences(thread: Thread, end: number): void {
  const { references, kernel } = thread;
  const { vm, cpu } = kernel;
  const { clock, profile } = kernel.machine;
  const { referenceNs } = profile;
  const { faultNs } = kernel.prices;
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

    if (!takeFault(thread, page, references.writes[references.at] !== 0)) return;
    leftNs = cpu.undisturbedNs();
  } while (references.at < end && leftNs > 0 && !thread.ast);
}

/** Makes a stretch of the thread's references. */
export function touch(thread: Thread): void {
  const { references, kernel } = thread;
  makeReferences(thread, Math.min(references.end, references.at + kernel.vm.sampleEvery));
  if (thread.signals.frames.length === 0) kernel.callouts.progress++;
  kernel.vm.observer?.();
}

/** Brings a page in on the kernel's own account, as mlock does. Gives its frame, or how the fault failed. */
export function* prefault(thread: Thread, page: number, write: boolean): Blocking<{ frame: number; outcome: Outcome }> {
  const { vm, prices } = thread.kernel;
  const fault = new Fault(thread.process);
  fault.begin(page, write, false);
  thread.kernel.work(prices.faultNs);
  const outcome = yield* vm.faults.finish(fault, vm.faults.attempt(fault));
  countStall(fault);
  return { frame: fault.frame, outcome };
}
