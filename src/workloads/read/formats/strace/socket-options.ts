// Linux's setsockopt and getsockopt. An option that the kernel does not know leaves its call unmodelled.

import { SECOND, US } from '../../../../base/units.ts';
import { lookUp } from '../../../../base/words.ts';
import {
  ADJUSTED_OPTIONS,
  SETTABLE_OPTIONS,
  STATE_OPTIONS,
  TIMEOUT_OPTIONS,
} from '../../../../kernel/ipc/option-names.ts';
import type { TracedCall } from '../../../order/traced-call.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import { type ParsedCall, timespecNs, unescapeBytes } from './syntax.ts';

/** The constants that strace may print in place of an option's number. */
const CONSTANTS = {
  SOCK_STREAM: 1,
  SOCK_DGRAM: 2,
  AF_UNIX: 1,
  AF_INET: 2,
  AF_INET6: 10,
  IPPROTO_TCP: 6,
  IPPROTO_UDP: 17,
};
const DOMAINS = { 1: 'unix', 2: 'inet', 10: 'inet' };
/** Multipath TCP is TCP to the kernel. */
const IPPROTO_MPTCP = 262;
const SOCKET_TYPES = { 1: 'stream', 2: 'datagram' };
/** The errors that SO_ERROR shows for a connection, by their numbers on Linux. An older strace prints only those. */
const ERRORS = { 32: 'EPIPE', 104: 'ECONNRESET', 110: 'ETIMEDOUT', 111: 'ECONNREFUSED' };

/** strace adds `_OLD` or `_NEW` to the names of the options that hold a time. */
const nameOf = ({ args }: ParsedCall): string => (args[2] ?? '').replace(/_(?:OLD|NEW)$/, '').toLowerCase();

const find = <Name extends string>(names: readonly Name[], name: string): Name | undefined =>
  names.find((each) => each === name);

/** strace prints a timeval here as its bytes: two words, least significant byte first. */
function timeoutUs(text: string): number | undefined {
  const ns = timespecNs(text, US);
  if (ns !== undefined) return ns / US;
  const bytes = /^".*"$/.test(text) ? unescapeBytes(text.slice(1, -1)) : undefined;
  if (bytes?.length !== 8 && bytes?.length !== 16) return undefined;
  const [seconds, microseconds] = [bytes.readUInt32LE(0), bytes.readUInt32LE(bytes.length / 2)];
  return microseconds < SECOND / US ? seconds * (SECOND / US) + microseconds : undefined;
}

/** The numbers in an option's value, if strace has printed them. */
function valuesOf(name: string, text = ''): number[] | undefined {
  if (find(TIMEOUT_OPTIONS, name)) {
    const us = timeoutUs(text);
    return us === undefined ? undefined : [us];
  }
  const pattern = name === 'so_linger' ? /^\{(?:l_)?onoff=(\d+), (?:l_)?linger=(\d+)\}$/ : /^\[(-?\w+)\]$/;
  const values = pattern
    .exec(text)
    ?.slice(1)
    .map((word) => lookUp(CONSTANTS, word) ?? Number(word));
  return values?.every(Number.isSafeInteger) ? values : undefined;
}

/** Even an unmodelled call shows that its descriptor is open. */
const unknownOption = (call: ParsedCall): TracedCall => ({
  op: 'other',
  what: call.name,
  fd: call.succeeded ? call.descriptor(0) : undefined,
});

export function setOption(call: ParsedCall): TracedCall {
  const what = find(SETTABLE_OPTIONS, nameOf(call));
  const values = what && valuesOf(what, call.args[3]);
  return values ? { op: 'setsockopt', fd: call.number(0), what, values, result: call.outcome } : unknownOption(call);
}

function shownValue(name: string, text = ''): string | undefined {
  const values = valuesOf(name, text);
  if (name === 'so_type') return values && lookUp(SOCKET_TYPES, String(values[0]));
  if (name === 'so_domain') return values && lookUp(DOMAINS, String(values[0]));
  if (name === 'so_protocol' && values?.[0] === IPPROTO_MPTCP) return ANY_SUCCESS;
  if (name === 'so_error' && values?.[0] !== 0) {
    const error = /^\[(E\w+)\]$/.exec(text)?.[1] ?? lookUp(ERRORS, String(values?.[0]));
    return error && `error ${error}`;
  }
  // Linux rounds a timeout up to its tick.
  const isAdjusted = find(ADJUSTED_OPTIONS, name) || (find(TIMEOUT_OPTIONS, name) && values?.[0] !== 0);
  return isAdjusted ? ANY_SUCCESS : values?.join(' ');
}

export function getOption(call: ParsedCall): TracedCall {
  const what = find([...STATE_OPTIONS, ...SETTABLE_OPTIONS], nameOf(call));
  const result = what && (call.errno ?? shownValue(what, call.args[3]));
  return result ? { op: 'getsockopt', fd: call.number(0), what, result } : unknownOption(call);
}
