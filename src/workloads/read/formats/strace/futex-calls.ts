import type { CallTable } from './translation.ts';

export const FUTEX_CALLS: CallTable = {
  futex(call) {
    const waits = /WAIT|LOCK_PI/.test(call.args[1] ?? '') && !/UNLOCK/.test(call.args[1]) && call.errno !== 'EAGAIN';
    const wakes = /WAKE|REQUEUE|UNLOCK/.test(call.args[1] ?? '') && !waits;
    const futex = call.succeeded && (waits || wakes) ? call.args[0] : undefined;
    return { op: 'other', what: 'futex', waits, wakesFutex: wakes, futex };
  },
};
