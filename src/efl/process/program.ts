// An EFL program as the kernel drives it. It runs ahead by one batch. The kernel then charges for the batch's operations,
// makes its references, and last does whatever the program stopped for.

import { MAX_EFL_HANDLERS, tooMany } from '../../base/limits.ts';
import { formatCount } from '../../base/units.ts';
import type { AnySyscall, Errno, Result } from '../../kernel/common/syscall.ts';
import type { Thread } from '../../kernel/proc/process.ts';
import { Op, type Operation, type Program } from '../../kernel/proc/program.ts';
import type { CallContext } from '../../kernel/subsystems.ts';
import { References } from '../../machine/mmu.ts';
import type { Execution, LibraryCall } from '../code/execution.ts';
import { Arguments, WrongCall } from './arguments.ts';
import type { Image } from './image.ts';
import type { EflJob } from './job.ts';
import { FIRST_HANDLER, PROCEDURES } from './library.ts';
import type { LibraryName } from './signatures.ts';
import { errorNumber, type KernelWork, oneCall } from './system-calls.ts';
import { serveIo } from './unit-io.ts';

/** The references or operations in a batch. A handler can see how far its program has run ahead, so that is kept short. */
const BATCH_BOUND = 1024;
const BATCH_BOUND_WITH_HANDLERS = 16;
/** Each call of the library and each request for I/O counts as this many steps, and each byte that is written as one. */
const STEPS_PER_REQUEST = 200;

/** What the kernel is to do after the batch. A handler displaces a `call` or a `service`, which is then asked for again. */
interface Request {
  readonly kind: 'call' | 'service' | 'sigreturn' | 'last';
  readonly work: KernelWork;
}

/** What a handler has put aside. */
interface Interrupted {
  readonly request: Request | undefined;
  readonly errno: number;
  readonly referenceLines: Uint32Array;
}

const RUN_WORK: AnySyscall<CallContext> = { run: (context, { work }: Request) => work(context) };
const SIGRETURN: Request = { kind: 'sigreturn', work: oneCall('sigreturn') };

export class EflProcess implements Program<Thread> {
  /** Nobody knows how long a program will run. */
  readonly cpuNs = Number.POSITIVE_INFINITY;
  /** The line of each of the thread's `references`, as an index into the executable's `places`. */
  referenceLines: Uint32Array = new Uint32Array(0);
  private request: Request | undefined;
  private interrupted: Interrupted[] = [];
  /** The handlers that the parent was in at the fork. Their frames still have the parent's references. */
  private inheritedFrames = 0;
  /** The kernel's record of the batch, while it is making the references. */
  private references: References | undefined = undefined;
  private readonly operationNs: number;

  /** `setUp` is done before the program's first statement. */
  constructor(
    readonly job: EflJob,
    private image: Image,
    setUp?: KernelWork,
  ) {
    this.request = setUp && { kind: 'service', work: setUp };
    this.operationNs = job.kernel.machine.profile.prices.operationNs * (job.options.cpuScale ?? 1);
  }

  get execution(): Execution {
    return this.image.execution;
  }

  next(operation: Operation, thread: Thread): boolean {
    const { execution, job } = this;
    const { batch } = execution;
    if (job.fault) return false;
    for (const { frames } = thread.signals; this.inheritedFrames > 0; this.inheritedFrames--)
      frames[this.inheritedFrames - 1] = { ...frames[this.inheritedFrames - 1], references: new References() };
    if (this.references) batch.clear();
    this.references = undefined;
    if (this.request) {
      operation.op = Op.DirectCall;
      operation.syscall = RUN_WORK;
      operation.args = this.request;
    } else {
      this.request = this.runAhead();
      this.handOver(operation, thread.references);
    }
    operation.line = execution.place.line;
    return true;
  }

  done(result: Result): boolean {
    const { request, image } = this;
    if (request?.kind !== 'last') this.request = undefined;
    if (result === 'ERESTART') return false;
    if (image.successor) {
      this.image = image.successor;
      this.interrupted = [];
    } else if (request?.kind === 'call') this.finishCall(result as number | Errno);
    else if (request?.kind === 'sigreturn') {
      const outer = this.interrupted.pop() as Interrupted;
      this.request = outer.request;
      this.referenceLines = outer.referenceLines;
      image.errno = outer.errno;
    }
    // A program that waits for a periodic signal is no deadlock, and the limit on steps ends one that does so for ever.
    return true;
  }

