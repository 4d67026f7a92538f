// The state that a process has from one exec to the next, and that a fork copies.

import { MAX_EFL_JOB_BYTES } from '../../base/limits.ts';
import { MIB } from '../../base/units.ts';
import type { Blocking } from '../../kernel/common/sleep.ts';
import type { Errno } from '../../kernel/common/syscall.ts';
import type { CallContext } from '../../kernel/subsystems.ts';
import { Execution } from '../code/execution.ts';
import type { IoService } from '../io/calls.ts';
import { IoLibrary } from '../io/library.ts';
import { ProgramHeap } from './heap.ts';
import type { EflJob } from './job.ts';
import type { LoadedProgram } from './load.ts';
import type { LibraryCaller } from './procedure.ts';
import { syscall } from './system-calls.ts';

/** These count towards the limit on steps, in rough proportion to the host's time that they take. */
const STEPS_PER_HEAP_CALL = 50;
const STEPS_PER_PROCESS = 10_000;
const BYTES_PER_STEP = 16;
/** An allowance for the host's memory that a process takes besides its data, which also bounds their number. */
const BYTES_PER_PROCESS = MIB;

const PROGRAM_NAME = /^([\w+-][\w.+-]*?)(?:\.e)?$/;

export class Image implements LibraryCaller {
  errno = 0;
  catchesSignals = false;
  /** The time of the library's own code, and the fraction of a nanosecond, that the process has yet to spend. */
  owedNs = 0;
  /** The end of the heap as the kernel knows it. */
  breakAddress: number;
  /** The image that an exec has put in this one's place. */
  successor: Image | undefined = undefined;
  private heldBytes = 0;

  constructor(
    readonly job: EflJob,
    readonly execution: Execution,
    readonly io: IoService,
    readonly words: readonly string[],
    readonly heap = new ProgramHeap(job.kernel, execution.memory.end),
  ) {
    this.breakAddress = heap.start;
    job.steps += STEPS_PER_PROCESS + Math.ceil(execution.memory.end / BYTES_PER_STEP);
    this.hold(execution.memory.end + BYTES_PER_PROCESS);
  }

  static of(job: EflJob, { program, executable }: LoadedProgram, words: readonly string[]): Image {
    const io = new IoLibrary(program);
    return new Image(job, new Execution(executable, io), io, words);
  }

  canFork(): boolean {
    return this.job.liveBytes + this.heldBytes <= MAX_EFL_JOB_BYTES;
  }

  copy(): Image {
    const { job, execution, words, heap, errno, catchesSignals, breakAddress } = this;
    job.steps += heap.calls * STEPS_PER_HEAP_CALL;
    const io = this.io.copy();
    const copy = new Image(job, execution.copy(io), io, words, heap.copy());
    return Object.assign(copy, { errno, catchesSignals, breakAddress });
  }

  *exec(context: CallContext, words: readonly string[]): Blocking<0 | Errno> {
    const { job } = this;
    const name = PROGRAM_NAME.exec(words[0])?.[1];
    const program = name && job.findProgram(`${name}.e`, this.execution.place);
    if (!program) return 'ENOENT';
    if (job.liveBytes + program.executable.dataEnd > MAX_EFL_JOB_BYTES) return 'ENOMEM';
    const result = yield* syscall(context, 'exec');
    if (result !== 0) return result;
    context.process.command = name;
    this.release();
    this.successor = Image.of(job, program, words);
    return 0;
  }

  payForHeap(): void {
    const { memory } = this.execution;
    this.owedNs += this.heap.lastNs;
    this.job.steps += STEPS_PER_HEAP_CALL;
    if (this.heap.end === this.heap.start || this.heap.end <= memory.end) return;
    memory.resize(this.heap.end);
    this.hold(memory.end + BYTES_PER_PROCESS);
  }

  /** Tells the kernel how far the heap has grown, in whole pages. The first call says where it starts. */
  *moveBreak(context: CallContext): Blocking<0> {
    const { start, end } = this.heap;
    const { pageSize } = context.host.vm;
    if (this.breakAddress === start) yield* syscall(context, 'brk', { address: start });
    this.breakAddress = Math.ceil(end / pageSize) * pageSize;
    yield* syscall(context, 'brk', { address: this.breakAddress });
    return 0;
  }

  release(): void {
    this.hold(0);
  }

  private hold(bytes: number): void {
    this.job.liveBytes += bytes - this.heldBytes;
    this.heldBytes = bytes;
  }
}
