// Reads one datum from the text of its field, and accepts what gfortran does.

import { abbreviate } from '../../base/input-error.ts';
import { storeText } from './bytes.ts';
import { nearestSingle } from './decimal.ts';
import type { DataEdit } from './format.ts';
import { type EditModes, type IoScalar, letterFor, storeNumber } from './scalar.ts';
import { IoFailure, STATUS } from './status.ts';

const MAX_EXPONENT = 9999;
const REAL = /^(\d*)(?:\.(\d*))?(?:(?:[edq] *(?! )([-+]?)|([-+]))([\d ]+))?$/i;

const resolveBlanks = (text: string, { blanksAreZeros }: EditModes): string =>
  text.replaceAll(' ', blanksAreZeros ? '0' : '');

function parseInteger(text: string, modes: EditModes): number | undefined {
  if (!/^(?:[-+]?[\d ]+)?$/.test(text)) return undefined;
  const value = Number(resolveBlanks(text, modes).replace(/^[-+]$/, ''));
  return value === (value | 0) ? value : undefined;
}

function parseLogical(text: string): number | undefined {
  return /^\.?t/i.test(text) ? 1 : /^\.?f/i.test(text) ? 0 : undefined;
}

/** Without a point, the last `places` digits are the fraction. The scale factor applies where there is no exponent. */
function parseMagnitude(text: string, size: number, places: number, modes: EditModes): number | undefined {
  const word = modes.blanksAreZeros ? text : text.trimEnd();
  if (/^inf(?:inity)?$/i.test(word)) return Infinity;
  if (/^nan(?:\([^()]*\))?$/i.test(word)) return Number.NaN;
  const match = REAL.exec(text.replace(/^[\d. ]+/, (mantissa) => resolveBlanks(mantissa, modes)));
  if (!match) return undefined;
  const [, whole, fraction, signAfterLetter, signAlone, power] = match;
  const written = power && Number(resolveBlanks(power, modes)) * ((signAfterLetter ?? signAlone) === '-' ? -1 : 1);
  const exponent = (typeof written === 'number' ? written : -modes.scale) - (fraction === undefined ? places : 0);
  if (Math.abs(exponent) > MAX_EXPONENT) return undefined;
  const digits = `0${whole}${fraction ?? ''}`;
  const shift = exponent - (fraction?.length ?? 0);
  return size === 4 ? nearestSingle(digits, shift) : Number(`${digits}e${shift}`);
}

function parseReal(text: string, size: number, places: number, modes: EditModes): number | undefined {
  const unsigned = text.replace(/^[-+] */, '');
  if (unsigned === '') return 0;
  const magnitude = parseMagnitude(unsigned, size, places, modes);
  return magnitude !== undefined && text.startsWith('-') ? -magnitude : magnitude;
}

/** Stores an octal or hexadecimal number as the datum's bits, and says whether it is one that fits. */
function storeBits({ memory, index, size }: IoScalar, text: string, letter: 'o' | 'z', modes: EditModes): boolean {
  if (!(letter === 'o' ? /^(?:[-+]?[0-7 ]+)?$/ : /^(?:[-+]?[\da-f ]+)?$/i).test(text)) return false;
  const magnitude = BigInt(`${letter === 'o' ? '0o0' : '0x0'}${resolveBlanks(text.replace(/^[-+]/, ''), modes)}`);
  if (magnitude >> BigInt(8 * size) > 0n) return false;
  const bits = BigInt.asUintN(8 * size, text.startsWith('-') ? -magnitude : magnitude);
  memory.set(Buffer.from(bits.toString(16).padStart(2 * size, '0'), 'hex').reverse(), index);
  return true;
}

function badValue(field: string, what: string): IoFailure {
  return new IoFailure(STATUS.badValue, `cannot read ${JSON.stringify(abbreviate(field))} as ${what}`);
}

/** Reads the field that begins at `column`, and returns the column after it. A comma ends any field but a string's. */
export function readField(record: string, column: number, scalar: IoScalar, edit: DataEdit, modes: EditModes): number {
  const letter = letterFor(edit, scalar);
  const width = edit.width ?? scalar.size;
  const field = record.slice(column, column + width);
  if (letter === 'a') {
    storeText(scalar.memory, scalar.index, field.slice(Math.max(field.length - scalar.size, 0)).padEnd(scalar.size));
    return column + width;
  }
  const comma = field.indexOf(',');
  const text = (comma < 0 ? field : field.slice(0, comma)).replace(/^ +/, '');
  if (letter === 'o' || letter === 'z') {
    if (!storeBits(scalar, text, letter, modes))
      throw badValue(text, letter === 'o' ? 'an octal number' : 'a hexadecimal number');
  } else {
    const [value, what] =
      letter === 'i'
        ? [parseInteger(text, modes), 'an integer']
        : letter === 'l'
          ? [parseLogical(text), 'a logical']
          : [parseReal(text, scalar.size, edit.digits ?? 0, modes), 'a real number'];
    if (value === undefined) throw badValue(text, what);
    storeNumber(scalar, value);
  }
  return column + (comma < 0 ? width : comma + 1);
}
