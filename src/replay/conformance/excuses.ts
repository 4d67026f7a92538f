// The reasons for which a difference between a recorded result and the kernel's is not held against the kernel.

import { sigmask, UNCATCHABLE } from '../../kernel/common/signals.ts';
import { DOUBT } from '../../workloads/trace/doubts.ts';
import type { Step } from '../../workloads/trace/step.ts';
import { isFailure, NEVER_RETURNS, returnsDescriptors, wordsOf } from './compare.ts';

export interface Difference {
  readonly step: Step;
  readonly recorded: string;
  readonly computed: string;
  /** The places of the words that differ. */
  readonly words: readonly number[];
}

/** What a difference is about. No doubt excuses an `impossible` one, such as a read of more bytes than it asked for. */
type Subject = 'name' | 'shorter' | 'longer' | 'mode' | 'permission' | 'error' | 'state' | 'descriptor' | 'impossible';

const ABOUT_FILES: readonly Subject[] = ['name', 'shorter', 'longer', 'mode', 'permission'];
const ANYTHING: readonly Subject[] = [...ABOUT_FILES, 'error', 'state'];

/** The doubts that a step may carry, with what each can explain. The first that fits is the reason. */
const DOUBTS: readonly [doubt: number, explains: readonly Subject[], reason: string][] = [
  [
    DOUBT.RACE,
    [...ABOUT_FILES, 'state'],
    "the call overlapped another thread's change, so the log does not tell their order",
  ],
  [DOUBT.GUESSED_RESULT, [...ANYTHING, 'descriptor'], 'the lines are torn, so the recorded result is a guess'],
  [DOUBT.SCHEDULE, ['state', 'error'], 'the result tells who was asleep at that moment, which the schedule decides'],
  [DOUBT.OUTSIDE, ANYTHING, 'a process, device or peer outside the log decided the result'],
  [
    DOUBT.OLD_NAME | DOUBT.OLD_DESTINATION,
    ['name', 'permission'],
    'the name is from before the log, which does not show its links, its owner or changes by others',
  ],
  [DOUBT.OLD_TAIL, ['longer'], 'the log does not show how long the file was before the workload wrote to it'],
  [DOUBT.OLD_SIZE, ['shorter', 'longer'], 'the size is from before the log, which does not show changes by others'],
  [DOUBT.OLD_MODE, ['mode', 'permission'], 'the mode may be from before the log'],
  [DOUBT.PRIVILEGE, ['permission'], "the log does not show the process's privileges"],
  [
    DOUBT.HIDDEN_CHANGE,
    ABOUT_FILES,
    'a call that the log hides, or that the kernel does not model, may have changed the file',
  ],
  [
    DOUBT.CUT_TEXT,
    ['shorter', 'longer', 'state', 'error'],
    "the log cuts a terminal's text short; strace's -s keeps more",
  ],
  [DOUBT.HIDDEN_MODES, ['shorter', 'longer', 'state', 'error'], "the log hides a terminal's modes or some of its text"],
  [DOUBT.LINUX, ANYTHING, 'the result depends on a detail of Linux that the kernel does not have'],
  [
    DOUBT.UNSEEN_THREAD,
    [...ANYTHING, 'descriptor'],
    'a thread that is not in the log may have changed the descriptors or other state of the process',
  ],
];

/** These errors come from the host's devices, quotas, mounts or memory, or from the contents of a program. */
const HOST_ERRORS = /^E(?:IO|NOMEM|NOBUFS|NFILE|BUSY|STALE|NOSYS|OPNOTSUPP|OVERFLOW|NOSPC|DQUOT|FBIG)$/;
const HOST_ERRORS_OF_CALLS =
  /^(?:(?:rename|link|mkdir) E(?:XDEV|MLINK)|access E(?:NOEXEC|2BIG)|(?:access|open|truncate) ETXTBSY)$/;

/** The calls for which Linux and 4.4BSD report the same state in different ways, as `op Linux's BSD's`. */
const SYNONYMS = new Set([
  'unlink EISDIR EPERM',
  'open ENXIO EOPNOTSUPP',
  'rename EEXIST ENOTEMPTY',
  'rename ENOTDIR ENOENT',
  'rmdir EEXIST ENOTEMPTY',
  'rmdir ENOTEMPTY EINVAL',
  'link EEXIST EPERM',
  'link ENOENT EPERM',
  'link ENOTDIR EPERM',
  'connect EINPROGRESS 0',
]);

/** Whether the kernel failed a call because the emulated machine has less memory, disk or table space than the host. */
export function ranOutOfRoom({ step, computed }: Difference): boolean {
  return /^E(?:NOMEM|NOSPC|NFILE|NOBUFS)$/.test(computed) || (computed === 'EAGAIN' && /fork$|^thread$/.test(step.op));
}

