import { InputError, quote } from './input-error.ts';

export const KIB = 2 ** 10;
export const MIB = 2 ** 20;
export const GIB = 2 ** 30;

/** Times are in nanoseconds. */
export const US = 1000;
export const MS = 1e6;
export const SECOND = 1e9;

/** Maps the name of each unit to its value, smallest first. */
type Units = Readonly<Record<string, number>>;
export const BYTE_UNITS: Units = { B: 1, KiB: KIB, MiB: MIB, GiB: GIB, TiB: KIB * GIB };
export const TIME_UNITS: Units = { ns: 1, µs: 1000, ms: MS, s: SECOND, min: 60 * SECOND, h: 3600 * SECOND };

/** Turns `1,5` into `1.5`. A comma before three digits may separate thousands, so it stays, and parsing then fails. */
export const withDecimalPoint = (text: string): string => text.trim().replace(/^(\d+),(?!\d{3}(?!\d))(?=\d)/, '$1.');

/** Reads `4096`, `4K`, `1.5MiB` or `1G` as bytes. `what` names the option in the error. */
export function parseBytes(text: string, what: string): number {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?$/i.exec(withDecimalPoint(text));
  const power = match?.[2] ? 'kmgt'.indexOf(match[2].toLowerCase()) + 1 : 0;
  const bytes = Number(match?.[1]) * KIB ** power;
  if (Number.isSafeInteger(bytes)) return bytes;
  throw new InputError(`${what}: ${quote(text)} is not a whole number of bytes, such as 512, 4K, 16M or 1G`);
}

/** Reads `10ms`, `1.5s`, `200us`, `50ns`, `5min` or `2h` as nanoseconds. `what` names the option in the error. */
export const parseDuration = (text: string, what: string): number => Math.round(parseExactDuration(text, what));

/** Like `parseDuration`, but keeps any fraction of a nanosecond. */
export function parseExactDuration(text: string, what: string): number {
  const [, amount, unit = ''] =
    /^(\d+(?:\.\d+)?)\s*(ns|[uµμ]s|ms|s|min|h)$/.exec(withDecimalPoint(text).toLowerCase()) ?? [];
  const ns = Number(amount) * TIME_UNITS[unit.replace(/[uμ]/, 'µ')];
  if (Number.isFinite(ns)) return ns;
  throw new InputError(`${what}: ${quote(text)} is not a time with its unit, such as 500us, 10ms or 2s`);
}

/** Formats a value to three significant digits, in the largest unit of which it is at least one. */
function formatInUnits(value: number, units: Units): string {
  const all = Object.entries(units);
  const [unit, worth] = all.findLast(([, each]) => value >= each) ?? all[0];
  const amount = value / worth;
  return `${amount >= 100 ? Math.round(amount) : Number(amount.toPrecision(3))} ${unit}`;
}

export const formatBytes = (bytes: number): string => formatInUnits(bytes, BYTE_UNITS);
export const formatNs = (ns: number): string => formatInUnits(ns, TIME_UNITS);
export const formatCount = (count: number): string => String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
/** Formats a fraction as a percentage. Anything less than 1 is at most 99.9%, and is never rounded up to 100%. */
export const formatShare = (share: number): string =>
  `${(share < 1 ? Math.min(99.9, share * 100) : share * 100).toFixed(1)}%`;

/** Formats a count with its noun: `1 line`, `2 lines`. */
export const countOf = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
