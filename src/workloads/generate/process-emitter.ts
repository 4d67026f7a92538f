import { quote } from '../../base/input-error.ts';
import { KIB } from '../../base/units.ts';
import { RFNOWAIT } from '../../kernel/lifecycle/fork.ts';
import type { UserInput } from '../../kernel/tty/typing.ts';
import { DATA_BASE, STACK_TOP, TEXT_BASE } from '../../kernel/vm/layout.ts';
import type { ReferenceWriter } from '../trace/reference-writer.ts';
import type { StepSpec } from '../trace/step.ts';
import type { GeneratorContext } from './context.ts';
import type { Distributions } from './distributions.ts';
import type { Command, StepValues } from './schema.ts';

const RECENT_ADDRESSES = 8;
const STACK_BYTES = 2 * KIB;

/**
 * Generates the memory references of one program. With a probability of the command's `locality`, a reference goes to
 * one of the last few addresses. Otherwise it goes to a random kilobyte of the text, data, heap or stack.
 */
class ReferenceGenerator {
  private readonly recent: number[] = [];
  private addressesPicked = 0;

  constructor(
    readonly command: Command,
    private readonly random: Distributions,
  ) {}

  emit(count: number, references: ReferenceWriter): void {
    const { recent, random } = this;
    const { locality, writes } = this.command;
    for (let made = 0; made < count; made++) {
      const draw = random.next();
      const isRecent = draw < locality && recent.length > 0;
      const address = isRecent ? recent[Math.floor((draw / locality) * recent.length)] : this.pickNewAddress();
      references.add(address, address >= DATA_BASE && random.next() < writes);
    }
  }

  private pickNewAddress(): number {
    const { text, data, heap } = this.command;
    const offset = this.random.below((text + data + heap + STACK_BYTES) / KIB) * KIB;
    const inData = offset - text;
    const inStack = inData - data - heap;
    const address =
      inData < 0 ? TEXT_BASE + offset : inStack < 0 ? DATA_BASE + inData : STACK_TOP - STACK_BYTES + inStack;
    this.recent[this.addressesPicked++ % RECENT_ADDRESSES] = address;
    return address;
  }
}

/** The socket that the steps `send` and `receive` use. */
export interface OpenSocket {
  readonly fd: number;
  readonly protocol: 'tcp' | 'udp';
  readonly connected: boolean;
  /** Its peer is a process of the workload, and not another host. */
  readonly isLocal?: boolean;
}

/**
 * Emits the events of one process. It tracks enough of the process's state to predict what the kernel will answer, such
 * as the number of the next descriptor.
 */
export class ProcessEmitter {
  private readonly descriptors: Set<number>;
  references: ReferenceGenerator | undefined;
  socket: OpenSocket | undefined;
  listener: Pick<OpenSocket, 'fd' | 'isLocal'> | undefined;
  /** The length of each suspension of the process's job. It is set only in the foreground of a user's terminal. */
  suspensions: number[] | undefined;
  /** The kinds of input typed at the process, and at the children in its group that it has waited for. */
  readonly typedInput = new Set<UserInput>();
  readonly caughtSignals: Set<string>;
  /** The parent, if it waits for this process and is in the same process group. */
  waiter: ProcessEmitter | undefined;
  /** The routes that the process has added and not yet deleted. */
  readonly routes = new Set<string>();
  /** Roughly how long the process, and the children that it waits for, would take on an idle machine. */
  estimatedNs = 0;

  constructor(
    readonly context: GeneratorContext,
    readonly pid: number,
    parent?: ProcessEmitter,
  ) {
    this.descriptors = new Set(parent?.descriptors ?? [0, 1, 2]);
    this.references = parent?.references && new ReferenceGenerator(parent.references.command, context.random);
    this.caughtSignals = new Set(parent?.caughtSignals);
    this.waiter = parent;
    this.socket = parent?.socket;
    this.listener = parent?.listener;
    this.suspensions = parent?.suspensions;
  }

