// The address of each piece of a program's data, and what the memory holds at the start.

import { MAX_EFL_DATA_BYTES } from '../../base/limits.ts';
import { formatBytes, KIB } from '../../base/units.ts';
import { errorAt, type Place } from '../place.ts';
import { lengthOf, roundUp } from '../tree/layout.ts';
import type { EflProgram } from '../tree/program.ts';
import type { Constant } from '../tree/types.ts';
import type { Area } from '../tree/variables.ts';
import type { LinkedProgram, PlacedArea } from './executable.ts';
import { Memory } from './memory.ts';

/** This much lies unused on either side of the variables, since programs often look just past the end of an array. */
const MARGIN_BYTES = 4 * KIB;
/** Areas up to this size are kept together, so that a loop's scalars take one page and not one each. */
const SMALL_AREA_BYTES = 64;
const ALIGNMENT = 8;

/** The order is a margin, the large areas, the small ones, a margin, and then strings and temporaries. */
export class DataLayout {
  readonly areas: readonly PlacedArea[];
  readonly temporariesStart: number;
  readonly strings = new Map<string, number>();
  end: number;
  private readonly addresses = new Map<Area, number>();

  constructor(
    { areas, procedures }: EflProgram,
    readonly start: number,
  ) {
    const places = new Map<Area, Place>();
    for (const { storage, place } of procedures.flatMap(({ variables }) => variables))
      if (storage.kind === 'static') places.set(storage.area, place);
    const isSmall = ({ bytes }: Area): number => Number(bytes <= SMALL_AREA_BYTES);
    this.end = start + MARGIN_BYTES;
    this.areas = areas
      .toSorted((a, b) => isSmall(a) - isSmall(b))
      .map((area) => ({ area, address: this.allocate(area.bytes, places.get(area) ?? procedures[0].place) }));
    for (const { area, address } of this.areas) this.addresses.set(area, address);
    this.end += MARGIN_BYTES;
    this.temporariesStart = this.end;
  }

  addressOf(area: Area): number {
    const address = this.addresses.get(area);
    if (address === undefined) throw new Error(`the area ${area.name} is not one of the program's`);
    return address;
  }

  allocate(bytes: number, place: Place): number {
    const address = this.end;
    this.end += roundUp(bytes, ALIGNMENT);
    if (this.end - this.start > MAX_EFL_DATA_BYTES + 2 * MARGIN_BYTES)
      throw errorAt(place, `the program's data is larger than the limit of ${formatBytes(MAX_EFL_DATA_BYTES)}`);
    return address;
  }

  addressOfString(text: string, place: Place): number {
    const address = this.strings.get(text) ?? this.allocate(text.length, place);
    this.strings.set(text, address);
    return address;
  }
}

function storeText({ bytes }: Memory, address: number, text: string): void {
  for (let index = 0; index < text.length; index++) bytes[address + index] = text.charCodeAt(index);
}

function storeConstant(memory: Memory, address: number, { type, value }: Constant): void {
  const { view } = memory;
  const parts = typeof value === 'object' ? value : [Number(value)];
  if (typeof value === 'string') storeText(memory, address, value.padEnd(lengthOf(type)));
  else
    for (const [index, part] of parts.entries()) {
      if (type.kind === 'integer' || type.kind === 'logical') view.setInt32(address, part, true);
      else if (type.kind === 'real' || type.kind === 'complex') view.setFloat32(address + 4 * index, part, true);
      else view.setFloat64(address + 8 * index, part, true);
    }
}

export function loadImage({ dataStart, dataEnd, areas, code }: LinkedProgram): Memory {
  const memory = new Memory(dataStart, dataEnd);
  for (const [text, address] of code.strings) storeText(memory, address, text);
  for (const { area, address } of areas)
    for (const { offset, value, count } of area.initialValues) {
      const first = address + offset;
      const length = lengthOf(value.type);
      const total = count * length;
      if (count > 0) storeConstant(memory, first, value);
      for (let done = length; done < total; done *= 2)
        memory.bytes.copyWithin(first + done, first, first + Math.min(done, total - done));
    }
  return memory;
}
