// Follows which descriptor refers to which pipe, file or socket, and learns which descriptors were inherited.

import { SIG } from '../../../kernel/common/signals.ts';
import { O_CLOEXEC } from '../../../kernel/descriptor/file.ts';
import { MSG_OOB } from '../../../kernel/ipc/transfer.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { errorOf } from '../../trace/step.ts';
import { AccessOrder } from '../access-order.ts';
import { EventCalls } from '../events/calls.ts';
import type { CallNode } from '../graph.ts';
import type { SignalCalls } from '../signals/calls.ts';
import type { TracedCall } from '../traced-call.ts';
import { isUsedNext, Reservations } from './numbers.ts';
import { Stream } from './stream.ts';
import {
  type Descriptor,
  type DescriptorTable,
  Holders,
  MAX_GAP,
  markShared,
  type OpenObject,
  STANDARD_FILES,
} from './table.ts';
import { bytesOf } from './transfers.ts';
import { urgentQueryOf } from './urgent.ts';

/** What an open, a socket or an accept has made. */
export type NewObject = Omit<OpenObject, 'flagOrder'>;

function descriptorFor(object: NewObject, { flags = 0 }: TracedCall): Descriptor {
  return {
    object: { flagOrder: new AccessOrder(), holders: new Holders(), ...object },
    closeOnExec: (flags & O_CLOEXEC) !== 0,
  };
}

export class DescriptorCalls {
  /** The streams of pipes and socket pairs. Those of other sockets belong to sockets/. */
  private readonly streams: Stream[] = [];
  private readonly askedForUrgent = new Set<Stream>();
  readonly reservations = new Reservations();
  private readonly events = new EventCalls(this.log);

  constructor(
    private readonly log: { readonly isOrdered: boolean; readonly isPartial: boolean },
    private readonly signals: SignalCalls,
  ) {}

  /** `made` is what the call opened or received, if files/ or sockets/ follows that. */
  follow(node: CallNode, call: TracedCall, table: DescriptorTable, made: NewObject | NewObject[] | undefined): void {
    const { op, fd } = call;
    const urgentFd = urgentQueryOf(call);
    if (urgentFd !== undefined) {
      this.followUrgentQuery(node, urgentFd, table);
      return;
    }
    if (call.result === 'EFBIG' && node.call?.op !== 'other') this.signals.noteSent(node, table.process, SIG.XFSZ);
    const opened = made ?? this.events.open(call);
    if (opened) this.install(node, call, table, opened);
    else if (op === 'exec') {
      table.exec(node);
      // If the log shows no call of the new program, that may have used any descriptor that it was given.
      if (!node.next?.isSystemCall && !node.next?.next)
        for (const descriptor of table.entries.values()) markShared(descriptor?.object);
    } else if (op === 'closerange') this.closeRange(node, call, table);
    else if (fd !== undefined) this.use(node, call, table, fd);
    else if (call.newFds) this.open(node, call, table);
    this.events.follow(node, call, table);
  }

  finish(isOrdered: boolean): void {
    // A log that was filtered may show the reads of a pipe and none of its writes.
    if (this.log.isPartial) for (const stream of this.streams) stream.mayHideWrites ||= stream.writes.length === 0;
    for (const stream of this.streams) stream.link(isOrdered);
    for (const stream of this.askedForUrgent)
      if (!stream.isLinked) for (const node of stream.urgentQueries) node.leaveUnmodelled();
    this.events.finish();
  }

  private followUrgentQuery(node: CallNode, fd: number, table: DescriptorTable): void {
    const input = table.objectAt(fd)?.input;
    table.learn(fd, true);
    if (input?.kind === 'tcp' || input?.kind === 'local') {
      table.noteUse(fd, node);
      input.urgentQueries.push(node);
      this.askedForUrgent.add(input);
    } else node.leaveUnmodelled();
  }

  /** Opens a pipe, a socket pair or an object of the world outside. */
  private open(node: CallNode, call: TracedCall, table: DescriptorTable): void {
    const { op, reopenedFd: fd = -1 } = call;
    const newStream = (): Stream => {
      const stream = new Stream(call.keepsBoundaries ? 'packets' : op === 'pipe' ? 'pipe' : 'local');
      this.streams.push(stream);
      return stream;
    };
    let objects: NewObject[] = [{}];
    if (!table.leadsOutside(fd)) {
      // Opening a pipe by a path such as /dev/stdout comes to the same as a dup.
      node.revise({ op: 'fcntl', what: 'dupfd', fd });
      objects = [table.objectAt(fd) as OpenObject];
    } else if (op !== 'open') {
      const [forth, back] = [newStream(), op === 'pipe' ? undefined : newStream()];
      objects = [
        { input: forth, output: back },
        { input: back, output: forth },
      ];
    }
    this.assignFds(node, call, table, objects);
  }

  private install(node: CallNode, call: TracedCall, table: DescriptorTable, made: NewObject | NewObject[]): void {
    const objects = [made].flat();
    if (call.fd !== undefined) table.noteUse(call.fd, node);
    if ((call.op !== 'accept' && !(call.op === 'open' && objects[0].isFifo)) || !table.isShared) {
      this.assignFds(node, call, table, objects);
      return;
    }
    // Linux reserves a descriptor before an accept or an open waits, and the numbers that other threads get show that.
    const [fd] = call.newFds ?? [];
    this.reservations.release(node, [fd], table, node.ensurePrelude());
    node.ensurePrelude().assume({ op: 'open', to: fd });
    node.revise({ to: fd });
    node.markSeeded();
    table.learn(fd, false);
    table.set(fd, descriptorFor(objects[0], call), node.ensurePrelude());
    table.noteFill(fd, node);
  }

