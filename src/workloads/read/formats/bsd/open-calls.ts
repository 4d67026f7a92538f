// The calls of a kdump that have not returned. Without -H a process has several, and a record does not say whose it is.

import type { KdumpRecord } from './kdump-syntax.ts';
import type { LogEntry } from './log.ts';

export interface OpenCall {
  readonly entry: LogEntry;
  readonly name: string;
  readonly args: readonly string[];
  readonly paths: string[];
  readonly structs: string[];
  /** The lines under its GIO record, if it may be a write to a terminal. */
  data?: string[];
}

const TAKES_PATH =
  /open|^(?!fstat$).*stat|access|link|rename|mk|rmdir|exec|spawn|^l?ch|ch(?:mod|own)at|^truncate|utime|realpath|unveil|swapon|acct|bind|connect/;
/** The calls that pass each structure that the reader uses. Any call may pass a time. */
const TAKERS = Object.entries({
  kevent: /kevent/,
  pollfd: /poll/,
  fd_set: /select/,
  sockaddr: /accept|bind|connect|recv|send|get\w+name/,
  msghdr: /msg/,
  stat: /stat/,
  flock: /fcntl/,
  rlimit: /rlimit/,
  sigaction: /sigaction/,
  siginfo: /sig\w*(?:wait|divert)/,
  itimerval: /itimer/,
  time: /./,
  int: /pipe|socketpair/,
});

/** Returns the call that a NAMI or STRU record belongs to, or undefined if several could have written it. */
export function ownerOf({ type, body }: KdumpRecord, calls: readonly OpenCall[]): OpenCall | undefined {
  if (calls.length < 2) return calls[0];
  const kind = body.slice(0, body.indexOf('{'));
  const takers = type === 'NAMI' ? TAKES_PATH : TAKERS.find(([structure]) => kind.includes(structure))?.[1];
  const owners = calls.filter(({ name }) => takers?.test(name));
  return owners.length === 1 ? owners[0] : undefined;
}
