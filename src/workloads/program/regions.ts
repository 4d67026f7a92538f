// Divides a program's addresses among its variables.

import type { LinkedProgram } from '../../efl/code/executable.ts';
import { sizeOf } from '../../efl/tree/layout.ts';
import type { EflProgram } from '../../efl/tree/program.ts';

export interface NamedMemory {
  readonly name: string;
  /** It is zero for memory that no declaration names. */
  readonly bytes: number;
}

export interface Region {
  readonly from: number;
  readonly to: number;
  readonly owner: NamedMemory;
}

const ADDRESS_LIMIT = 2 ** 32;

/** A variable of the main procedure or of a common area has its own name, and any other has its procedure's too. */
function variablesOf({ procedures }: EflProgram, { areas }: LinkedProgram) {
  const addresses = new Map(areas.map(({ area, address }) => [area, address]));
  return procedures.flatMap(({ name: procedure, variables, result }) =>
    [...variables, ...(result ? [result] : [])].flatMap(({ name, type, storage, place }) => {
      if (storage.kind !== 'static') return [];
      const from = (addresses.get(storage.area) ?? 0) + storage.offset;
      const isGlobal = procedure === '' || storage.area.isCommon;
      return { name: isGlobal ? name : `${name} in ${procedure}`, from, bytes: sizeOf(type), line: place.line };
    }),
  );
}

/**
 * Lists regions that cover all addresses, in order. Where variables share memory, it counts for the one that begins
 * first, and of those for the longest.
 */
export function regionsOf(program: EflProgram, executable: LinkedProgram): Region[] {
  const unnamed = { name: '(constants and temporaries)', bytes: 0 };
  const regions: Region[] = [];
  const names = new Set<string>();
  let end = 0;
  const extend = (to: number, owner: NamedMemory): void => {
    if (to > end) regions.push({ from: end, to, owner });
    end = Math.max(end, to);
  };
  const variables = variablesOf(program, executable).sort((a, b) => a.from - b.from || b.bytes - a.bytes);
  for (const { name, from, bytes, line } of variables) {
    if (from + bytes <= end) continue;
    extend(from, unnamed);
    extend(from + bytes, { name: names.has(name) ? `${name} (line ${line})` : name, bytes });
    names.add(name);
  }
  extend(executable.dataEnd, unnamed);
  extend(ADDRESS_LIMIT, { name: '(allocated memory)', bytes: 0 });
  return regions;
}
