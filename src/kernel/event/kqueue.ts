// BSD's calls on an event queue, after kqueue(2). A kevent call is one `kevent` for each change, and a `keventwait`.

import { SIGNAL_NAMES } from '../common/signals.ts';
import type { Blocking } from '../common/sleep.ts';
import { type ArgumentValues, arg, type Errno, hasFlag, optional } from '../common/syscall.ts';
import { openObject } from '../descriptor/calls.ts';
import { O_CLOEXEC, type OpenFile } from '../descriptor/file.ts';
import type { Process } from '../proc/process.ts';
import { deadlineNs, type EventContext, eventCall, queueAt } from './context.ts';
import { nestsTooDeep } from './epoll.ts';
import { DescriptorNote, ProcessNote, SignalNote, TimerNote, UserNote } from './filters.ts';
import { EPOLLERR, EPOLLHUP, EPOLLIN, EPOLLOUT, EPOLLRDHUP } from './poll.ts';
import { EventQueue, type Registration } from './queue.ts';

export const KEVENT_FLAGS = {
  EV_ADD: 1,
  EV_DELETE: 2,
  EV_ENABLE: 4,
  EV_DISABLE: 8,
  EV_ONESHOT: 0x10,
  EV_CLEAR: 0x20,
  EV_DISPATCH: 0x80,
  NOTE_TRIGGER: 0x100,
};
const { EV_ADD, EV_DELETE, EV_ENABLE, EV_DISABLE, EV_ONESHOT, EV_CLEAR, EV_DISPATCH, NOTE_TRIGGER } = KEVENT_FLAGS;

/** The size of a struct kevent with two words of 64 bits for its identifier and data, and a pointer. */
const EVENT_BYTES = 32;
const ENDED = EPOLLHUP | EPOLLERR;
const INTERESTS = { read: EPOLLIN | EPOLLRDHUP | ENDED, write: EPOLLOUT | ENDED };

export interface KernelEvent {
  /** The filter and its identifier, such as `read:3`. */
  readonly name: string;
  /** EV_EOF. */
  readonly isAtEnd: boolean;
  /** How often a timer has expired, or a signal has been sent. */
  readonly count: number | undefined;
}

const CHANGE_ARGS = {
  fd: arg.descriptor,
  what: arg.oneOf(['read', 'write', 'timer', 'user', 'proc', 'signal']),
  target: arg.integer,
  flags: optional(arg.flags(KEVENT_FLAGS)),
  durationNs: optional(arg.duration),
};
type Change = ArgumentValues<typeof CHANGE_ARGS>;

const keyOf = ({ what, target }: Change): string => `${what}:${target}`;

const isCounting = (note: Registration): boolean => note instanceof TimerNote || note instanceof SignalNote;

function createNote({ process }: EventContext, queue: EventQueue, change: Change, address: number): Registration {
  const { what, target } = change;
  const { files, namespace } = process;
  const place = [queue, keyOf(change), address] as const;
  if (what === 'timer') return new TimerNote(...place);
  if (what === 'user') return new UserNote(...place);
  if (what === 'signal') return new SignalNote(...place).watch(process, target);
  if (what === 'proc') return new ProcessNote(...place).watch(namespace.processes.get(target) as Process);
  const note = new DescriptorNote(...place, files.get(target)?.file as OpenFile);
  return Object.assign(note, { fd: target, files, interest: INTERESTS[what] });
}

/** Returns the error for a source that cannot be watched, if it is one. */
function checkSource({ process }: EventContext, queue: EventQueue, change: Change): Errno | undefined {
  const { what, target } = change;
  const adds = hasFlag(change, EV_ADD);
  if (what === 'proc') return adds && !process.namespace.processes.has(target) ? 'ESRCH' : undefined;
  if (what === 'signal') return target < 1 || target > SIGNAL_NAMES.length ? 'EINVAL' : undefined;
  if (what === 'timer' || what === 'user') return undefined;
  const file = process.files.get(target)?.file;
  if (!file) return 'EBADF';
  return adds && nestsTooDeep(queue, file) ? 'EINVAL' : undefined;
}

