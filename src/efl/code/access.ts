// Emits the code that finds an address, and that loads or stores there. Each load and store is noted in the batch.

import type { Expression, Location } from '../tree/expressions.ts';
import { lengthOf, sizeOf, WORD_BYTES } from '../tree/layout.ts';
import type { ArrayDimension, BasicType, Bound, Type } from '../tree/types.ts';
import { isComplex } from '../tree/types.ts';
import type { Variable } from '../tree/variables.ts';
import type { Operand } from './assembler.ts';
import { mostReferences, PIECE_BYTES } from './batch.ts';
import type { CompiledValue, Context } from './context.ts';
import { type ExecutionState, NO_ARGUMENT } from './state.ts';

/** A load or store of up to this many bytes is one reference. */
const ACCESS_BYTES = 8;

export const isSingle = ({ kind }: Type): boolean => kind === 'real' || kind === 'complex';

/** The bytes that hold a value, without the padding of a string. */
export const bytesOf = (type: BasicType): number => (type.kind === 'character' ? type.length : sizeOf(type));

/** Writes a number so that it can stand beside any operator. */
export const literal = (x: number): Operand => (x < 0 || Object.is(x, -0) ? `(-${-x})` : x);

const plus = (a: Operand, b: Operand): Operand =>
  typeof a === 'number' && typeof b === 'number' ? a + b : b === 0 ? a : `${a} + ${b}`;
const times = (a: Operand, b: Operand): Operand =>
  typeof a === 'number' && typeof b === 'number' ? a * b : `(${a}) * ${b}`;

const boundOf = ({ boundRegisters }: Context, bound: Bound): Operand =>
  typeof bound === 'number' ? literal(bound) : `(r[${boundRegisters[bound.adjustable]}] | 0)`;

export function extentOf(context: Context, { lower, upper }: ArrayDimension): Operand {
  if (upper === undefined) return Number.NaN;
  if (typeof lower === 'number' && typeof upper === 'number') return upper - lower + 1;
  return `Math.max(0, ${boundOf(context, upper)} - ${boundOf(context, lower)} + 1)`;
}

function variableOf(location: Location): Variable {
  if (location.kind === 'variable') return location;
  return variableOf(
    location.kind === 'element' ? location.array : location.kind === 'member' ? location.of : location.at,
  );
}

/** The sum does not wrap, so a wild subscript cannot come back into the memory. */
function uncheckedAddress(context: Context, location: Location): Operand {
  const { code, data } = context;
  switch (location.kind) {
    case 'variable': {
      const { storage } = location;
      if (storage.kind === 'static') return data.addressOf(storage.area) + storage.offset;
      return code.integer(`r[${context.argumentRegisters[storage.index]}] | 0`);
    }
    case 'member':
      return plus(uncheckedAddress(context, location.of), location.member.offset);
    case 'overlay':
      return uncheckedAddress(context, location.at);
    case 'element': {
      const { array, subscripts, type } = location;
      const dimensions = array.type.kind === 'array' ? array.type.dimensions : [];
      let address = uncheckedAddress(context, array);
      let stride: Operand = lengthOf(type);
      for (const [index, dimension] of dimensions.entries()) {
        const [subscript] = context.evaluate(subscripts[index]);
        const lower = boundOf(context, dimension.lower);
        const isConstant = typeof subscript === 'number' && typeof lower === 'number';
        address = plus(address, times(isConstant ? subscript - lower : `${subscript} - ${lower}`, stride));
        if (typeof address === 'string') {
          code.count(index === 0 ? 1 : 2);
          address = code.float(address);
        }
        if (index + 1 < dimensions.length) stride = times(stride, extentOf(context, dimension));
      }
      return address;
    }
  }
}

/** Gives the cause of a fault at an address that is outside the memory. */
export function describeBadAddress(
  { argumentRegisters }: Context,
  location: Location,
): (state: ExecutionState) => string {
  const { name, storage } = variableOf(location);
  return ({ registers }) => {
    const base = storage.kind === 'argument' ? registers[argumentRegisters[storage.index]] : 0;
    if (base === NO_ARGUMENT) return `the argument ${name} was not passed`;
    if (base < NO_ARGUMENT) return `the argument ${name} is used as data, but a procedure was passed`;
    return `this reference to ${name} is outside the program's memory`;
  };
}

