// The boundary between a program and the kernel: performing the program's operations, taking its page faults, and
// returning to it.

import { KIB } from '../base/units.ts';
import { NO_FAULT } from '../machine/mmu.ts';
import { SIG } from './common/signals.ts';
import { type Blocking, Priority, type Sleep, uninterruptibly } from './common/sleep.ts';
import type { AnySyscall, Interruption, Outcome, Result } from './common/syscall.ts';
import { exitThread } from './lifecycle/exit.ts';
import { M_NOWAIT } from './malloc/flags.ts';
import type { Thread } from './proc/process.ts';
import { addProfileTicks } from './proc/profile.ts';
import { Op, type Operation } from './proc/program.ts';
import { dequeueSignal, issignal, postsig, resultAfterInterruption } from './signal/deliver.ts';
import { trapsignal } from './signal/post.ts';
import { endsStep, isForTracer, stopForTracer } from './signal/trace.ts';
import { CallContext, type Subsystems } from './subsystems.ts';
import { Fault, FaultStatus, mustSleep } from './vm/fault.ts';
import { trimResidentSet } from './vm/resident-limit.ts';

/** The prototype of every generator. Testing for a `next` method would be slow, because results have so many shapes. */
const GENERATOR: object = Object.getPrototypeOf(function* () {}).prototype;

const isBlocking = (outcome: Outcome): outcome is Blocking<Result> =>
  Object.prototype.isPrototypeOf.call(GENERATOR, outcome);

function* sleepFor(sleep: Sleep): Blocking<Result> {
  return (yield sleep) === 'interrupted' ? 'ERESTART' : 0;
}

function* sleepWhileStopped(thread: Thread): Blocking<undefined> {
  const { process } = thread;
  while (process.stopped) yield uninterruptibly(process.signals, 'SIGCONT', Priority.Pause);
  thread.ast = true;
}

/** Before a thread returns to its program, delivers its signals, and has it exit, stop or wait for the swapper. */
function userret(kernel: Subsystems, thread: Thread, interruptedResult?: Interruption): void {
  const { process } = thread;
  const { swapper } = kernel.vm;
  if (!interruptedResult && swapper.holdsBack(thread)) {
    thread.call = swapper.awaitSwapIn(thread);
    return;
  }
  if (!interruptedResult && process.profile?.owed.length && !thread.exiting) {
    thread.call = addProfileTicks(kernel.vm, thread);
    return;
  }
  thread.ast = false;
  postsig(kernel, thread, interruptedResult);
  if (thread.exiting) thread.call = exitThread(new CallContext(kernel, thread));
  else if (process.stopped) thread.call = sleepWhileStopped(thread);
  else if (process.swappedOut) thread.ast = true;
}

/** Goes on with kernel code once the thread's process is back in memory. Its sleep still ends for the same reason. */
function* afterSwapIn({ vm }: Subsystems, thread: Thread, call: Blocking<Result | undefined>): typeof call {
  const { wakeReason } = thread;
  yield* vm.swapper.awaitSwapIn(thread);
  let step = call.next(wakeReason);
  while (!step.done) step = call.next(yield step.value);
  return step.value;
}

/** Whether an interrupted call fails or is made again depends on the signal that the tracer passes back, if any. */
function* askTracer(kernel: Subsystems, thread: Thread, signal: number, result: Interruption): Blocking<Result> {
  if (!thread.process.stopped) {
    dequeueSignal(kernel, thread, signal);
    stopForTracer(kernel, thread, signal);
  }
  yield* sleepWhileStopped(thread);
  return result;
}

/** Gives the result of an operation to the thread's program. */
function returnResult(kernel: Subsystems, thread: Thread, result: Result): void {
  const isInterruption = result === 'EINTR' || result === 'ERESTART';
  const signal = isInterruption && thread.process.trace && !thread.exiting ? issignal(kernel, thread) : 0;
  if (isInterruption && signal !== 0 && isForTracer(thread.process, signal)) {
    thread.call = askTracer(kernel, thread, signal, result);
    return;
  }
  const interrupted = isInterruption ? resultAfterInterruption(kernel, thread, result) : undefined;
  if (thread.program.done(interrupted ?? result)) kernel.callouts.progress++;
  if (interrupted) userret(kernel, thread, interrupted);
}

