// The arguments of one call of the library. Each use of one is a reference to the program's memory.

import type { Execution, PassedArgument } from '../code/execution.ts';
import { describeType, WORD_BYTES } from '../tree/layout.ts';
import type { Type } from '../tree/types.ts';

/** A call that is the program's mistake, and so a fault, where the kernel would have no error to give. */
export class WrongCall extends Error {}

const BLANK = 32;

/** Memory that a call will store into. It has been checked, so the store cannot fail. */
export interface ResultBuffer {
  readonly length: number;
  store(bytes: Uint8Array): void;
  storeIntegers(...values: number[]): void;
}

export class Arguments {
  constructor(
    private readonly execution: Execution,
    private readonly args: readonly PassedArgument[],
  ) {}

  get count(): number {
    return this.args.length;
  }

  data(index: number): { readonly type: Type; readonly address: number } {
    const argument = this.args[index];
    if (argument.kind !== 'data') throw this.wrongType(index, 'data');
    return argument;
  }

  integer(index: number): number {
    return this.integers(index, 1)[0];
  }

  integers(index: number, count: number): number[] {
    if (this.scalarKind(index) !== 'integer') throw this.wrongType(index, 'an integer');
    const address = this.load(index, count * WORD_BYTES);
    return Array.from({ length: count }, (_, at) =>
      this.execution.memory.view.getInt32(address + at * WORD_BYTES, true),
    );
  }

  number(index: number): number {
    const { view } = this.execution.memory;
    const kind = this.scalarKind(index);
    if (kind === 'real') return view.getFloat32(this.load(index, 4), true);
    if (kind === 'longReal') return view.getFloat64(this.load(index, 8), true);
    if (kind !== 'integer') throw this.wrongType(index, 'an integer or a real number');
    return this.integer(index);
  }

  /** A string without its trailing blanks, with one character for each byte. It also ends at a byte of zero. */
  text(index: number): string {
    const bytes = this.bytes(index, this.textLength(index));
    let end = bytes.includes(0) ? bytes.indexOf(0) : bytes.length;
    while (bytes[end - 1] === BLANK) end--;
    return Array.from(bytes.subarray(0, end), (byte) => String.fromCharCode(byte)).join('');
  }

  /** A copy of the bytes from the argument's address on. */
  bytes(index: number, length: number): Uint8Array {
    const address = this.load(index, length);
    return this.execution.memory.bytes.slice(address, address + length);
  }

  procedure(index: number): number {
    const argument = this.args[index];
    if (argument.kind !== 'procedure') throw this.wrongType(index, 'a procedure that is declared external');
    return argument.procedure;
  }

  destination(index: number, length: number): ResultBuffer {
    const { execution } = this;
    const address = this.addressOf(index, length);
    const store = (bytes: Uint8Array): void => {
      execution.memory.bytes.set(bytes, address);
      execution.batch.note(address, bytes.length, true, execution.line);
    };
    const storeIntegers = (...values: number[]): void => {
      for (const [at, value] of values.entries())
        execution.memory.view.setInt32(address + at * WORD_BYTES, value, true);
      execution.batch.note(address, values.length * WORD_BYTES, true, execution.line);
    };
    return { length, store, storeIntegers };
  }

  integerDestination(index: number, count: number): ResultBuffer {
    if (this.scalarKind(index) !== 'integer') throw this.wrongType(index, 'an integer');
    return this.destination(index, count * WORD_BYTES);
  }

  /** Stores a string as an assignment does: cut short, or filled with blanks. */
  storeText(index: number, text: string): void {
    const length = this.textLength(index);
    this.destination(index, length).store(Uint8Array.from({ length }, (_, at) => (text[at] ?? ' ').charCodeAt(0)));
  }

  wrongType(index: number, wanted: string): WrongCall {
    const argument = this.args[index];
    const given = argument.kind === 'data' ? `has the type ${describeType(argument.type)}` : 'is a procedure';
    return new WrongCall(`argument ${index + 1} must be ${wanted}, but ${given}`);
  }

  private scalarKind(index: number): Type['kind'] {
    const { type } = this.data(index);
    return type.kind === 'array' ? type.element.kind : type.kind;
  }

  private textLength(index: number): number {
    const { type } = this.data(index);
    if (type.kind !== 'character') throw this.wrongType(index, 'a string');
    return type.length;
  }

  private load(index: number, length: number): number {
    const address = this.addressOf(index, length);
    this.execution.batch.note(address, length, false, this.execution.line);
    return address;
  }

  private addressOf(index: number, length: number): number {
    const { address } = this.data(index);
    if (length < 0) throw new WrongCall('the count is negative');
    if (!this.execution.memory.holds(address, length))
      throw new WrongCall(`the ${length} bytes of argument ${index + 1} are not all in the program's memory`);
    return address;
  }
}
