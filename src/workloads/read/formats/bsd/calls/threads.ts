// The calls with which each BSD creates threads and puts them to sleep. A sleep and its wake become a futex's.

import { FUTEX_WORD_BYTES } from '../../../../../kernel/futex/calls.ts';
import { ANY_SUCCESS } from '../../../../trace/outcome.ts';
import { type BsdCall, bsdTimeNs } from './call.ts';
import { type BsdCallTable, type BsdStep, type BsdTranslation, unmodelledWait } from './step.ts';

/** The operations of _umtx_op that a log may show by number. */
const UMTX_OPERATIONS = {
  2: 'WAIT',
  3: 'WAKE',
  5: 'MUTEX_LOCK',
  6: 'MUTEX_UNLOCK',
  8: 'CV_WAIT',
  9: 'CV_SIGNAL',
  10: 'CV_BROADCAST',
  11: 'WAIT_UINT',
  12: 'RW_RDLOCK',
  13: 'RW_WRLOCK',
  14: 'RW_UNLOCK',
  15: 'WAIT_UINT_PRIVATE',
  16: 'WAKE_PRIVATE',
  17: 'MUTEX_WAIT',
  18: 'MUTEX_WAKE',
  19: 'SEM_WAIT',
  20: 'SEM_WAKE',
  22: 'MUTEX_WAKE2',
  23: 'SEM2_WAIT',
  24: 'SEM2_WAKE',
};
const UMTX_WAITS = /^(?:WAIT|\w+_(?:WAIT|LOCK|RDLOCK|WRLOCK)$)/;
const UMTX_WAKES = /^(?:WAKE|\w+_(?:WAKE2?|UNLOCK|SIGNAL|BROADCAST)$)/;
const EVERY_WAITER = 2 ** 31 - 1;

/** NetBSD parks a thread by its id. These made-up addresses, for its sleep and its exit, are in the unmapped first pages. */
const parkingWord = (tid: number): number => 2 * FUTEX_WORD_BYTES * tid;
const exitWord = (tid: number): number => parkingWord(tid) + FUTEX_WORD_BYTES;

const isWord = (address: number): boolean => Number.isSafeInteger(address) && address % FUTEX_WORD_BYTES === 0;

/** Whether only the caller's own process can reach the word. */
const isPrivate = ({ name, args }: BsdCall): boolean =>
  /^(?:thr|lwp_)/.test(name) ||
  (args[1]?.includes('PRIVATE') ?? false) ||
  (name === 'umtx_op' && /^(?:1[56]|0xf|0x10)$/.test(args[1]));

/** BSD's waits return zero for a word that has changed, as for a wake. A wait that timed out keeps its recorded length. */
function sleepOn(call: BsdCall, address: number, durationNs?: number): BsdStep | undefined {
  const result = call.outcome;
  if (!isWord(address) || !/^(?:0|ETIMEDOUT|EAGAIN|EINTR|ERESTART)$/.test(result)) return unmodelledWait(call);
  const deadline = result === 'ETIMEDOUT' && durationNs === undefined ? ({ clock: 'monotonic' } as const) : undefined;
  return { op: 'futexwait', address, isPrivateFutex: isPrivate(call), value: 0, durationNs, deadline, result };
}

/** Only a futex tells how many it woke. */
function wake(call: BsdCall, address: number, count: number, result = ANY_SUCCESS): BsdStep | undefined {
  const step = {
    op: 'futexwake',
    address,
    isPrivateFutex: isPrivate(call),
    count: count > 0 ? count : EVERY_WAITER,
    result,
  } as const;
  return call.succeeded && isWord(address) ? step : undefined;
}

const umtxOperation: BsdTranslation = (call) => {
  const operation = /UMTX_OP_([A-Z]\w*)/.exec(call.args[1] ?? '')?.[1] ?? call.constant(1, UMTX_OPERATIONS);
  const address = call.long(0);
  if (UMTX_WAKES.test(operation))
    return wake(call, address, operation.startsWith('WAKE') ? call.int(2) : /BROADCAST|RW/.test(operation) ? 0 : 1);
  if (!UMTX_WAITS.test(operation)) return undefined;
  const step = sleepOn(call, address);
  // A join waits on the word that holds the thread's id.
  return step && operation === 'WAIT' ? { ...step, joinedTid: call.int(2) } : step;
};

/** OpenBSD's futex has three operations: 1 waits, 2 wakes and 3 requeues. */
const futex: BsdTranslation = (call) => {
  const operation =
    /FUTEX_(WAIT|WAKE|REQUEUE)/.exec(call.args[1] ?? '')?.[1] ?? ['', 'WAIT', 'WAKE', 'REQUEUE'][call.int(1) & 0x7f];
  if (operation === 'WAIT') return sleepOn(call, call.long(0), bsdTimeNs(call.struct(3, 'timespec')));
  const step = wake(call, call.long(0), call.int(2), call.outcome);
  if (operation !== 'REQUEUE') return operation === 'WAKE' ? step : undefined;
  const moved = { newAddress: call.long(4), newCount: call.int(3) >= 0 ? call.int(3) : EVERY_WAITER };
  return step && isWord(moved.newAddress) ? { ...step, op: 'futexrequeue', ...moved } : undefined;
};

export const BSD_THREAD_CALLS: BsdCallTable = {
  // Only OpenBSD returns the new thread's id. The others are matched with their threads later.
  'thr_new thr_create lwp_create tfork': (call) =>
    call.succeeded ? { op: 'thread', child: call.value || undefined, result: ANY_SUCCESS } : undefined,
  'thr_exit threxit lwp_exit': () => ({ op: 'threadexit', status: 0 }),
  'thr_self getthrid lwp_self lwp_gettid': () => ({ op: 'gettid', result: ANY_SUCCESS }),
  umtx_op: umtxOperation,
  futex,
  'thrsleep umtx_sleep': (call) => (call.errno === 'EAGAIN' ? unmodelledWait(call) : sleepOn(call, call.long(0))),
  'thrwakeup umtx_wakeup': (call) => wake(call, call.long(0), call.int(1)),
  lwp_park: (call) => sleepOn(call, parkingWord(call.tid ?? Number.NaN)),
  lwp_unpark: (call) => wake(call, parkingWord(call.int(0)), 1),
  lwp_wait(call) {
    const step = sleepOn(call, exitWord(call.int(0)));
    return step && { ...step, joinedTid: call.int(0) };
  },
};