  /** Lower numbers that the call passed over were inherited, provided that the program goes on to use the new one. */
  private assignFds(node: CallNode, call: TracedCall, table: DescriptorTable, objects: NewObject[], least = 0): void {
    const fds = call.newFds ?? [];
    const highest = Math.max(...fds);
    this.reservations.release(node, fds, table);
    this.reservations.hold(node, fds, table, least);
    const gap: number[] = [];
    for (let fd = Math.max(least, table.lowestUnknown); fd < highest && gap.length <= MAX_GAP; fd++) {
      if (!fds.includes(fd) && table.isOpen(fd) === undefined) gap.push(fd);
    }
    // A process that was running before the log may have had any descriptors.
    const wasInherited =
      gap.length > 0 &&
      gap.length <= MAX_GAP &&
      (!table.process.inherited.beginsWithExec || isUsedNext(node, highest, gap));
    for (const fd of gap) table.learn(fd, wasInherited);
    if (table.hasInheritedBetween(Math.max(least, STANDARD_FILES), highest)) node.markSeeded();
    for (let fd = least; fd < Math.min(highest, STANDARD_FILES); fd++) if (!fds.includes(fd)) table.learn(fd, true);
    for (const [index, fd] of fds.entries()) {
      if (fd < STANDARD_FILES && table.isOpen(fd) === undefined) node.markSeeded();
      table.learn(fd, fd < STANDARD_FILES && !isUsedNext(node, fd, []));
      table.set(fd, descriptorFor(objects[index], call), node);
    }
  }

  private use(node: CallNode, call: TracedCall, table: DescriptorTable, fd: number): void {
    const { op, to = -1, what, result } = call;
    const known = table.objectAt(fd);
    const isInherited = !table.entries.has(fd);
    // A read or a write may also give EBADF because the descriptor is only open the other way.
    const isTransfer = op === 'read' || op === 'write';
    table.learn(fd, result !== 'EBADF' || (isTransfer && fd < STANDARD_FILES));
    if (isInherited) node.markSeeded();
    if (node.call?.op !== 'other') table.noteUse(fd, node);
    if (table.isOpen(fd) === false && result === 'EBADF') return;

    const object = known ?? { flagOrder: new AccessOrder() };
    if (call.outputFd !== undefined)
      for (const stream of [object.input, table.objectAt(call.outputFd)?.output]) if (stream) stream.isShared = true;
    if (isTransfer) this.transfer(node, call, table, object);
    else if (op === 'close' && result !== 'EBADF') table.set(fd, null, node);
    else if (what === 'getfl') {
      if (table.isModelled(fd)) object.flagOrder.read(node);
      else node.leaveResultOutside();
    } else if (what === 'getfd' && isInherited && !table.process.inherited.beginsWithExec)
      node.addDoubts(DOUBT.OUTSIDE);
    else if (op === 'shutdown') this.shutdown(node, call, object, table.isModelled(fd));
    else if (errorOf(call)) return;
    else if (op === 'dup2' && to !== fd) table.set(to, descriptorFor(object, call), node);
    else if (call.newFds && op === 'open') this.open(node, call, table);
    else if (call.newFds) this.assignFds(node, call, table, [object], Math.max(0, to));
    else if (what === 'setfd') table.set(fd, descriptorFor(object, call), node);
    else if (what === 'setfl') object.flagOrder.write(node);
  }

  private transfer(node: CallNode, call: TracedCall, table: DescriptorTable, object: OpenObject): void {
    const { op, fd = -1, result } = call;
    const stream = op === 'read' ? object.input : object.output;
    if (node.call?.op === 'other' || object.handle) return;
    // A pread or a pwrite of a stream gets no further than its seek.
    if (stream && call.offset !== undefined) node.revise({ op: 'lseek', values: [call.offset] });
    else if (stream) {
      (op === 'read' ? stream.reads : stream.writes).push(node);
      if (result === 'EAGAIN') object.flagOrder.read(node);
      if (result === 'EPIPE' && !object.socket) this.signals.noteSent(node, table.process, SIG.PIPE);
    } else if (!table.isModelled(fd)) {
      // The world outside decides how many bytes it gives or takes.
      node.revise({ size: bytesOf(node), flags: call.flags && call.flags & ~MSG_OOB });
      node.leaveResultOutside();
    }
  }

  private shutdown(node: CallNode, call: TracedCall, { input, output }: OpenObject, isModelled: boolean): void {
    if (!isModelled) node.leaveUnmodelled();
    if (!input || !output || node.call?.op === 'other' || errorOf(call)) return;
    if (call.what !== 'write') input.readShutdown ??= node;
    if (call.what !== 'read') {
      node.dependsOn(output.writes.at(-1));
      output.writeEnd.shutdown ??= node;
    }
    // A pair that keeps the boundaries of messages would drop its unread bytes, which Linux does not.
    if (input.kind !== 'packets') return;
    if (call.what === 'read') node.leaveUnmodelled();
    else node.revise({ what: 'write' });
  }

  private closeRange(node: CallNode, { fd = 0, to = -1, flags = 0 }: TracedCall, table: DescriptorTable): void {
    const last = to < 0 ? Number.POSITIVE_INFINITY : to;
    for (const [each, descriptor] of table.entries) {
      if (descriptor && each >= fd && each <= last)
        table.set(each, flags & O_CLOEXEC ? { ...descriptor, closeOnExec: true } : null, node);
    }
    if (!(flags & O_CLOEXEC)) table.closeInherited(fd, last);
  }
}
