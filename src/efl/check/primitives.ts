// The manual's two primitives on strings. They are written in EFL, and added to a program that uses them.

import type { Place } from '../place.ts';
import { parse } from '../syntax/parse.ts';
import type { ProcedureNode } from '../syntax/tree.ts';

const DECLARATIONS = `
integer a(0:*), la, b(0:*), lb, k
long real place, word, x, y`;

/** The code of character k of a string that is held in words, with the first character in the low byte. */
const codeIn = (string: string): string => `mod(aint((${string}(k/4) + 2d0**32) / place), 256d0)`;

const SOURCES = {
  ef1asc: `procedure ef1asc(a, la, b, lb) ${DECLARATIONS}
    do k = 0, la - 1 {
      place = 256**mod(k, 4); x = ${codeIn('a')}; y = 32
      if(k < lb) y = ${codeIn('b')}
      word = mod(a(k/4) + 2d0**32, 2d0**32) + (y - x) * place
      if(word >= 2d0**31) word -= 2d0**32
      a(k/4) = word
    }
    end`,
  ef1cmc: `integer procedure ef1cmc(a, la, b, lb) ${DECLARATIONS}
    do k = 0, max(la, lb) - 1 {
      place = 256**mod(k, 4); x = 32; y = 32
      if(k < la) x = ${codeIn('a')}
      if(k < lb) y = ${codeIn('b')}
      if(x ~= y) return(x - y)
    }
    return(0)
    end`,
};

export type PrimitiveName = keyof typeof SOURCES;

export const isPrimitive = (name: string): name is PrimitiveName => Object.hasOwn(SOURCES, name);

/** All of it stands at `place`, so that a fault in it names a line of the user's program. */
export function primitiveAt(name: PrimitiveName, place: Place): ProcedureNode {
  const source = { file: name, bytes: new TextEncoder().encode(SOURCES[name]) };
  const [procedure] = parse(source, () => source).items;
  return JSON.parse(JSON.stringify(procedure), (key, value) => (key === 'place' ? place : value));
}
