// Follows the calls on epoll queues, and learns what a queue from before the log held.

import { EPOLLET, WAIT_FLAGS } from '../../../kernel/event/epoll.ts';
import { EPOLLIN, EPOLLOUT } from '../../../kernel/event/poll.ts';
import { ANY_SUCCESS } from '../../trace/outcome.ts';
import { errorOf } from '../../trace/step.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { linkQueueWait } from './epoll-waits.ts';
import { TracedQueue, type TracedRegistration } from './traced-queue.ts';
import type { WaitLinker } from './waits.ts';

export class EpollCalls {
  private readonly queues: TracedQueue[] = [];
  /** The queues that each first process began with, by descriptor. */
  private readonly inherited = new Map<object, Map<number, TracedQueue>>();

  constructor(
    private readonly linker: WaitLinker,
    private readonly isPartialLog: boolean,
  ) {}

  create(hasUnknown = this.isPartialLog): TracedQueue {
    const queue = new TracedQueue(hasUnknown, this.linker);
    this.queues.push(queue);
    return queue;
  }

  follow(node: CallNode, call: TracedCall, table: DescriptorTable): void {
    const { op, fd = -1, result } = call;
    const queue = this.queueAt(fd, table, result !== 'EBADF' && result !== 'EINVAL');
    if (!queue && !table.isModelled(fd)) node.leaveUnmodelled();
    else if (op === 'epollctl') this.control(node, call, table, queue);
    else if (queue && !errorOf(call)) {
      if (queue.hasUnknown) this.guessRegistrations(node, call, table, queue);
      queue.addWait(node);
    } else {
      node.inferResult(ANY_SUCCESS);
      node.revise({ durationNs: 0, flags: WAIT_FLAGS.WAIT_LISTED, mask: undefined });
    }
  }

  finish(): void {
    for (const queue of this.queues)
      for (const wait of queue.waits.toSorted((a, b) => a.node.exitIndex - b.node.exitIndex))
        linkQueueWait(queue, wait, this.linker);
  }

  /** `isShown` says that the call shows the descriptor to be a queue, which may be one from before the log. */
  private queueAt(fd: number, table: DescriptorTable, isShown: boolean): TracedQueue | undefined {
    const readiness = table.objectAt(fd)?.readiness;
    if (readiness instanceof TracedQueue) return readiness;
    if (table.entries.has(fd) || !table.isOpen(fd)) return undefined;
    const { inherited } = table.process;
    const queues = this.inherited.get(inherited) ?? new Map<number, TracedQueue>();
    this.inherited.set(inherited, queues);
    if (isShown && !queues.has(fd)) {
      queues.set(fd, this.create(true));
      inherited.thread.setUp.assume({ op: 'epollcreate', to: fd });
    }
    return queues.get(fd);
  }

  /**
   * Most programs register a descriptor with its number as the data, and libuv may do so through io_uring, unseen. So an
   * event with the number of a descriptor that is not known to be registered is taken to be that one's.
   */
  private guessRegistrations(node: CallNode, call: TracedCall, table: DescriptorTable, queue: TracedQueue): void {
    for (const [data] of call.events ?? []) {
      const fd = Number(data);
      const object = table.objectAt(fd);
      if (!object || object.handle || !table.isModelled(fd) || queue.find(fd, object) || queue.isGiven(data)) continue;
      const prelude = node.ensurePrelude();
      prelude.assume({ op: 'epollctl', fd: call.fd, what: 'add', to: fd, flags: EPOLLIN | EPOLLOUT });
      table.noteUse(fd, node);
      // It may be edge triggered, so what it does not report is no evidence, and an old event is not a new one.
      queue.add({ node: prelude, fd, object, flags: EPOLLIN | EPOLLOUT | EPOLLET }, data);
    }
  }

  private control(node: CallNode, call: TracedCall, table: DescriptorTable, queue: TracedQueue | undefined): void {
    const { fd, what, to = -1, flags = 0, result, eventData = '' } = call;
    if (!table.entries.has(to)) node.markSeeded();
    table.learn(to, result !== 'EBADF');
    table.noteUse(to, node);
    // Only Linux knows whether an object of the world outside can be watched, and whether it is a queue.
    if (!table.isModelled(to) && /^E(?:PERM|LOOP)$/.test(result ?? '')) node.leaveUnmodelled();
    if (!queue) return;
    queue.controllers.add(node.thread);
    node.dependsOn(queue.lastControls.get(to));
    queue.lastControls.set(to, node);

    const object = table.objectAt(to);
    const old = queue.find(to, object);
    if (queue.hasUnknown && !old) {
      const existed = what === 'add' ? result === 'EEXIST' : result === '0';
      const isGone = what === 'add' ? result === '0' : result === 'ENOENT';
      if (existed || isGone) node.markSeeded();
      if (existed) node.assume({ op: 'epollctl', fd, what: 'add', to });
    } else if (queue.hasUnknown && result === (what === 'add' ? '0' : 'ENOENT')) {
      node.assume({ op: 'epollctl', fd, what: 'del', to });
      node.markSeeded();
      queue.end(old as TracedRegistration, node);
    }
    if (errorOf(call)) return;
    if (old) queue.end(old, node);
    if (what !== 'del') queue.add({ node, fd: to, object, flags }, eventData);
  }
}