/** Runs the thread's kernel code until it is done or sleeps. A pending signal ends an interruptible sleep at once. */
function resume(kernel: Subsystems, thread: Thread, call: Blocking<Result | undefined>): void {
  const { cpu, observer } = kernel;
  let step = call.next(thread.wakeReason);
  while (!step.done && step.value.interruptible && (thread.exiting || issignal(kernel, thread) !== 0))
    step = call.next('interrupted');
  if (!step.done) {
    cpu.sleep(thread, step.value);
    return;
  }
  thread.call = undefined;
  if (thread.exited) {
    cpu.block(thread, true);
    if (thread.process.zombie) observer?.ended(thread.process);
    thread.program.ended();
    return;
  }
  if (step.value !== undefined) returnResult(kernel, thread, step.value);
  if (thread.arrival === 'woken') cpu.resetPriority(thread);
}

export function chargeTrap({ counts, cpu, machine }: Subsystems, extraNs: number): void {
  const { syscallNs } = machine.profile.prices;
  counts.syscalls++;
  // On a machine whose kernel takes no time, the call's extra time is not taken either.
  if (syscallNs > 0) cpu.work(syscallNs + extraNs);
}

/** The program is trusted to pass the arguments that the call declares. */
const runCall = (kernel: Subsystems, thread: Thread, syscall: AnySyscall, args: object): Outcome =>
  (syscall as AnySyscall<CallContext>).run(new CallContext(kernel, thread), args as never);

function startCall(kernel: Subsystems, thread: Thread, { syscall, args }: Operation): void {
  const outcome = runCall(kernel, thread, syscall, args);
  if (isBlocking(outcome)) thread.call = outcome;
  else returnResult(kernel, thread, outcome);
}

function* deferredCall(kernel: Subsystems, thread: Thread, syscall: AnySyscall, args: object): Blocking<Result> {
  const outcome = runCall(kernel, thread, syscall, args);
  return isBlocking(outcome) ? yield* outcome : outcome;
}

/**
 * Makes a malloc, a realloc or a free. A request may sleep only if another thread, or the pageout daemon, could free
 * memory meanwhile.
 */
function callMalloc({ malloc, table, vm }: Subsystems, operation: Operation): number | Blocking<number> {
  const { op, size, type, flags } = operation;
  if (op === Op.Free) {
    malloc.free(operation.address + operation.offset, type, size, operation.allocatedAtLine);
    return 0;
  }
  const old = op === Op.Realloc ? operation.old : undefined;
  if (flags & M_NOWAIT || (table.threads.size === 1 && vm.pages.resident === 0))
    return malloc.allocate(size, type, flags, old);
  return malloc.allocateWaiting(size, type, flags, old && { ...old });
}

/** Returns false if the other CPUs must catch up before the thread goes on with the operation. */
function perform(kernel: Subsystems, thread: Thread, operation: Operation): boolean {
  const { malloc } = kernel;
  switch (operation.op) {
    case Op.Compute:
      thread.computeNs = operation.durationNs;
      break;
    case Op.Touch:
      break;
    case Op.Sleep:
      thread.call = sleepFor(operation.sleep);
      break;
    case Op.Syscall:
      chargeTrap(kernel, operation.durationNs);
      // A call's recorded time can be long, and no other CPU may see its effects before that time is over.
      if (operation.durationNs > 0 && kernel.cpu.isAhead) {
        thread.call = deferredCall(kernel, thread, operation.syscall, operation.args);
        return false;
      }
      startCall(kernel, thread, operation);
      break;
    case Op.DirectCall:
      startCall(kernel, thread, operation);
      break;
    case Op.Malloc:
    case Op.Realloc:
    case Op.Free: {
      // Calls must reach the allocator's lock in the order of their times, or the wrong ones would wait. So a CPU
      // that is ahead lets the others go first, and its program then asks again.
      if (kernel.cpu.giveWay()) {
        thread.program.done('ERESTART');
        return false;
      }
      const outcome = callMalloc(kernel, operation);
      if (typeof outcome === 'number') returnResult(kernel, thread, outcome);
      else thread.call = outcome;
      break;
    }
    default: {
      const { address, offset, size, allocatedAtLine } = operation;
      malloc.contents.access(address, offset, size, operation.op === Op.WriteBlock, allocatedAtLine);
      returnResult(kernel, thread, 0);
    }
  }
  return true;
}

/** Uses the CPU until the work is done, the turn is over or an interrupt is due. */
function compute({ cpu, callouts }: Subsystems, thread: Thread): void {
  if (thread.signals.frames.length === 0) callouts.progress++;
  cpu.compute(thread);
}

