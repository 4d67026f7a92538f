// Emits an input or output statement. Each call of the I/O library is a step of its own, which is repeated until the
// library needs no more system calls for it.

import type { Expression, InputOutput, IoItem } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import { isBasic, lengthOf, type Scalar, sizeOf } from '../tree/layout.ts';
import type { Type } from '../tree/types.ts';
import { addressOf, bytesOf, describeBadAddress, extentOf, storeTemporary } from './access.ts';
import type { Operand } from './assembler.ts';
import type { CompiledValue, Context } from './context.ts';
import { Cost } from './costs.ts';
import { emitDoLoop } from './do-loop.ts';
import type { ExecutionState, Target } from './state.ts';

interface Statement {
  readonly context: Context;
  readonly operation: InputOutput['operation'];
  /** After an error or the end of the file, the remaining items are skipped by going here. */
  readonly end: Target;
  /** These registers hold the datum in progress: its address, its size, and how many of its bytes are done. */
  readonly registers: readonly [address: number, size: number, done: number];
}

/** Gives the scalar that begins at `offset`, or the next one if padding is there. An array is taken to have no end. */
function scalarFrom(type: Type, offset: number): Scalar | undefined {
  if (isBasic(type)) return offset <= 0 ? { type, offset: 0 } : undefined;
  const within = (part: Type, start: number): Scalar | undefined => {
    const scalar = scalarFrom(part, offset - start);
    return scalar && { type: scalar.type, offset: start + scalar.offset };
  };
  if (type.kind === 'array') {
    const length = lengthOf(type.element);
    const start = Math.max(0, Math.floor(offset / length)) * length;
    return within(type.element, start) ?? within(type.element, start + length);
  }
  for (const member of type.members) {
    const end = member.offset + sizeOf(member.type);
    const scalar = offset < end ? within(member.type, member.offset) : undefined;
    if (scalar && scalar.offset < end) return scalar;
  }
  return undefined;
}

function sizeOperand(context: Context, type: Type): Operand {
  if (type.kind !== 'array') return sizeOf(type);
  return [lengthOf(type.element), ...type.dimensions.map((dimension) => extentOf(context, dimension))].join(' * ');
}

function addressOfDatum(context: Context, datum: Expression): Operand {
  if (isLocation(datum)) return addressOf(context, datum, 0);
  const value = context.evaluate(datum);
  return datum.type.kind === 'character' ? value[0] : storeTemporary(context, datum.type, value);
}

function emitDatum({ context, operation, end, registers: [address, size, done] }: Statement, datum: Expression): void {
  const { code } = context;
  const { line } = code;
  const isInput = operation === 'read' || operation === 'readbin';
  const cost = operation === 'read' || operation === 'write' ? Cost.FormattedDatum : Cost.BinaryDatum;
  const describe = isLocation(datum) ? describeBadAddress(context, datum) : () => 'a datum is outside the memory';
  code.emit(`r[${address}] = ${addressOfDatum(context, datum)};`);
  code.emit(`r[${size}] = ${sizeOperand(context, datum.type)}; r[${done}] = 0;`);
  code.perform((state, pc, next) => {
    const { registers, memory, io } = state;
    const scalar = scalarFrom(datum.type, registers[done]);
    if (!scalar || scalar.offset >= Math.max(registers[size], isBasic(datum.type) ? 1 : 0)) return next;
    const at = registers[address] + scalar.offset;
    const bytes = bytesOf(scalar.type);
    if (!memory.holds(at, bytes)) return state.failAt(pc, describe(state));
    if (!io.transfer(scalar.type, memory.bytes, at)) return state.stopAt(pc, 'io');
    if (io.status !== 0) return end.pc;
    state.batch.note(at, bytes, isInput, line);
    state.count(cost, line);
    registers[done] = scalar.offset + 1;
    return pc;
  });
}

function emitItems(statement: Statement, items: readonly IoItem[]): void {
  const { context, end } = statement;
  const { code } = context;
  const unlessFailed = ({ io }: ExecutionState, next: number): number => (io.status === 0 ? next : end.pc);
  for (const item of items) {
    if (item.kind === 'datum') emitDatum(statement, item.value);
    else if (item.kind === 'loop') emitDoLoop(context, item.range, () => emitItems(statement, item.items));
    else {
      code.perform((state, _, next) => {
        state.io.beginFormat(item.format, item.reverts);
        return unlessFailed(state, next);
      });
      emitItems(statement, item.items);
      code.perform((state, pc, next) => (state.io.endFormat() ? unlessFailed(state, next) : state.stopAt(pc, 'io')));
    }
  }
}

/** If the program does not use the status, an error or the end of the file is a fault. */
export function emitIo(
  context: Context,
  { operation, unit, items, defaults }: InputOutput,
  isUsed: boolean,
): CompiledValue {
  const { code } = context;
  const { line } = code;
  const register = code.newRegister();
  const end = code.newTarget();
  code.emit(`r[${register}] = ${context.evaluate(unit)[0]};`);
  code.perform((state, _, next) => {
    state.io.begin(operation, state.registers[register], defaults);
    state.count(Cost.IoStatement, line);
    return next;
  });
  emitItems({ context, operation, end, registers: [register, code.newRegister(), code.newRegister()] }, items);
  code.begin(end);
  code.perform((state, pc, next) => {
    const { io, registers } = state;
    if (!io.end()) return state.stopAt(pc, 'io');
    registers[register] = io.status;
    return isUsed || io.status === 0 ? next : state.failAt(pc, io.failure);
  });
  return [code.integer(`r[${register}] | 0`)];
}
