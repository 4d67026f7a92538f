// Writes the initial values of an area as `data` statements.

import { elementCount, lengthOf, sizeOf } from '../tree/layout.ts';
import type { ArrayType, Constant, Type } from '../tree/types.ts';
import type { Area, InitialValue, Variable } from '../tree/variables.ts';
import { literal } from './constants.ts';
import type { FortranScope } from './scope.ts';
import { isMisaligned, offsetOf, subscriptsAt } from './storage.ts';

/** A run of values in a variable: in a scalar of it, or from an index in one of its arrays of a basic type. */
interface Run {
  readonly variable: Variable;
  readonly designator: string;
  readonly array: ArrayType | undefined;
  readonly index: number;
  readonly count: number;
  readonly value: Constant;
}

/** As much of the initial value as lies in one piece of the variable, if the variable has its type there. */
function runIn(scope: FortranScope, variable: Variable, { offset, value, count }: InitialValue): Run | undefined {
  const fits = (type: Type) =>
    type.kind === value.type.kind && (type.kind !== 'character' || type.length === (value.value as string).length);
  let [type, designator, rest] = [variable.type, scope.nameOf(variable), offset - offsetOf(variable)];
  while (rest >= 0 && rest < sizeOf(type)) {
    if (type.kind === 'struct') {
      const member = type.members.filter((candidate) => candidate.offset <= rest).at(-1);
      if (!member) break;
      [type, designator, rest] = [
        member.type,
        `${designator}%${scope.file.types.memberName(member)}`,
        rest - member.offset,
      ];
    } else if (type.kind === 'array') {
      const index = Math.floor(rest / lengthOf(type.element));
      rest %= lengthOf(type.element);
      if (rest === 0 && fits(type.element))
        return { variable, designator, array: type, index, value, count: Math.min(count, elementCount(type) - index) };
      [type, designator] = [type.element, `${designator}(${subscriptsAt(type, index).join(', ')})`];
    } else
      return rest === 0 && fits(type)
        ? { variable, designator, array: undefined, index: 0, count: 1, value }
        : undefined;
  }
  return undefined;
}

/** gfortran refuses two initial values for the same memory, even where one is a zero that it supplied itself. */
function overlap(spans: readonly (readonly [start: number, length: number])[]): boolean {
  const sorted = [...spans].sort((a, b) => a[0] - b[0]);
  return sorted.some(([start, length], index) => start + length > (sorted[index + 1]?.[0] ?? Number.POSITIVE_INFINITY));
}

/** The values in terms of these variables, if they can be given so. */
export function runsIn(scope: FortranScope, area: Area, variables: readonly Variable[]): Run[] | undefined {
  if (overlap(area.initialValues.map(({ offset, value, count }) => [offset, count * lengthOf(value.type)])))
    return undefined;
  const runs: Run[] = [];
  const candidates = variables
    .filter((variable) => !isMisaligned(variable))
    .sort((a, b) => sizeOf(b.type) - sizeOf(a.type));
  for (let { offset, value, count } of area.initialValues)
    while (count > 0) {
      const run = candidates.reduce<Run | undefined>(
        (found, variable) => found ?? runIn(scope, variable, { offset, value, count }),
        undefined,
      );
      if (!run) return undefined;
      runs.push(run);
      count -= run.count;
      offset += run.count * lengthOf(value.type);
    }
  const used = [...new Set(runs.map(({ variable }) => variable))];
  return overlap(used.map((variable) => [offsetOf(variable), scope.file.types.sizeOf(variable.type)]))
    ? undefined
    : runs;
}

/** The sections of an array that hold `count` elements from `index` on. */
function sections({ designator, array, index, count }: Run): string[] {
  if (!array || count === elementCount(array)) return [designator];
  const found: string[] = [];
  for (const end = index + count; index < end; ) {
    const subscripts = subscriptsAt(array, index).map(String);
    let stride = 1;
    for (const [axis, { lower, upper }] of array.dimensions.entries()) {
      const [from, extent] = [Number(subscripts[axis]), Number(upper) - Number(lower) + 1];
      const taken = Math.min(Number(upper) - from + 1, Math.floor((end - index) / stride));
      if (taken > 1) subscripts[axis] = taken === extent ? ':' : `${from}:${from + taken - 1}`;
      stride *= taken;
      if (taken < extent) break;
    }
    found.push(`${designator}(${subscripts.join(', ')})`);
    index += stride;
  }
  return found;
}

const counted = (count: number, text: string) => (count > 1 ? `${count}*${text}` : text);

export function dataStatements(scope: FortranScope, runs: readonly Run[]): string[] {
  const lines: string[] = [];
  // A data statement takes no expression, so a value that has no literal gets a name.
  const constantOf = ({ value }: Run) => {
    const text = literal(value, scope.file.intrinsic);
    if (!/^(?:[a-z]|\(['"a-z]|\(.* - )/.test(text)) return text;
    const name = scope.names.claim('initial_value');
    const specifier = value.type.kind === 'character' ? 'character(*)' : scope.file.types.specifier(value.type, name);
    lines.push(`${specifier}, parameter :: ${name} = ${text}`);
    return name;
  };
  for (let start = 0, end = 1; start < runs.length; start = end++) {
    const first = runs[start] as Run;
    let { count } = first;
    while (runs[end]?.designator === first.designator && runs[end]?.index === first.index + count)
      count += (runs[end++] as Run).count;
    const values = runs.slice(start, end).map((run) => counted(run.count, constantOf(run)));
    const objects = sections({ ...first, count });
    lines.push(`data ${objects.join(', ')} /${values.join(', ')}/`);
  }
  return lines;
}

function bytesOf({ type, value }: Constant): Int8Array {
  if (typeof value === 'string') return new Int8Array(Buffer.from(value.padEnd(lengthOf(type)), 'latin1'));
  const parts = typeof value === 'object' ? value : [Number(value)];
  if (type.kind === 'integer' || type.kind === 'logical') return new Int8Array(Int32Array.from(parts).buffer);
  return new Int8Array((type.kind.startsWith('long') ? Float64Array.from(parts) : Float32Array.from(parts)).buffer);
}

/** Gives the values as the bytes of a little-endian machine, where no set of variables can hold them all. */
export function byteDataStatement({ initialValues }: Area, name: string): string {
  const endOf = ({ offset, value, count }: InitialValue) =>
    offset + (count - 1) * lengthOf(value.type) + bytesOf(value).length;
  const image = new Int8Array(initialValues.reduce((end, initial) => Math.max(end, endOf(initial)), 1));
  for (const { offset, value, count } of initialValues) {
    const bytes = bytesOf(value);
    for (let index = 0; index < count; index++) image.set(bytes, offset + index * lengthOf(value.type));
  }
  const values: string[] = [];
  for (let start = 0, end = 1; start < image.length; start = end++) {
    while (image[end] === image[start]) end++;
    values.push(counted(end - start, `${image[start]}`));
  }
  return `data ${name}(0:${image.length - 1}) /${values.join(', ')}/`;
}
