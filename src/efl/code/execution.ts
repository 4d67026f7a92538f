// A running program, as its process sees it. All of its state is data, so it can stop anywhere and be copied.

import type { IoCalls } from '../io/calls.ts';
import type { Place } from '../place.ts';
import type { ReferenceBatch } from './batch.ts';
import type { CallSite, LinkedProgram } from './executable.ts';
import { loadImage } from './image.ts';
import type { Memory } from './memory.ts';
import { toInteger } from './numbers.ts';
import { CALLER, ExecutionState, type LibraryCall, NO_ARGUMENT, Register, type Stop } from './state.ts';

export type { LibraryCall, PassedArgument, Stop } from './state.ts';

/** What a handler puts aside. It never changes, so the two sides of a fork share it. */
interface Interrupted {
  readonly pc: number;
  readonly registers: Float64Array;
  readonly temporaries: Uint8Array;
  readonly call: LibraryCall | undefined;
  readonly outer: Interrupted | undefined;
}

export class Execution {
  /** A library procedure reads and writes this, and notes what it touches with `batch.note(..., line)`. */
  readonly memory: Memory;
  readonly batch: ReferenceBatch;
  /** The operations of each line since this execution began or was copied. */
  readonly operationsByLine: Float64Array;
  private readonly state: ExecutionState;
  private pc: number;
  private interrupted: Interrupted | undefined = undefined;

  /** Starts at the main procedure. `link` makes the executable. */
  constructor(
    readonly executable: LinkedProgram,
    io: IoCalls,
    memory = loadImage(executable),
  ) {
    const { code, places } = executable;
    this.state = new ExecutionState(memory, new Float64Array(code.registerCount), io, places.length);
    this.memory = memory;
    this.batch = this.state.batch;
    this.operationsByLine = this.state.operationsByLine;
    this.pc = code.start;
  }

  /** Where the program stopped last, as an index into `executable.places`. */
  get line(): number {
    const line = this.executable.code.lines[this.pc];
    return line === CALLER ? this.site.line : line;
  }

  get place(): Place {
    return this.executable.places[this.line];
  }

  get call(): LibraryCall | undefined {
    return this.state.call;
  }

  get status(): number {
    return this.state.registers[Register.Operand];
  }

  get fault(): string {
    return this.state.fault;
  }

  private get site(): CallSite {
    return this.executable.code.sites[this.state.registers[Register.Site]];
  }

  /**
   * Adds to the batch until its references and operations together reach `bound`, or until something else stops it. A
   * program passes the bound by at most one straight run of code, which has a few dozen of them and one long string.
   */
  run(bound: number): Stop {
    const { state, batch } = this;
    const { steps, longestRun } = this.executable.code;
    state.bound = bound;
    state.stop = undefined;
    while (state.stop === undefined) {
      if (batch.count + batch.operations >= bound) return 'full';
      batch.reserve(bound - batch.count + longestRun);
      this.pc = steps[this.pc](state, this.pc);
    }
    return state.stop;
  }

  /** Ends the pending library call. The value is converted to the type that the caller expects, if it expects any. */
  finishCall(value: number): void {
    const { registers } = this.state;
    const kind = this.site.resultType?.kind;
    if (kind === 'integer') registers[Register.Result] = toInteger(value);
    else registers[Register.Result] = kind === 'real' || kind === 'complex' ? Math.fround(value) : value;
    registers[Register.Result + 1] = 0;
    this.state.call = undefined;
    this.pc = registers[Register.ReturnTo];
  }

  /** This is for fork, with a copy of the I/O library. The copy has an empty batch, and the same pending call. */
  copy(io: IoCalls): Execution {
    const copy = new Execution(this.executable, io, this.memory.copy());
    copy.state.registers.set(this.state.registers);
    copy.state.call = this.call;
    copy.pc = this.pc;
    copy.interrupted = this.interrupted;
    return copy;
  }

  /**
   * Calls a procedure with one integer, between two runs. A pending call is put aside until `leaveHandler`.
   *
   * The handler may call a procedure that the interrupted code is in. Each has its own arguments, loop limits and
   * unfinished expressions, as if on a stack, but they share the procedure's variables, which are static.
   */
  enterHandler(procedure: number, signal: number): void {
    const { pc, call, interrupted: outer } = this;
    const { code, dataEnd } = this.executable;
    const { registers } = this.state;
    const temporaries = this.memory.bytes.slice(code.temporariesStart, dataEnd);
    this.interrupted = { pc, registers: registers.slice(), temporaries, call, outer };
    registers.fill(0);
    registers[Register.Handler] = NO_ARGUMENT - procedure;
    registers[Register.Signal] = signal;
    this.state.call = undefined;
    this.pc = code.handlerStart;
  }

  leaveHandler(): void {
    if (!this.interrupted) throw new Error('no handler has been entered');
    const { pc, registers, temporaries, call, outer } = this.interrupted;
    this.state.registers.set(registers);
    this.memory.bytes.set(temporaries, this.executable.code.temporariesStart);
    this.state.call = call;
    this.pc = pc;
    this.interrupted = outer;
  }
}