/** Returns the registration that a change is for, if there is one yet. */
function findNote(context: EventContext, change: Change): Registration | Errno | undefined {
  const queue = queueAt(context, change.fd, 'kqueue');
  if (typeof queue === 'string') return queue;
  const error = checkSource(context, queue, change);
  if (error) return error;
  const note: Registration | undefined = queue.find(keyOf(change))[0];
  if (!(note instanceof DescriptorNote && note.isStale)) return note;
  queue.remove(note);
  return undefined;
}

function* addNote(context: EventContext, change: Change): Blocking<Registration | Errno> {
  const { knote } = context.host.structures;
  const address = yield* knote.allocate();
  // Another thread may have closed a descriptor, or made the same change, while this one slept for memory.
  const found = findNote(context, change);
  if (found) {
    knote.free(address);
    return found;
  }
  const note = createNote(context, queueAt(context, change.fd, 'kqueue') as EventQueue, change, address);
  note.isEdgeTriggered = hasFlag(change, EV_CLEAR) || isCounting(note);
  const isOnce = hasFlag(change, EV_ONESHOT) || note instanceof ProcessNote;
  note.afterReport = isOnce ? 'delete' : hasFlag(change, EV_DISPATCH) ? 'disable' : 'stay';
  note.queue.add(note);
  return note;
}

function describe(note: Registration): KernelEvent {
  const isAtEnd = note instanceof DescriptorNote && (note.poll() & (EPOLLRDHUP | ENDED)) !== 0;
  return { name: String(note.key), isAtEnd, count: isCounting(note) ? note.poll() : undefined };
}

export const kqueueCalls = {
  kqueue: eventCall({ flags: optional(arg.flags({ O_CLOEXEC })) }, (context, args) => {
    const { host } = context;
    const create = (file: OpenFile, address: number) => new EventQueue(host, file, address, 'kqueue');
    return openObject(context, host.structures.eventqueue, args, create);
  }),

  /** Makes one change. `what` is the filter, `target` its identifier, and the duration is the period of a timer. */
  kevent: eventCall(CHANGE_ARGS, function* (context, change): Blocking<0 | Errno> {
    const { flags = 0, durationNs = 0 } = change;
    const note = findNote(context, change) ?? (flags & EV_ADD ? yield* addNote(context, change) : 'ENOENT');
    if (typeof note === 'string') return note;
    if (flags & EV_DELETE) {
      note.queue.remove(note);
      return 0;
    }
    if (flags & (EV_ADD | EV_ENABLE | EV_DISABLE)) note.isEnabled = !(flags & EV_DISABLE);
    if (note instanceof UserNote && flags & NOTE_TRIGGER) note.isTriggered = true;
    if (note instanceof TimerNote && flags & EV_ADD)
      note.timer.set(deadlineNs(context, durationNs), note.afterReport === 'delete' ? 0 : durationNs);
    note.queue.activate(note);
    return 0;
  }),

  /** Returns up to `count` events. The duration is the timeout. */
  keventwait: eventCall(
    { fd: arg.descriptor, count: optional(arg.integer, Number.MAX_SAFE_INTEGER), durationNs: optional(arg.duration) },
    function* (context, { fd, count, durationNs }): Blocking<KernelEvent[] | Errno> {
      const queue = count < 0 ? 'EINVAL' : queueAt(context, fd, 'kqueue');
      if (typeof queue === 'string') return queue;
      if (count === 0) return [];
      const events = yield* queue.file.holdDuring(queue.wait(count, deadlineNs(context, durationNs), describe));
      if (typeof events !== 'string') context.host.cpu.copy(events.length * EVENT_BYTES);
      return events;
    },
  ),
};
