// A program's references to memory, and what becomes of a fault that cannot be mended.

import type { Result } from '../call.ts';
import { terminate } from '../proc/exit.ts';
import type { Thread } from '../proc/thread.ts';
import { psignal } from '../signal/post.ts';
import { SIG, sigmask } from '../signal/signals.ts';
import type { Blocking } from '../sleep.ts';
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
  const { references, kernel } = thread;
  if (outcome !== Outcome.Done) trap(thread, outcome);
  else if (fault.write) kernel.vm.mmu.write(fault.frame, references.value);
  countStall(fault);
  references.at++;
}

function* finish(thread: Thread, fault: Fault, outcome: Outcome): Blocking<Result | undefined> {
  complete(thread, fault, yield* thread.kernel.vm.faults.finish(fault, outcome));
  return undefined;
}

/** Makes references until they run out, the turn is over, an interrupt is due, or a fault has to sleep. */
export function touch(thread: Thread): void {
  const { references, kernel, process } = thread;
  const { vm, cpu, prices } = kernel;
  const { mmu, faults, counts } = vm;
  const { clock, profile } = kernel.machine;
  const { pmap } = process.space;
  const end = Math.min(references.end, references.at + vm.sampleEvery);
  thread.fault ??= new Fault(process);
  const { fault } = thread;
  do {
    const from = references.at;
    const leftNs = Math.min(clock.nextNs, cpu.turnEndsNs) - clock.nowNs;
    const stop =
      leftNs >= (end - from) * profile.referenceNs ? end : from + Math.max(1, Math.floor(leftNs / profile.referenceNs));
    mmu.run(pmap, references, stop);
    const faulted = references.at < stop;
    const made = references.at - from + (faulted ? 1 : 0);
    counts.references += made;
    cpu.userNs += made * profile.referenceNs;
    clock.spend(made * profile.referenceNs);
    if (!faulted) break;

    clock.spend(prices.faultNs);
    fault.begin(references.pageAt(references.at), references.writes[references.at] !== 0, true);
    const outcome = faults.attempt(fault);
    clock.spend(vm.takeScanNs());
    if (outcome >= Outcome.NeedsFrame) {
      // A victim may be half evicted, so the rest must follow before anything else runs.
      thread.call = finish(thread, fault, outcome);
      break;
    }
    complete(thread, fault, outcome);
  } while (references.at < end && !thread.ast && clock.nowNs < clock.nextNs && clock.nowNs < cpu.turnEndsNs);
  if (thread.signals.frames.length === 0) kernel.callouts.progress++;
  vm.observer?.();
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
