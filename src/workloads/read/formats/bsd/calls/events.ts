// BSD's calls that wait for several descriptors. Each becomes a select of what it watched, as far as the log shows that.

import { MS } from '../../../../../base/units.ts';
import { KEVENT_FLAGS } from '../../../../../kernel/event/kqueue.ts';
import { ANY_SUCCESS } from '../../../../trace/outcome.ts';
import type { StepSpec } from '../../../../trace/step.ts';
import { exceptionFound } from '../../strace/event-calls.ts';
import { type BsdCall, bsdTimeNs } from './call.ts';
import { type BsdCallTable, type BsdStep, type BsdTranslation, unmodelledWait } from './step.ts';

/** Descriptors for reading, and for writing. */
type Lists = readonly [reads: number[], writes: number[]];

const NONE: Lists = [[], []];
/** A range in OpenBSD's list of descriptors is not expanded beyond this. */
const MOST_DESCRIPTORS = 4096;
const POLLED = /(?:fd=|[{ ])(\d+)(?:\/|, events=)([^ ,}]+)(?:, revents=([^ }]+))?/g;
const KEVENT = /(?:ident=| |\{)(\w+),(?: filter=)?EVFILT_(\w+),(?: flags=)?([^,]*)/g;

function waitFor(call: BsdCall, watched: Lists, ready: Lists, durationNs: number | undefined): BsdStep {
  const result = ready.flat();
  return {
    op: 'select',
    reads: [...new Set([...ready[0], ...watched[0]])],
    writes: [...new Set([...ready[1], ...watched[1]])],
    durationNs,
    result: result.join(' ') || 'timeout',
    readyReads: ready[0].length,
    hidesEvents: result.length < call.value || undefined,
  };
}

/** Reads `{ 3 4 }`, or OpenBSD's `{ 3,5-8 }`. */
function setIn(text = ''): number[] {
  return [...text.matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: Math.min(MOST_DESCRIPTORS, Number(last) - Number(first) + 1) }, (_, at) => Number(first) + at),
  );
}

/** truss shows only what a call watched. If the call counts as many as that, then all were ready. */
const allIfCounted = (call: BsdCall, watched: Lists, count: number): Lists => (call.value === count ? watched : NONE);

/** OpenBSD shows each set that is not null twice: as it was given, and as it was returned. */
const select: BsdTranslation = (call) => {
  const given = [1, 2, 3].filter((index) => !call.isNull(index));
  const setAt = (index: number, skipped = 0) => setIn(call.struct(index, 'fd_set', given.indexOf(index) + skipped));
  const watched: Lists = [setAt(1), setAt(2)];
  const showsAnswers = call.structs('fd_set').length === 2 * given.length;
  const ready: Lists = showsAnswers
    ? [setAt(1, given.length), setAt(2, given.length)]
    : allIfCounted(call, watched, watched.flat().length + setAt(3).length);
  const exceptions = setAt(3, showsAnswers ? given.length : 0);
  const isOnlyException = showsAnswers || watched.flat().length === 0;
  if (isOnlyException && call.value === 1 && exceptions.length === 1) return exceptionFound(exceptions[0]);
  return waitFor(call, watched, ready, bsdTimeNs(call.struct(4, 'struct time')));
};

const poll: BsdTranslation = (call) => {
  const text = call.args[0]?.[0] === '{' ? call.args[0] : (call.structs('pollfd').at(-1) ?? '');
  const entries = [...text.matchAll(POLLED)];
  const having = (field: number, pattern: RegExp): number[] =>
    entries.filter((entry) => pattern.test(entry[field] ?? '')).map(([, fd]) => Number(fd));
  const watched: Lists = [having(2, /POLL(?:IN|RDNORM)/), having(2, /POLL(?:OUT|WRNORM)/)];
  // BSD's poll reports the end of a stream as readable, so a hang-up alone is left to the world outside.
  const ready: Lists = text.includes('revents=')
    ? [having(3, /POLL(?:IN|RDNORM)/), having(3, /POLL(?:OUT|WRNORM)/)]
    : allIfCounted(call, watched, watched.flat().length === entries.length ? entries.length : -1);
  const timeoutMs = call.name === 'poll' && call.int(2) >= 0 ? call.int(2) : undefined;
  return waitFor(
    call,
    watched,
    ready,
    timeoutMs === undefined ? bsdTimeNs(call.struct(2, 'timespec')) : timeoutMs * MS,
  );
};

/** The entries of a list of kevents that are about descriptors. An error or a receipt is no event. */
function descriptorEvents(text: string | undefined, fd: number): StepSpec[] {
  return [...(text ?? '').matchAll(KEVENT)].flatMap(([, ident, filter, names]) => {
    if (!/^(?:READ|WRITE)$/.test(filter) || !Number.isSafeInteger(Number(ident)) || names.includes('EV_ERROR'))
      return [];
    const flags = Object.entries(KEVENT_FLAGS).reduce(
      (all, [name, bit]) => (names.includes(name) ? all | bit : all),
      0,
    );
    return { op: 'kevent', fd, what: filter.toLowerCase(), target: Number(ident), flags };
  });
}

/** FreeBSD's kdump prints an empty list of changes, and OpenBSD's leaves it out. Both print the events last. */
const kevent: BsdTranslation = (call) => {
  const queue = call.int(0);
  const changes = call.int(2) > 0 ? descriptorEvents(call.struct(1, 'kevent'), queue) : [];
  if (call.int(4) === 0) return { op: 'keventwait', fd: queue, count: 0, result: ANY_SUCCESS, queue, changes };
  const lists = call.structs('kevent').slice(call.int(2) > 0 ? 1 : 0);
  const events = descriptorEvents(call.value > 0 ? (lists.at(-1) ?? call.args[3]) : '', queue);
  const targets = (filter: string) => events.filter(({ what }) => what === filter).map(({ target = 0 }) => target);
  const step = waitFor(call, NONE, [targets('read'), targets('write')], bsdTimeNs(call.struct(5, 'timespec')));
  // The call does not show what else the queue was watching, so only part of its result is checked.
  return { ...step, seeded: true, queue, changes };
};

const unlessFailed =
  (translation: BsdTranslation): BsdTranslation =>
  (call) =>
    call.succeeded ? translation(call) : unmodelledWait(call);

export const BSD_EVENT_CALLS: BsdCallTable = {
  'select pselect': unlessFailed(select),
  'poll ppoll pollts': unlessFailed(poll),
  kevent: unlessFailed(kevent),
};
