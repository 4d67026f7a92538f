// Linux's locks on files. A call that got its lock waits for it in the replay, even if it would not have waited. One
// that was refused only tests the lock, so that it takes nothing if the kernel finds the lock free.

import { lookUp } from '../../../../base/words.ts';
import { LOCK_NB, LOCK_OFD, LOCK_TEST } from '../../../../kernel/fs/lock-calls.ts';
import type { TracedCall } from '../../../order/traced-call.ts';
import { DOUBT } from '../../../trace/doubts.ts';
import type { ParsedCall } from './syntax.ts';
import { type Translation, withResult } from './translation.ts';

const KINDS = { F_RDLCK: 'shared', F_WRLCK: 'exclusive', F_UNLCK: 'unlock' } as const;
const WHENCES = { SEEK_SET: 'set', SEEK_CUR: 'current', SEEK_END: 'end' } as const;
const FLOCK_STRUCTURE =
  /^\{(?:l_)?type=(\w+), (?:l_)?whence=(\w+), (?:l_)?start=(-?\d+), (?:l_)?len=(-?\d+)(?:, (?:l_)?pid=(-?\d+))?/;

function change(call: ParsedCall, step: TracedCall, waits: boolean): TracedCall | undefined {
  // Other errors come from the host, as ENOLCK does.
  if (call.errno && !/^E(?:AGAIN|DEADLK|BADF|INVAL)$/.test(call.errno) && !call.interrupted) return undefined;
  const test = call.errno ? LOCK_TEST | (waits ? 0 : LOCK_NB) : 0;
  return withResult(call, { ...step, fd: call.number(0), flags: (step.flags ?? 0) | test || undefined, waits });
}

export const flock: Translation = (call) => {
  const what = call.has('LOCK_UN') ? 'unlock' : call.has('LOCK_EX') ? 'exclusive' : 'shared';
  return call.errno === 'EINVAL' ? undefined : change(call, { op: 'flock', what }, !call.has('LOCK_NB'));
};

/** Translates an fcntl, if it is about a record lock. */
export const recordLock: Translation = (call) => {
  const [, isOfd, command] = /^F_(OFD_)?(GETLK|SETLKW?)(?:64)?$/.exec(call.args[1] ?? '') ?? [];
  const [, type = '', base = '', start, length, pid = '?'] = FLOCK_STRUCTURE.exec(call.args[2] ?? '') ?? [];
  const [what, whence] = [lookUp(KINDS, type), lookUp(WHENCES, base)];
  // A length too large to hold exactly goes past the end of any file.
  const values = [Number(start), Number(length) > Number.MAX_SAFE_INTEGER ? 0 : Number(length)];
  if (!command || !what || !whence || !values.every(Number.isSafeInteger)) return undefined;
  const step = { values, whence, flags: isOfd ? LOCK_OFD : undefined };
  if (command !== 'GETLK') return change(call, { op: 'setlock', what, ...step }, command === 'SETLKW');
  if (!call.succeeded) return undefined;

  // The answer has overwritten the question, so the kernel is asked the weakest question that has that answer.
  const question = {
    op: 'getlock',
    fd: call.number(0),
    what: what === 'shared' ? 'exclusive' : 'shared',
    ...step,
  } as const;
  if (what === 'unlock') return { ...question, result: '0' };
  // Which of several shared locks is reported depends on the order of Linux's list.
  const doubts = what === 'shared' ? DOUBT.LINUX : undefined;
  return { ...question, result: `${pid} ${what} ${values.join(' ')}`, seeded: true, doubts };
};