  emitCall(spec: StepSpec): void {
    this.context.trace.addCall(spec);
  }

  repeatCall(times: number, spec: StepSpec): void {
    const { context } = this;
    const step = context.trace.internStep(spec);
    context.repeat(times, () => context.trace.addInternedCall(step));
  }

  /** The lowest unused descriptor, which the next `open`, `socket` or `pipe` will return. */
  get nextFd(): number {
    let fd = 0;
    while (this.descriptors.has(fd)) fd++;
    return fd;
  }

  /** Records that the last call opened a descriptor, and returns its number. */
  allocateFd(): number {
    const fd = this.nextFd;
    this.descriptors.add(fd);
    return fd;
  }

  close(fd: number): void {
    this.descriptors.delete(fd);
    this.context.addDescriptorCall('close', fd);
  }

  /** Emits all the events of a new child. The caller then passes the child to `fork`, at the point where it starts. */
  emitChild(emitBody: (child: ProcessEmitter) => void): ProcessEmitter {
    const { context } = this;
    const { line } = context.trace.diagnostics;
    const child = new ProcessEmitter(context, context.newPid(), this);
    context.trace.switchToThread(child.pid);
    emitBody(child);
    context.trace.switchToThread(this.pid);
    context.trace.diagnostics.line = line;
    return child;
  }

  /** If the child is `detached`, init reaps it. */
  fork(child: ProcessEmitter, detached = false): ProcessEmitter {
    this.emitCall({ op: 'fork', child: child.pid, flags: detached ? RFNOWAIT : undefined });
    return child;
  }

  wait(child: ProcessEmitter, flags?: number): void {
    this.emitCall({ op: 'wait', child: child.pid, flags });
    this.estimatedNs += child.estimatedNs;
    if (child.waiter === this) for (const what of child.typedInput) this.typedInput.add(what);
  }

  /**
   * Waits for children that run concurrently. If one is suspended, ^Z discards what was typed for the others and they
   * would wait for ever, so that case is rejected.
   */
  waitForAll(children: readonly ProcessEmitter[]): void {
    const readers = children.filter(({ typedInput }) => typedInput.size > 0);
    if (readers.length > 1 && readers.some(({ typedInput }) => typedInput.has('susp')))
      this.context.reject('one of these processes has a suspend, so no other may have an input, suspend or interrupt');
    for (const child of children) this.wait(child);
  }

  /** Emits an exec, and returns the command. The caller emits its steps. */
  exec(name: string): Command {
    const { context } = this;
    const command = context.description.commands[name];
    const { in: directory, text, data, heap, nice, program } = command;
    if (program !== undefined)
      context.reject(`${quote(name)} is a program, which can be neither a user's shell nor a stage of a pipeline`);
    if (nice > 0) this.emitCall({ op: 'setpriority', nice });
    this.emitCall({ op: 'exec', path: `${directory}/${name}`, values: [text, data, heap] });
    this.caughtSignals.clear();
    this.references = new ReferenceGenerator(command, context.random);
    return command;
  }

  /** If the command is a program, makes the process run that until it exits, and returns true. */
  runProgram(name: string): boolean {
    const { description, programs, trace } = this.context;
    const { in: directory, program: path, nice } = description.commands[name];
    const program = path !== undefined && programs.get(path);
    if (!program) return false;
    if (nice > 0) this.emitCall({ op: 'setpriority', nice });
    this.emitCall({ op: 'exec', path: `${directory}/${name}` });
    trace.addProgram(program);
    return true;
  }

  exit(): void {
    this.emitCall({ op: 'exit' });
  }

  /** Makes init wait for this process's latest event before it halts the machine. */
  delayHalt(): void {
    this.context.haltAfter.push(this.context.trace.newLabel());
  }
}

/** For each kind of step in a description, the function that emits its events. */
export type StepEmitters<Names extends keyof StepValues> = {
  readonly [Name in Names]: (emitter: ProcessEmitter, value: StepValues[Name]) => void;
};