/** Completes the reference that faulted, before anything can evict its page again. One that failed is not retried. */
function completeReference(kernel: Subsystems, thread: Thread, fault: Fault, status: FaultStatus): void {
  const { references } = thread;
  const { counts, mmu, faults, pageSize } = kernel.vm;
  if (status === FaultStatus.Done) {
    if (fault.write) mmu.write(fault.frame, references.value);
    const { space, limits, usage } = thread.process;
    if (space.pmap.mappedPages * pageSize > limits.rss.soft)
      trimResidentSet(kernel.vm, space, limits.rss.soft, fault.page);
    usage.maxResidentKib = Math.max(usage.maxResidentKib, Math.ceil((space.pmap.mappedPages * pageSize) / KIB));
  } else if (status === FaultStatus.OutOfMemory) {
    counts.outOfMemory++;
    trapsignal(kernel, thread, SIG.KILL);
  } else {
    counts.traps++;
    trapsignal(kernel, thread, status === FaultStatus.Bus ? SIG.BUS : SIG.SEGV);
  }
  if (fault.stalledNs > 0) faults.countStall(fault);
  thread.program.faulted?.(thread, fault.stalledNs);
  references.at++;
}

function* sleepForFault(kernel: Subsystems, thread: Thread, fault: Fault, status: FaultStatus): Blocking<undefined> {
  completeReference(kernel, thread, fault, yield* kernel.vm.faults.finish(fault, status));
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
  const missNs = references.missesArePaid ? 0 : profile.prices.tlbMissNs;
  // A batch ends in time even if every one of its references misses the TLB.
  const mostNs = referenceNs + missNs;
  const { pmap } = thread.process.space;
  let leftNs = cpu.undisturbedNs();
  do {
    const from = references.at;
    const stop = leftNs >= (end - from) * mostNs ? end : from + Math.max(1, Math.floor(leftNs / mostNs));
    const missesBefore = vm.mmu.tlbMisses;
    const page = vm.mmu.run(pmap, references, stop);
    const faults = page === NO_FAULT ? 0 : 1;
    const made = references.at - from + faults;
    // The price of a fault includes its miss.
    const userNs = made * referenceNs + Math.round((vm.mmu.tlbMisses - missesBefore - faults) * missNs);
    vm.counts.references += made;
    cpu.active.userNs += userNs;
    clock.spend(userNs + faults * faultNs);
    if (faults > 0 && !takeFault(kernel, thread, page, references.writes[references.at] !== 0)) return;
    leftNs = cpu.undisturbedNs();
  } while (references.at < end && leftNs > 0 && !thread.ast);
}

/** Makes the next batch of the thread's references. */
function touch(kernel: Subsystems, thread: Thread): void {
  const { references } = thread;
  makeReferences(kernel, thread, Math.min(references.end, references.at + kernel.vm.sampleEvery));
  if (thread.signals.frames.length === 0) kernel.callouts.progress++;
  kernel.vm.observer?.();
}

/**
 * Runs the thread that has the CPU until it gives it up, or until its CPU is ahead of another. Kernel code is never
 * preempted: interrupts are taken, but a CPU changes hands only when a thread sleeps, or is about to return to its
 * program.
 */
export function execute(kernel: Subsystems, thread: Thread, operation: Operation): void {
  const { cpu } = kernel;
  const { clock } = kernel.machine;
  const { active } = cpu;
  // Work that only waited for the disk or for memory is finished first, since it may hold a page or a buffer busy.
  if (thread.process.swappedOut && thread.call && thread.sleepPriority > Priority.Disk)
    thread.call = afterSwapIn(kernel, thread, thread.call);
  while (active.current === thread) {
    if (thread.call) resume(kernel, thread, thread.call);
    else if (cpu.isAhead || kernel.halting) return;
    else if (clock.nextNs <= clock.nowNs) clock.advance(0);
    else if (thread.ast) userret(kernel, thread);
    else if (clock.nowNs >= active.turnEndsNs && !active.justComputed) cpu.preempt(thread);
    else if (thread.computeNs > 0) compute(kernel, thread);
    else {
      active.justComputed = false;
      if (thread.references.at < thread.references.end) touch(kernel, thread);
      else if (thread.step !== undefined && endsStep(kernel, thread)) continue;
      else if (thread.program.next(operation, thread)) {
        thread.line = operation.line;
        if (!perform(kernel, thread, operation)) return;
      } else thread.call = exitThread(new CallContext(kernel, thread));
    }
  }
}