/** Linux cuts a write short at the limit on the size of files, and 4.4BSD refuses all of it. */
export const isCutAtLimit = ({ step: { op, args }, recorded, computed }: Difference): boolean =>
  op === 'write' && computed === 'EFBIG' && Number(recorded) > 0 && Number(recorded) < args.size;

/** Whether the call's own arguments rule out its recorded result, whatever state the process was in. */
export function isImpossible({ step: { op, args }, recorded }: Difference): boolean {
  if (isFailure(recorded)) return false;
  const [first, second] = wordsOf(recorded).map(Number);
  if (op === 'read' || op === 'write') return first > args.size;
  if (op === 'dup2') return first >= 0 && first !== args.to;
  if (op === 'fcntl') return args.what === 'dupfd' && first < args.to;
  if (op === 'pipe' || op === 'socketpair') return first === second;
  if (op === 'close') return args.fd < 0;
  if (op === 'umask') return first > 0o777;
  const isUncatchable = (sigmask(args.signal ?? 0) & UNCATCHABLE) !== 0;
  if (op === 'deliver') return isUncatchable && recorded === 'caught';
  return op.endsWith('sigaction') && isUncatchable && args.action !== undefined;
}

function subjectsOf(difference: Difference): Subject[] {
  const { step, recorded, computed, words } = difference;
  const { op, args } = step;
  const hasFailure = isFailure(recorded) || isFailure(computed);
  const isTransfer = op === 'read' || op === 'write';
  // The workload's own calls decide which descriptors are open, but one may be open for only one direction.
  const isAboutDescriptors = hasFailure
    ? computed === 'EBADF' || (recorded === 'EBADF' && !isTransfer && !(step.doubts & DOUBT.LINUX))
    : returnsDescriptors(step);
  if (isImpossible(difference)) return ['impossible'];
  if (isAboutDescriptors) return ['descriptor'];
  if ([recorded, computed].some((result) => result === 'EACCES' || result === 'EPERM')) return ['permission'];
  const size = (at: number): Subject =>
    Number(wordsOf(recorded)[at]) > Number(wordsOf(computed)[at]) ? 'longer' : 'shorter';
  // The words of a stat's result are the kind, the size, the count of links and the mode.
  if (!hasFailure && op.endsWith('stat')) return words.map((at) => (at === 1 ? size(at) : at === 3 ? 'mode' : 'name'));
  if (!hasFailure && (op === 'read' || op === 'lseek')) return [size(0)];
  if (args.path && !isTransfer) return ['name'];
  return args.fd !== undefined && recorded !== 'EAGAIN' && (hasFailure || op === 'write') ? ['error'] : ['state'];
}

/** Linux passes the set-group-id bit down to new directories, and clears both set-id bits on a write or a chown. */
function differsInSetIdBits({ step, recorded, computed, words }: Difference): boolean {
  const [theirs, ours] = [recorded, computed].map((result) => Number.parseInt(wordsOf(result)[3], 8));
  const mayDiffer = (ours & 0o6000) | (recorded.startsWith('directory') ? 0o2000 : 0);
  return step.op.endsWith('stat') && words.length === 1 && words[0] === 3 && ((theirs ^ ours) & ~mayDiffer) === 0;
}

/** Returns the reason that excuses a difference, or undefined if it is a disagreement. */
export function excuseFor(difference: Difference): string | undefined {
  const { step, recorded, computed } = difference;
  if (computed === NEVER_RETURNS) return undefined;
  if (ranOutOfRoom(difference))
    return 'the emulated machine ran out of memory, disk or table space, and the host did not';
  if (SYNONYMS.has(`${step.op} ${recorded} ${computed}`) || differsInSetIdBits(difference))
    return 'Linux and 4.4BSD answer this call differently';
  if (isCutAtLimit(difference)) return 'Linux cuts a write short at the limit on file size, and 4.4BSD refuses it';
  const subjects = subjectsOf(difference);
  if (subjects.includes('impossible')) return undefined;
  const isHostError = HOST_ERRORS.test(recorded) || HOST_ERRORS_OF_CALLS.test(`${step.op} ${recorded}`);
  if (isHostError && !subjects.includes('descriptor'))
    return "the error came from the host's devices, mounts or memory";

  // If the kernel refused the source of a link or a rename, then doubts about the destination explain nothing.
  const refusedSource = /^E(?:NOENT|PERM|INVAL)$/.test(computed) && !isFailure(recorded);
  let doubts = refusedSource ? step.doubts & ~DOUBT.OLD_DESTINATION : step.doubts;
  // A thread's signal mask is its own.
  if (computed === 'blocked') doubts &= ~DOUBT.UNSEEN_THREAD;
  const reasons = subjects.map((subject) =>
    DOUBTS.find(([doubt, explains]) => doubts & doubt && explains.includes(subject)),
  );
  return reasons.includes(undefined) ? undefined : reasons[0]?.[2];
}