/** Gives the address of a location, and faults unless `bytes` bytes there are in the memory. */
export function addressOf(context: Context, location: Location, bytes: number): Operand {
  const { code, data } = context;
  const sum = uncheckedAddress(context, location);
  if (typeof sum === 'number' && sum >= data.start && sum + bytes <= data.end) return sum;
  const address = typeof sum === 'string' && sum.includes(' ') ? code.float(sum) : sum;
  const describe = describeBadAddress(context, location);
  code.faultIf(`!(${address} >= ${data.start} && ${address} <= end - ${bytes})`, (_, state) => describe(state));
  return code.integer(`${address} | 0`);
}

function note({ code }: Context, address: Operand, bytes: number, isWrite: boolean): void {
  const reference = (at: Operand) => `addresses[n] = ${at}; writes[n] = ${Number(isWrite)}; lines[n++] = ${code.line};`;
  if (bytes > ACCESS_BYTES) code.count(Math.ceil(bytes / ACCESS_BYTES));
  if (bytes <= ACCESS_BYTES) code.emit(reference(address), 1);
  else if (bytes <= PIECE_BYTES) {
    const nextPiece = `(${address} | ${PIECE_BYTES - 1}) + 1`;
    code.emit(`${reference(address)} if (${nextPiece} < ${address} + ${bytes}) { ${reference(nextPiece)} }`, 2);
  } else {
    const call = `batch.note(${address}, ${bytes}, ${isWrite}, ${code.line})`;
    code.emit(`batch.count = n; ${call}; n = batch.count;`, mostReferences(bytes));
  }
}

/** Notes a load or a store of a whole value. The parts of a complex number are two references. */
export function noteValue(context: Context, type: BasicType, address: Operand, isWrite: boolean): void {
  const bytes = bytesOf(type) / (isComplex(type) ? 2 : 1);
  note(context, address, bytes, isWrite);
  if (isComplex(type)) note(context, plus(address, bytes), bytes, isWrite);
}

/** Reads a value whose load has been noted. */
function read({ code }: Context, type: BasicType, address: Operand): CompiledValue {
  if (type.kind === 'integer') return [code.integer(`view.getInt32(${address}, true)`)];
  if (type.kind === 'logical') return [code.integer(`view.getInt32(${address}, true) === 0 ? 0 : 1`)];
  const bytes = isSingle(type) ? 4 : 8;
  const offsets = isComplex(type) ? [0, bytes] : [0];
  return offsets.map((offset) => code.float(`view.getFloat${8 * bytes}(${plus(address, offset)}, true)`));
}

/** A string is left where it is, and is loaded by whatever uses it. */
export function load(context: Context, type: BasicType, address: Operand): CompiledValue {
  if (type.kind === 'character') return [address];
  noteValue(context, type, address, false);
  return read(context, type, address);
}

export function store(context: Context, type: BasicType, address: Operand, value: CompiledValue, from = type): void {
  const { code } = context;
  if (type.kind === 'character') noteValue(context, from, value[0], false);
  noteValue(context, type, address, true);
  if (type.kind === 'character')
    code.emit(`strings.copyString(bytes, ${address}, ${type.length}, ${value[0]}, ${bytesOf(from)});`);
  else {
    const bytes = sizeOf(type) / value.length;
    const method = type.kind === 'integer' || type.kind === 'logical' ? 'setInt32' : `setFloat${8 * bytes}`;
    code.emit(value.map((part, index) => `view.${method}(${plus(address, index * bytes)}, ${part}, true);`).join(' '));
  }
}

/** Copies a number bit for bit. A real variable may hold an integer or characters, which a conversion could change. */
export function move(context: Context, type: BasicType, to: Operand, source: Location): CompiledValue {
  const { code } = context;
  const from = addressOf(context, source, sizeOf(type));
  const value = load(context, type, from);
  const offsets = Array.from({ length: sizeOf(type) / WORD_BYTES }, (_, index) => index * WORD_BYTES);
  const words = offsets.map((offset) => code.integer(`view.getInt32(${plus(from, offset)}, true)`));
  noteValue(context, type, to, true);
  code.emit(offsets.map((offset, index) => `view.setInt32(${plus(to, offset)}, ${words[index]}, true);`).join(' '));
  return value;
}

/** Stores a value in a temporary of its own, and gives the address. */
export function storeTemporary(context: Context, type: BasicType, value: CompiledValue, from = type): number {
  const address = context.data.allocate(sizeOf(type), context.code.place);
  store(context, type, address, value, from);
  return address;
}

/** The checker lets only a value of a basic type be computed with. */
export const basicType = ({ type }: Expression): BasicType => type as BasicType;
