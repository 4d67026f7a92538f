// Linux's calls on an event queue. Its errors, and their order, follow epoll_ctl(2).

import type { Blocking } from '../common/sleep.ts';
import { type ArgumentValues, arg, type Errno, hasFlag, optional } from '../common/syscall.ts';
import { openObject } from '../descriptor/calls.ts';
import { O_CLOEXEC, type OpenFile } from '../descriptor/file.ts';
import { OpenVnode } from '../fs/open-vnode.ts';
import { setTemporaryMask } from '../signal/calls.ts';
import { deadlineNs, type EventContext, eventCall, queueAt } from './context.ts';
import { type FileEvent, ListedWait, listedEvents } from './listed-wait.ts';
import { EPOLLERR, EPOLLHUP, EPOLLRDHUP, EVENT_NAMES } from './poll.ts';
import { EventQueue, FileRegistration } from './queue.ts';

export const EPOLLET = 0x1_0000;
export const EPOLLONESHOT = 0x2_0000;
export const EPOLLEXCLUSIVE = 0x4_0000;
export const EPOLL_FLAGS = { ...EVENT_NAMES, EPOLLET, EPOLLONESHOT, EPOLLEXCLUSIVE };

export const WAIT_FLAGS = {
  /** The wait goes on until all the listed events have come. */
  WAIT_ALL: 1,
  /** The call is for the listed descriptors, even if there are none. */
  WAIT_LISTED: 2,
  /** The listed events stay in the queue. */
  WAIT_PEEK: 4,
};

/** Linux lets a chain of queues that watch each other have this many links: EP_MAX_NESTS. */
const MAX_NESTS = 4;
/** The size of a struct epoll_event on amd64. */
const EVENT_BYTES = 12;

const queuesBelow = ({ nested }: EventQueue): EventQueue[] => [...nested].map(({ file }) => file.object as EventQueue);
const queuesAbove = ({ file }: EventQueue): EventQueue[] =>
  [...(file.watchers ?? [])].flatMap((each) => (each instanceof FileRegistration ? [each.queue] : []));

/** The queues that are no, one, two and more links away from a queue. */
function levelsFrom(queue: EventQueue, next: (queue: EventQueue) => EventQueue[]): EventQueue[][] {
  const levels: EventQueue[][] = [];
  for (let level = [queue]; level.length > 0; level = [...new Set(level.flatMap(next))]) levels.push(level);
  return levels;
}

/** Whether watching `inner` from `outer` would make a cycle of queues, or too long a chain. */
export function nestsTooDeep(outer: EventQueue, { object: inner }: OpenFile): boolean {
  if (!(inner instanceof EventQueue)) return false;
  const below = levelsFrom(inner, queuesBelow);
  return below.flat().includes(outer) || below.length + levelsFrom(outer, queuesAbove).length - 1 > MAX_NESTS;
}

function configure(registration: FileRegistration, flags: number): 0 {
  registration.interest = flags | EPOLLHUP | EPOLLERR;
  registration.isEdgeTriggered = (flags & EPOLLET) !== 0;
  registration.isExclusive = (flags & EPOLLEXCLUSIVE) !== 0;
  registration.afterReport = flags & EPOLLONESHOT ? 'disable' : 'stay';
  registration.isEnabled = true;
  registration.queue.activate(registration);
  return 0;
}

const CONTROL_ARGS = {
  fd: arg.descriptor,
  what: arg.oneOf(['add', 'mod', 'del']),
  to: arg.descriptor,
  flags: optional(arg.flags(EPOLL_FLAGS)),
};

