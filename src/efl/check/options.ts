// The options that a program has set so far. Each holds from its statement to the end of the file.

import { quote, suggestion } from '../../base/input-error.ts';
import { parseFormat } from '../io/format.ts';
import { errorAt } from '../place.ts';
import type { OptionNode } from '../syntax/tree.ts';
import type { DefaultFormats } from '../tree/expressions.ts';
import { elementCount, roundUp } from '../tree/layout.ts';
import type { StructType, Type } from '../tree/types.ts';

const SWITCH = ['yes', 'no', 'on', 'off'];
const MAX_NUMBER = 9999;

/** The default of each option that takes a whole number. */
const NUMBERS = {
  ...{ isize: 4, rsize: 4, dsize: 8, zsize: 8, lsize: 4, charperint: 4 },
  ...{ ialign: 4, ralign: 4, dalign: 8, zalign: 8, lalign: 4 },
  ...{ ftnin: 5, ftnout: 6, deltastno: 1 },
};

const FORMATS = ['iformat', 'rformat', 'dformat', 'zformat', 'zdformat', 'lformat'];

const CHOICES = new Map([
  ['system', ['unix', 'gcos']],
  ['ioerror', ['none', 'ibm', 'fortran77']],
  ['continue', ['column1', 'column6']],
  ...['dots', 'hollincall', 'fortran77', 'debug'].map((name) => [name, SWITCH] as [string, string[]]),
]);

/** All but the first belong to the original compiler, and change nothing here. */
const UNCHECKED = 'procheader pfort ratfor efl charcomp dclintrinsics longcomplextype longcomplexprefix'.split(' ');

const NAMES = [...Object.keys(NUMBERS), ...FORMATS, ...CHOICES.keys(), ...UNCHECKED, 'ndebug'];
const KEPT_BY_SYSTEM = ['dots', 'debug', 'procheader'];
const LETTERS = { integer: 'i', real: 'r', longReal: 'd', complex: 'z', logical: 'l' } as const;

interface Measure {
  readonly size: number;
  readonly alignment: number;
}

export class Options {
  /** This is replaced, and never changed, so that a procedure can keep it. */
  values: Readonly<Record<string, string | number>> = {};
  private structs = new Map<StructType, Measure>();

  set({ name, value, place }: OptionNode): void {
    const choices = CHOICES.get(name);
    if (!NAMES.includes(name)) throw errorAt(place, `unknown option ${quote(name)}; ${suggestion(name, NAMES)}`);
    const given = value ?? (choices === SWITCH ? 'yes' : '');
    if (choices && !choices.includes(String(given)))
      throw errorAt(
        place,
        `the option ${name} cannot be ${quote(String(given))}; ${suggestion(String(given), choices)}`,
      );
    const least = name.startsWith('ftn') ? 0 : 1;
    if (name in NUMBERS && !(typeof given === 'number' && given >= least && given <= MAX_NUMBER))
      throw errorAt(place, `the option ${name} takes a whole number from ${least} to ${MAX_NUMBER}`);
    if (FORMATS.includes(name) && (!given || typeof parseFormat(String(given)) === 'string'))
      throw errorAt(place, `the option ${name} takes a Fortran format, such as i6 or f22.6`);
    const kept = Object.entries(this.values).filter(([key]) => name !== 'system' || KEPT_BY_SYSTEM.includes(key));
    this.values = { ...Object.fromEntries(kept), ...(name === 'ndebug' ? { debug: 'no' } : { [name]: given }) };
    this.structs = new Map();
  }

  number(name: keyof typeof NUMBERS): number {
    return Number(this.values[name] ?? NUMBERS[name]);
  }

  get isDebugging(): boolean {
    return this.values.debug === 'yes' || this.values.debug === 'on';
  }

  defaultFormats(isWriting: boolean): DefaultFormats {
    // As in the original compiler, `rformat=e12.4` prints what the format `e(12,4)` does.
    const scaled = (text: string) => (isWriting && /^[edg]\d/i.test(text) ? `1p${text}` : text);
    const format = (name: string, standard: string) => scaled(String(this.values[name] ?? standard));
    const pair = (part: string) => (isWriting ? `"(",1p${part},", ",${part},")"` : `1x,${part},2x,${part},1x`);
    return {
      integer: format('iformat', 'i10'),
      real: format('rformat', 'e15.7'),
      longReal: format('dformat', 'd23.15'),
      complex: format('zformat', pair('e15.7')),
      longComplex: format('zdformat', pair('d23.15')),
      logical: format('lformat', 'l2'),
    };
  }

  /** The value of `sizeof`, in the units of the options. By default these are the bytes of the machine's layout. */
  sizeOf(type: Type): number {
    return this.measure(type).size;
  }

  lengthOf(type: Type): number {
    const { size, alignment } = this.measure(type);
    return roundUp(size, alignment);
  }

  private measure(type: Type): Measure {
    switch (type.kind) {
      case 'array':
        return { ...this.measure(type.element), size: elementCount(type) * this.lengthOf(type.element) };
      case 'struct':
        return this.structs.get(type) ?? this.measureStruct(type);
      case 'character': {
        const words = Math.ceil(type.length / this.number('charperint'));
        return { size: words * this.number('isize'), alignment: this.number('ialign') };
      }
      case 'longComplex':
        return { size: 2 * this.number('dsize'), alignment: this.number('dalign') };
      default:
        return { size: this.number(`${LETTERS[type.kind]}size`), alignment: this.number(`${LETTERS[type.kind]}align`) };
    }
  }

  private measureStruct(type: StructType): Measure {
    const whole = { size: 0, alignment: 1 };
    for (const member of type.members) {
      const { size, alignment } = this.measure(member.type);
      whole.size = roundUp(whole.size, alignment) + size;
      whole.alignment = Math.max(whole.alignment, alignment);
    }
    this.structs.set(type, whole);
    return whole;
  }
}
