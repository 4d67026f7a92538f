// The text of one datum under one edit descriptor. Where the standard leaves a choice, it is gfortran's.

import { textOf } from './bytes.ts';
import { roundedDigits, significantDigits } from './decimal.ts';
import type { DataEdit } from './format.ts';
import { type EditModes, type IoScalar, letterFor, loadNumber } from './scalar.ts';
import { IoFailure, STATUS } from './status.ts';

const fit = (text: string, width: number): string => (text.length > width ? '*'.repeat(width) : text.padStart(width));

const signOf = (value: number, { showsPlus }: EditModes): string =>
  value < 0 || Object.is(value, -0) ? '-' : showsPlus ? '+' : '';

function integerField(sign: string, digits: string, leastDigits: number, width: number): string {
  return fit(digits === '0' && leastDigits === 0 ? '' : sign + digits.padStart(leastDigits, '0'), width);
}

/** The zero before the point is left out where there is no room for it, unless it is the only digit. */
function realField(sign: string, whole: string, rest: string, width: number): string {
  const hasZero = whole === '' && (rest === '' || sign.length + 1 + rest.length < width);
  return fit(`${sign}${hasZero ? '0' : whole}.${rest}`, width);
}

function fixedField(sign: string, magnitude: number, width: number, places: number, scale: number): string {
  const digits = roundedDigits(magnitude, places + scale).padStart(places, '0');
  const point = digits.length - places;
  return realField(sign, digits.slice(0, point), digits.slice(point), width);
}

/** An exponent of three digits takes the place of its letter. One that does not fit has no text. */
function exponentText(exponent: number, { letter, exponentDigits }: DataEdit): string | undefined {
  const digits = String(Math.abs(exponent)).padStart(exponentDigits ?? 2, '0');
  if (digits.length > (exponentDigits ?? 3)) return undefined;
  const mark = exponentDigits === undefined && digits.length === 3 ? '' : letter === 'd' ? 'D' : 'E';
  return `${mark}${exponent < 0 ? '-' : '+'}${digits}`;
}

function exponentialField(sign: string, magnitude: number, edit: DataEdit, scale: number): string {
  const { width = 0, digits: places = 0 } = edit;
  if (scale <= -places || scale > places + 1)
    throw new IoFailure(
      STATUS.badFormat,
      `a scale factor of ${scale} does not suit "${edit.letter}${width}.${places}"`,
    );
  const count = scale > 0 ? places + 1 : places + scale;
  const { digits, exponent } =
    magnitude === 0 ? { digits: '0'.repeat(count), exponent: scale } : significantDigits(magnitude, count);
  const suffix = exponentText(exponent - scale, edit);
  if (suffix === undefined) return '*'.repeat(width);
  if (scale > 0) return realField(sign, digits.slice(0, scale), digits.slice(scale) + suffix, width);
  return realField(sign, '', '0'.repeat(-scale) + digits + suffix, width);
}

/**
 * How many digits `g` puts before the point, or -1 where it needs an exponent. gfortran works out
 * the standard's bounds in the datum's own precision, so that 9.95 has the digits of 10 although it is a little less.
 */
function digitsBeforePoint(magnitude: number, digits: number, size: number): number {
  const round = size === 4 ? Math.fround : Number;
  const powers = [1];
  while (powers.length <= digits && powers.at(-1) !== Infinity) powers.push(round(10 * powers[powers.length - 1]));
  const top = powers[powers.length - 1];
  const factor = round(1 - round(0.5 / top));
  if (magnitude < round(0.1 * factor) || round(top - magnitude) <= 0.5) return -1;
  const count = powers.findIndex((power) => magnitude < round(power * factor));
  return count < 0 ? digits : count;
}

/** A number whose digits all fit around the point is written as by `f`, with blanks in place of the exponent. */
function generalField(sign: string, magnitude: number, edit: DataEdit, scale: number, size: number): string {
  const { width = 0, digits = 0, exponentDigits = 2 } = edit;
  const exponent = digits === 0 ? -1 : magnitude === 0 ? 1 : digitsBeforePoint(magnitude, digits, size);
  if (exponent < 0) return exponentialField(sign, magnitude, edit, scale);
  const text = fixedField(sign, magnitude, Math.max(width - exponentDigits - 2, 1), digits - exponent, 0);
  return text.startsWith('*') ? '*'.repeat(width) : text.padEnd(width);
}

function nonFiniteField(value: number, width: number, modes: EditModes): string {
  if (Number.isNaN(value)) return fit('NaN', width);
  const sign = value > 0 && width < 4 ? '' : signOf(value, modes);
  return fit(sign + (width >= sign.length + 8 ? 'Infinity' : 'Inf'), width);
}

function unsignedValue({ memory, index, size }: IoScalar): bigint {
  return BigInt(`0x${Buffer.from(memory.slice(index, index + size).reverse()).toString('hex') || 0}`);
}

export function writeField(scalar: IoScalar, edit: DataEdit, modes: EditModes): string {
  const letter = letterFor(edit, scalar);
  const width = edit.width ?? scalar.size;
  const leastDigits = edit.letter === 'g' ? 1 : (edit.digits ?? 1);
  if (letter === 'a')
    return textOf(scalar.memory, scalar.index, scalar.index + Math.min(width, scalar.size)).padStart(width);
  if (letter === 'o' || letter === 'z') {
    const digits = unsignedValue(scalar).toString(letter === 'o' ? 8 : 16);
    return integerField('', digits.toUpperCase(), leastDigits, width);
  }
  const value = loadNumber(scalar);
  if (letter === 'l') return fit(value ? 'T' : 'F', width);
  const sign = signOf(value, modes);
  const magnitude = Math.abs(value);
  if (letter === 'i') return integerField(sign, String(magnitude), leastDigits, width);
  if (!Number.isFinite(value)) return nonFiniteField(value, width, modes);
  if (letter === 'f') return fixedField(sign, magnitude, width, edit.digits ?? 0, modes.scale);
  if (letter === 'g') return generalField(sign, magnitude, edit, modes.scale, scalar.size);
  return exponentialField(sign, magnitude, edit, modes.scale);
}