/** An addition needs the `address` of memory for its registration. Without one, it only looks for an error. */
function control(context: EventContext, args: ArgumentValues<typeof CONTROL_ARGS>, address?: number): 0 | Errno {
  const { fd, what, to, flags = 0 } = args;
  const file = context.process.files.get(to)?.file;
  const queue = queueAt(context, fd, 'epoll');
  if (!file || queue === 'EBADF') return 'EBADF';
  if (file.object instanceof OpenVnode) return 'EPERM';
  if (typeof queue === 'string' || queue.file === file) return 'EINVAL';
  const mayBeExclusive = what === 'add' && !(flags & (EPOLLONESHOT | EPOLLRDHUP) || file.object instanceof EventQueue);
  if (flags & EPOLLEXCLUSIVE && what !== 'del' && !mayBeExclusive) return 'EINVAL';
  const old = (queue.find(to) as FileRegistration[]).find((each) => each.file === file);
  if (what === 'add') {
    if (nestsTooDeep(queue, file)) return 'ELOOP';
    if (old || address === undefined) return old ? 'EEXIST' : 0;
    const registration = new FileRegistration(queue, to, address, file);
    queue.add(registration);
    return configure(registration, flags);
  }
  if (!old) return 'ENOENT';
  if (what === 'mod') return old.isExclusive ? 'EINVAL' : configure(old, flags);
  queue.remove(old);
  return 0;
}

const WAIT_ARGS = {
  fd: arg.descriptor,
  count: optional(arg.integer, Number.MAX_SAFE_INTEGER),
  durationNs: optional(arg.duration),
  mask: optional(arg.signalSet),
  flags: optional(arg.flags(WAIT_FLAGS)),
  reads: optional(arg.integers, []),
  writes: optional(arg.integers, []),
  hangups: optional(arg.integers, []),
  rearm: optional(arg.integers, []),
};

function* wait(queue: EventQueue, args: ArgumentValues<typeof WAIT_ARGS>, untilNs?: number) {
  for (const fd of args.rearm) for (const registration of queue.find(fd)) queue.activate(registration);
  const listed = listedEvents(args);
  if (listed.size === 0 && !args.flags)
    return yield* queue.wait(args.count, untilNs, (each) => ({ fd: each.key as number, events: each.poll() }));
  const listedWait = new ListedWait(queue, listed, hasFlag(args, WAIT_FLAGS.WAIT_ALL));
  if (!(yield* listedWait.sleep(untilNs))) return 'EINTR';
  return listedWait.collect(args.count, hasFlag(args, WAIT_FLAGS.WAIT_PEEK));
}

export const epollCalls = {
  /** `to` is the descriptor to use, for a queue that a workload began with. */
  epollcreate: eventCall(
    { flags: optional(arg.flags({ O_CLOEXEC })), to: optional(arg.descriptor, -1) },
    (context, args) => {
      const { host } = context;
      const create = (file: OpenFile, address: number) => new EventQueue(host, file, address, 'epoll');
      return openObject(context, host.structures.eventqueue, args, create);
    },
  ),

  /** Changes how the queue at `fd` watches the descriptor `to`. */
  epollctl: eventCall(CONTROL_ARGS, function* (context, args): Blocking<0 | Errno> {
    const result = control(context, args);
    if (result !== 0 || args.what !== 'add') return result;
    // Another thread may close or add either descriptor while this one sleeps for memory.
    const { knote } = context.host.structures;
    const address = yield* knote.allocate();
    const error = control(context, args, address);
    if (error) knote.free(address);
    return error;
  }),

  /**
   * Returns up to `count` events. The duration is the timeout, and a mask replaces the signal mask during the call.
   * `reads`, `writes` and `hangups` narrow the call to those events. The edge-triggered descriptors in `rearm` are
   * reported if they are ready, as they would be after a `mod`.
   */
  epollwait: eventCall(WAIT_ARGS, function* (context, args): Blocking<FileEvent[] | Errno> {
    const queue = args.count > 0 ? queueAt(context, args.fd, 'epoll') : 'EINVAL';
    if (typeof queue === 'string') return queue;
    setTemporaryMask(context, args.mask);
    const events = yield* queue.file.holdDuring(wait(queue, args, deadlineNs(context, args.durationNs)));
    if (typeof events !== 'string') context.host.cpu.copy(events.length * EVENT_BYTES);
    return events;
  }),
};
