// Compares a recorded result with the one that the kernel computed. Both are text: see workloads/trace/outcome.ts.

import { ANY_SUCCESS } from '../../workloads/trace/outcome.ts';
import { errorOf, type Step } from '../../workloads/trace/step.ts';
import { PID_LIMIT } from '../../workloads/trace/threads.ts';
import { expectedEvents } from './events.ts';

/** The computed result of a call that the kernel would never have finished. */
export const NEVER_RETURNS = 'waits for ever';

const RETURNS_PID = /^(?:wait|getp?pid|gettid|getpgid|getsid|getlock|setsid)$/;

export const isFailure = (result: string): boolean => errorOf({ result }) !== undefined || result === NEVER_RETURNS;

/** A set of signals counts as one word. */
export const wordsOf = (result: string): string[] => result.match(/\[[^\]]*\]|\S+/g) ?? [];

/** The words of a stat's result that come before the owner and the times. */
const SHORT_STATUS_WORDS = 4;

/** Leaves out a file's owner and times, unless the recorded result gives them. No log does, and nor did the first release. */
export function comparedPart({ op, result = '' }: Step, computed: string): string {
  const isShort = (op === 'stat' || op === 'fstat') && result.split(' ').length <= SHORT_STATUS_WORDS;
  return isShort ? computed.split(' ', SHORT_STATUS_WORDS).join(' ') : computed;
}

export const returnsDescriptors = ({ op, args }: Step): boolean =>
  /^(?:open|openpt|openpeer|memfd|dup|pipe|socket|accept|socketpair|epollcreate|eventfd|timerfd|kqueue|pidfd)$/.test(
    op,
  ) ||
  (op === 'signalfd' && args.fd < 0) ||
  (op === 'fcntl' && args.what === 'dupfd');

/** The part of a step's recorded result that the kernel is asked about. */
export function expectedOf(step: Step, recorded: string): string {
  if (isFailure(recorded)) return recorded;
  // Linux's calls return the signal or a count of bytes, and the kernel's call in their place does not.
  if (step.op === 'sigtake') return ANY_SUCCESS;
  // A result need not mention a core image, nor the counts of resource usage after the first nine.
  if (step.op === 'wait' && / killed \w+$/.test(recorded)) return `${recorded} ${ANY_SUCCESS}`;
  if (step.op === 'getrusage' && /^(?:\S+ ){8}[^\s.]\S*$/.test(recorded)) return `${recorded} ${ANY_SUCCESS}`;
  return step.op === 'select' || step.op === 'epollwait' ? expectedEvents(step, wordsOf(recorded)) : recorded;
}

/** Returns the places of the words in which two results differ. A failure differs from any other result at the first. */
export function differingWords({ op }: Step, expected: string, computed: string): number[] {
  if (expected === computed) return [];
  if (isFailure(expected) || isFailure(computed)) return [0];
  const [ours, theirs] = [wordsOf(computed), wordsOf(expected)];
  // Where Linux used a pid again, the kernel has a larger id in its place.
  if (RETURNS_PID.test(op) && Number(theirs[0]) < PID_LIMIT) ours[0] = String(Number(ours[0]) % PID_LIMIT);
  const length = theirs.at(-1) === ANY_SUCCESS ? theirs.length - 1 : Math.max(ours.length, theirs.length);
  return Array.from({ length }, (_, at) => at).filter((at) => theirs[at] !== '?' && theirs[at] !== ours[at]);
}