  caught(_handlerNs: number, signal: number, handler: number): void {
    const { execution, request, references } = this;
    // The program has already come to its end.
    if (request?.kind === 'last') return;
    if (references) {
      // The handler's batches will overwrite the references that are still to be made.
      references.addresses = references.addresses.slice(0, references.end);
      references.writes = references.writes.slice(0, references.end);
      this.referenceLines = this.referenceLines.slice(0, references.end);
      execution.batch.clear();
    }
    const { referenceLines } = this;
    this.interrupted.push({
      request: request === SIGRETURN ? request : undefined,
      errno: this.image.errno,
      referenceLines,
    });
    this.request = this.references = undefined;
    execution.enterHandler(handler - FIRST_HANDLER, signal);
  }

  child(): EflProcess {
    const child = new EflProcess(this.job, this.image.copy());
    child.execution.finishCall(0);
    child.interrupted = [...this.interrupted];
    child.inheritedFrames = this.interrupted.length;
    this.job.liveProcesses++;
    return child;
  }

  ended(): void {
    this.image.release();
    this.job.liveProcesses--;
  }

  /** Fills the batch, and returns what comes after it. */
  private runAhead(): Request | undefined {
    const { execution, image, job } = this;
    if (job.steps > job.maxSteps)
      return this.fault(`the program has taken more steps than the limit of ${formatCount(job.maxSteps)}`);
    if (job.steps > job.stepsBeforeNotice) job.giveNotice(execution.place);
    if (this.interrupted.length > MAX_EFL_HANDLERS)
      return this.fault(tooMany(MAX_EFL_HANDLERS, 'nested signal handlers'));
    if (image.heap.end > image.breakAddress) return { kind: 'service', work: (context) => image.moveBreak(context) };
    const stop = execution.run(image.catchesSignals ? BATCH_BOUND_WITH_HANDLERS : BATCH_BOUND);
    if (stop === 'full') return undefined;
    job.steps += STEPS_PER_REQUEST;
    switch (stop) {
      case 'call':
        return this.startCall(execution.call as LibraryCall);
      case 'io':
        if (image.io.request?.call === 'write') job.steps += image.io.request.bytes.length;
        return { kind: 'service', work: serveIo(image.io, job) };
      case 'handlerReturned':
        execution.leaveHandler();
        return SIGRETURN;
      case 'end':
        return { kind: 'last', work: oneCall('exit', { status: execution.status }) };
      case 'fault':
        return this.fault(execution.fault);
    }
  }

  private handOver(operation: Operation, references: References): void {
    const { execution, image, job } = this;
    const { batch } = execution;
    job.steps += Math.max(1, batch.count, batch.operations);
    const ns = image.owedNs + batch.operations * this.operationNs;
    operation.op = Op.Compute;
    operation.durationNs = Math.floor(ns);
    image.owedNs = ns - operation.durationNs;
    references.addresses = batch.addresses;
    references.writes = batch.writes;
    references.at = 0;
    references.end = batch.count;
    references.pagesPerUnit = 1 / job.kernel.vm.pageSize;
    this.references = references;
    this.referenceLines = batch.lines;
  }

  private startCall({ name, args }: LibraryCall): Request | undefined {
    this.job.options.onCall?.(name);
    try {
      const outcome = PROCEDURES[name as LibraryName](new Arguments(this.execution, args), this.image);
      if (typeof outcome === 'function') return { kind: 'call', work: outcome };
      this.finishCall(outcome);
      return undefined;
    } catch (error) {
      if (error instanceof WrongCall) return this.fault(`${name}: ${error.message}`);
      throw error;
    }
  }

  private finishCall(result: number | Errno): void {
    if (typeof result === 'string') {
      this.image.errno = errorNumber(result);
      if (result !== 'EINTR') this.job.failedCalls++;
    }
    this.execution.finishCall(typeof result === 'string' ? -1 : result);
  }

  private fault(cause: string): Request {
    const { job } = this;
    const { place } = this.execution;
    const work = (): 0 => {
      job.fail(place, cause);
      return 0;
    };
    return { kind: 'last', work };
  }
}
