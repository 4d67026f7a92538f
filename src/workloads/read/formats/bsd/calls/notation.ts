// Most calls on files, sockets and memory mean the same on BSD as on Linux. This writes their arguments in strace's
// notation, so that strace's tables translate them.

import { lookUp } from '../../../../../base/words.ts';
import { ParsedCall } from '../../strace/syntax.ts';
import { translate } from '../../strace/translate.ts';
import type { BsdCall } from './call.ts';
import { BSD_FLAGS, type FlagsBySystem } from './constants.ts';
import type { BsdStep, BsdTranslation } from './step.ts';

/** Writes one argument of a call. */
export type ArgumentWriter = (call: BsdCall, index: number) => string;

/** This stands for a pointer to something that the log does not show. */
const HIDDEN = '0x1';
const FILE_TYPES = { '-': 'REG', d: 'DIR', l: 'LNK', s: 'SOCK', p: 'IFO' };
/** The same types, by the top four bits of a mode. */
const TYPE_LETTERS = '?pc?d?b?-?l?s???';

const quoted = (text: string | undefined): string =>
  text === undefined ? HIDDEN : `"${text.replace(/["\\]/g, '\\$&')}"`;
const octal = (mode: number): string => `0${mode.toString(8)}`;

const flags =
  (set: FlagsBySystem): ArgumentWriter =>
  (call, index) =>
    call.flags(index, set).join('|') || '0';

/** Reads the permissions in a mode such as `-rwsr-xr-x`. */
function permissionsIn(letters: string): number {
  let mode = 0;
  for (const [at, letter] of [...letters.slice(1, 10)].entries()) {
    if (/[rwxst]/.test(letter)) mode |= 0o400 >> at;
    if (/[st]/i.test(letter)) mode |= 0o4000 >> Math.floor(at / 3);
  }
  return mode;
}

const status: ArgumentWriter = (call, index) => {
  const text = call.struct(index, 'stat') ?? '';
  const [, digits, letters] = /mode=(?:(0[0-7]+)|(\S{10}))/.exec(text) ?? [];
  if (!digits && !letters) return HIDDEN;
  const mode = digits ? Number.parseInt(digits, 8) : permissionsIn(letters);
  const type = lookUp(FILE_TYPES, digits ? TYPE_LETTERS[mode >> 12] : letters[0]) ?? 'CHR';
  return `{st_mode=S_IF${type}|${octal(mode & 0o7777)}, st_size=${/\bsize=(\d+)/.exec(text)?.[1]}}`;
};

/** Reads `{ AF_INET 127.0.0.1:80 }`, `{ AF_INET6, [::1]:80 }` or `{ AF_UNIX "/tmp/socket" }`. */
function socketAddress(text = ''): string {
  const [, host, port] = /AF_INET6?,? \[?([\w.:%]{1,80}?)\]?:(\d+) ?\}/.exec(text) ?? [];
  if (port) return `{sa_family=AF_INET, sin_port=htons(${port}), sin_addr=inet_addr("${host}")}`;
  const [, path] = /AF_(?:UNIX|LOCAL),? "?([^"]{1,200}?)"? ?\}/.exec(text) ?? [];
  return path?.trim() && path !== 'invalid' ? `{sa_family=AF_UNIX, sun_path=${quoted(path)}}` : HIDDEN;
}

/** truss prints the descriptors that a message passes as bytes, and OpenBSD's kdump as numbers. */
function passedDescriptors(text = ''): number[] {
  const [, bytes, numbers] = /SCM_RIGHTS, ?data=(?:\{([\dxa-f,]+)|([\d,]+))/.exec(text) ?? [];
  if (!bytes) return numbers?.split(',').map(Number) ?? [];
  const data = Buffer.from(bytes.split(',').map(Number));
  return Array.from({ length: data.length >> 2 }, (_, at) => data.readInt32LE(4 * at));
}

export const WRITE = {
  int: (call, index) => String(call.int(index)),
  long: (call, index) => String(call.long(index)),
  pointer: () => HIDDEN,
  at: (call, index) => (call.int(index) >= 0 ? String(call.int(index)) : 'AT_FDCWD'),
  path: (call, index) => quoted(call.path(index)),
  secondPath: (call, index) => quoted(call.path(index, 1)),
  mode: (call, index) => octal(call.mode(index)),
  status,
  address: (call, index) => socketAddress(call.struct(index, 'sockaddr')),
  message(call, index) {
    const fds = passedDescriptors(call.struct(index, 'cmsghdr'));
    const rights = fds.length > 0 ? `, cmsg_type=SCM_RIGHTS, cmsg_data=[${fds.join(', ')}]` : '';
    return `{msg_name=${socketAddress(call.struct(index, 'sockaddr'))}${rights}}`;
  },
  openFlags(call, index) {
    const names = call.flags(index, BSD_FLAGS.open);
    return (names.some((name) => /^O_(?:RD|WR)/.test(name)) ? names : ['O_RDONLY', ...names]).join('|');
  },
  statusFlags: flags(BSD_FLAGS.open),
  atFlags: flags(BSD_FLAGS.at),
  access: flags(BSD_FLAGS.access),
  lock: flags(BSD_FLAGS.lock),
  protection: flags(BSD_FLAGS.protection),
  mapFlags: flags(BSD_FLAGS.map),
  socketFlags: flags(BSD_FLAGS.socket),
  messageFlags: flags(BSD_FLAGS.message),
  closeRangeFlags: flags(BSD_FLAGS.closeRange),
} satisfies Record<string, ArgumentWriter>;

/** Writes an offset, in a call that has `count` arguments in C. */
export const offsetAmong =
  (count: number): ArgumentWriter =>
  (call, index) =>
    String(call.offset(index, count));

/** Writes a constant by its name. `names` has them by their numbers. */
export const constantAmong =
  (names: Readonly<Record<number, string>>): ArgumentWriter =>
  (call, index) =>
    call.constant(index, names) || String(call.int(index));

/** Translates a call as strace's call `name` with these arguments. `success` is what stands after the `=`. */
export function translateAs(
  call: BsdCall,
  name: string,
  args: readonly (string | number)[],
  success = String(call.value),
): BsdStep | undefined {
  const parsed = ParsedCall.parse(`${name}(${args.join(', ')}) = ${call.errno ? `-1 ${call.errno}` : success}`);
  const step = parsed && translate(parsed);
  return step?.op === 'other' ? { ...step, what: call.name } : step;
}

/** Translates a call as strace's call `name`, or as the one of its own name, with a writer for each argument. */
export function sameAs(name: string | undefined, ...writers: ArgumentWriter[]): BsdTranslation {
  return (call) =>
    translateAs(
      call,
      name ?? call.name,
      writers.map((write, index) => write(call, index)),
    );
}

export const same = (...writers: ArgumentWriter[]): BsdTranslation => sameAs(undefined, ...writers);
