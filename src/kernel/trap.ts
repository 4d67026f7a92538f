// The boundary between a program and the kernel: taking its operations, and what happens on the way back.

import { type Blocking, Priority, type Sleep, uninterruptibly } from './common/sleep.ts';
import type { Result } from './common/syscall.ts';
import { M_NOWAIT } from './malloc/flags.ts';
import { endThread } from './proc/exit.ts';
import type { Thread } from './proc/thread.ts';
import { Op, type Operation } from './program.ts';
import { afterInterruption, issignal, postsig } from './signal/deliver.ts';
import { touch } from './vm/touch.ts';

/** What every generator inherits from. A test for `next` would be slow, as outcomes have so many shapes. */
const GENERATOR: object = Object.getPrototypeOf(function* () {}).prototype;

const isBlocking = (outcome: Result | Blocking<Result>): outcome is Blocking<Result> =>
  Object.prototype.isPrototypeOf.call(GENERATOR, outcome);

function* sleepFor(sleep: Sleep): Blocking<Result> {
  return (yield sleep) === 'interrupted' ? 'ERESTART' : 0;
}

function* stayStopped(thread: Thread): Blocking<undefined> {
  const { process } = thread;
  while (process.stopped) yield uninterruptibly(process.signals, 'SIGCONT', Priority.Pause);
  thread.ast = true;
  return undefined;
}

function* swapIn({ kernel, process }: Thread): Blocking<undefined> {
  yield* kernel.vm.swapper.awaitSwapIn(process);
  return undefined;
}

/** Sees to what has come up since the thread was last in its program: userret. */
function userret(thread: Thread, interrupted?: 'EINTR' | 'ERESTART'): void {
  thread.ast = false;
  postsig(thread, interrupted);
  if (thread.exiting) thread.call = endThread(thread);
  else if (thread.process.stopped) thread.call = stayStopped(thread);
  else if (thread.process.swappedNs !== undefined) thread.call = swapIn(thread);
}

function finish(thread: Thread, result: Result): void {
  if (typeof result === 'string' && result !== 'ERESTART' && result !== 'EINTR') {
    thread.kernel.counts.failedCalls++;
    if (thread.syscall) thread.process.ids.failures.note(thread.syscall, result, thread.line);
  }
  thread.syscall = undefined;
  thread.assuming = false;
  const interrupted = result === 'EINTR' || result === 'ERESTART' ? afterInterruption(thread, result) : undefined;
  if (thread.program.done(interrupted ?? result)) thread.kernel.callouts.progress++;
  if (interrupted) userret(thread, interrupted);
}

/** Runs the thread's kernel code until it is done or sleeps. A signal that is already there forestalls the sleep. */
function resume(thread: Thread, call: Blocking<Result | undefined>): void {
  const { cpu, observer } = thread.kernel;
  let step = call.next(thread.wake);
  while (!step.done && step.value.interruptible && (thread.exiting || issignal(thread) !== 0))
    step = call.next('interrupted');
  if (!step.done) {
    cpu.sleep(thread, step.value);
    return;
  }
  thread.call = undefined;
  if (thread.gone) {
    cpu.block(thread);
    if (thread.process.zombie) observer?.ended(thread.process);
    thread.program.ended();
    return;
  }
  if (step.value !== undefined) finish(thread, step.value);
  if (thread.arrival === 'woken') cpu.reconsider(thread);
}

function syscall(thread: Thread, { op, syscall, args, durationNs }: Operation): void {
  const { kernel } = thread;
  thread.syscall = syscall;
  thread.assuming = op === Op.Assume || syscall.outside === true;
  if (!thread.assuming) {
    kernel.counts.syscalls++;
    // On a machine whose kernel takes no time, a call's recorded time is not taken either.
    if (kernel.prices.syscallNs > 0) kernel.work(kernel.prices.syscallNs + durationNs);
  }
  const outcome = syscall.run(thread as never, args as never);
  if (isBlocking(outcome)) thread.call = outcome;
  else finish(thread, outcome);
}

/** A request may only sleep if there is some other thread, or the pageout daemon, to free memory meanwhile. */
function allocate(thread: Thread, { size, type, flags }: Operation): void {
  const { malloc, table, vm } = thread.kernel;
  if (flags & M_NOWAIT || (table.threads.size === 1 && vm.pages.resident === 0))
    finish(thread, malloc.allocate(size, type, flags));
  else thread.call = malloc.allocateWaiting(size, type, flags);
}

function perform(thread: Thread, operation: Operation): void {
  const { malloc } = thread.kernel;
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
    case Op.Assume:
      syscall(thread, operation);
      break;
    case Op.Malloc:
      allocate(thread, operation);
      break;
    case Op.Free:
      malloc.free(operation.address + operation.offset, operation.type, operation.size, operation.allocatedAtLine);
      finish(thread, 0);
      break;
    default:
      malloc.access(
        operation.address,
        operation.offset,
        operation.size,
        operation.op === Op.WriteBlock,
        operation.allocatedAtLine,
      );
      finish(thread, 0);
  }
}

/** Uses the CPU until the work is done, the turn is over or an interrupt is due. */
function compute(thread: Thread): void {
  const { cpu, machine } = thread.kernel;
  const ns = Math.min(thread.computeNs, cpu.undisturbedNs());
  thread.computeNs -= ns;
  cpu.userNs += ns;
  if (thread.signals.frames.length === 0) thread.kernel.callouts.progress++;
  machine.clock.spend(ns);
}

/**
 * Runs the thread that has the CPU until it gives it up. Kernel code is never preempted: interrupts are
 * taken, but the CPU changes hands only when a thread sleeps, or is about to return to its program.
 */
export function execute(thread: Thread, operation: Operation): void {
  const { cpu, machine } = thread.kernel;
  const { clock } = machine;
  // A thread whose work ends exactly with its turn still gets to make its next call.
  let justComputed = false;
  while (cpu.current === thread) {
    if (thread.call) resume(thread, thread.call);
    else if (clock.nextNs <= clock.nowNs) clock.advance(0);
    else if (thread.ast) userret(thread);
    else if (clock.nowNs >= cpu.turnEndsNs && !justComputed) cpu.preempt(thread);
    else if (thread.computeNs > 0) {
      compute(thread);
      justComputed = thread.computeNs === 0;
    } else if (thread.references.at < thread.references.end) {
      touch(thread);
      justComputed = false;
    } else {
      justComputed = false;
      if (thread.program.next(operation, thread)) {
        thread.line = operation.line;
        perform(thread, operation);
      } else thread.call = endThread(thread);
    }
  }
}
