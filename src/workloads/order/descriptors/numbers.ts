// Linux gives out the lowest free descriptor. This explains the numbers that an open passed over, and those that a log hides.

import { O_CLOEXEC } from '../../../kernel/descriptor/file.ts';
import { errorOf } from '../../trace/step.ts';
import { AccessOrder } from '../access-order.ts';
import type { CallNode, OrderNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { DescriptorTable } from './table.ts';

/** How many calls after an open are searched for the first use of its descriptor. */
const USE_CALLS = 200;

/**
 * The `hiddenFds` of a message that the log hides altogether, where the calls after it show how many it brought. It is
 * one more than Linux lets a message pass.
 */
export const ANY_COUNT = 254;

/** The thread's calls after this one, as far as they are searched. */
export function* callsAfter(start: CallNode): Generator<TracedCall> {
  for (let node = start.next, left = USE_CALLS; node && left > 0; node = node.next, left--)
    if (node.call) yield node.call;
}

/**
 * Whether the thread goes on as if it had `fd`, before it uses or opens any of the descriptors in `gap`. It shows that
 * by using `fd`, or by an open that passes over both.
 */
export function isUsedNext(open: CallNode, fd: number, gap: readonly number[]): boolean {
  for (const call of callsAfter(open)) {
    const { newFds = [] } = call;
    const used = [call.fd, call.op === 'epollctl' ? call.to : undefined, ...(call.reads ?? [])];
    if (used.includes(fd)) return call.result !== 'EBADF' || !gap.includes(fd);
    if (call.hiddenFds && gap.includes(fd)) return false;
    if ([...used, ...newFds].some((each) => gap.includes(each ?? -1))) return false;
    if (gap.length > 0 && call.op !== 'fcntl' && newFds.some((each) => each > fd)) return true;
  }
  return false;
}

/** Takes the descriptors that the log hides to be the lowest free ones. Those of a message belong to the world outside. */
export function inferHiddenFds(node: CallNode, { op, hiddenFds = 0, flags = 0 }: TracedCall, table: DescriptorTable) {
  const newFds: number[] = [];
  for (let fd = table.lowestFree; newFds.length < hiddenFds; fd++) {
    if (!table.isFree(fd)) continue;
    if (hiddenFds === ANY_COUNT && !isUsedNext(node, fd, [fd])) break;
    newFds.push(fd);
  }
  node.markSeeded();
  if (op !== 'read') {
    node.revise({ newFds });
    return;
  }
  for (const fd of newFds) {
    table.learn(fd, false);
    node.assume({ op: 'open', to: fd, flags: flags & O_CLOEXEC });
    table.set(fd, { object: { flagOrder: new AccessOrder() }, closeOnExec: (flags & O_CLOEXEC) !== 0 }, node);
  }
  node.revise({ flags: flags & ~O_CLOEXEC });
}

interface Reservation {
  /** The index of the first call that began after the number had been given back. */
  readonly endIndex: number;
  /** The number, once another thread's open has passed over it. */
  fd?: number;
}

/**
 * Linux takes a number at the start of an accept or an open, and gives it back if the call fails. The log shows that
 * only in the numbers that other threads get meanwhile, so their opens hold it in the kernel and give it back.
 */
export class Reservations {
  private readonly byTable = new WeakMap<DescriptorTable, Reservation[]>();

  /** Notes a call if it holds a number and then returns none. */
  follow(node: CallNode, table: DescriptorTable): void {
    if (!table.isShared) return;
    const { call, index, exitIndex } = node;
    // An exec ends the other threads, and closes what was held for them.
    if (call?.op === 'exec') this.byTable.delete(table);
    const isOpener = call?.op === 'accept' || call?.op === 'open';
    if (call ? !isOpener || !(errorOf(call) || call.interrupted) : !node.isAccept) return;
    const others = this.byTable.get(table)?.filter(({ fd, endIndex }) => fd !== undefined || endIndex > index) ?? [];
    this.byTable.set(table, [...others, { endIndex: call ? exitIndex : Number.POSITIVE_INFINITY }]);
  }

  /** Gives back the numbers that were free again when `node` opened `fds`. The steps for that go to `place`. */
  release(node: CallNode, fds: readonly number[], table: DescriptorTable, place: OrderNode = node): void {
    const all = this.byTable.get(table);
    if (!all) return;
    const isOver = ({ fd = -1, endIndex }: Reservation): boolean => endIndex <= node.index || fds.includes(fd);
    for (const { fd } of all.filter(isOver))
      if (fd !== undefined && !table.isOpen(fd)) place.assume({ op: 'close', fd });
    const left = all.filter((each) => !isOver(each));
    if (left.length > 0) this.byTable.set(table, left);
    else this.byTable.delete(table);
  }

  /** Holds the free numbers from `least` up that `node` passed over, as far as other calls can have had them. */
  hold(node: CallNode, fds: readonly number[], table: DescriptorTable, least: number): void {
    const all = this.byTable.get(table);
    if (!all) return;
    for (let fd = Math.max(least, table.lowestFree); fd < Math.max(...fds); fd++) {
      if (fds.includes(fd) || !table.isFree(fd)) continue;
      // In a process that was running before the log, a number that has not been seen is more likely inherited.
      if (table.isOpen(fd) === undefined && !table.process.inherited.beginsWithExec) continue;
      const reservation = all.find((each) => each.fd === fd) ?? all.find((each) => each.fd === undefined);
      if (!reservation) return;
      node.markSeeded();
      if (reservation.fd === undefined) node.assume({ op: 'open', to: fd, flags: O_CLOEXEC });
      reservation.fd = fd;
      table.learn(fd, false);
    }
  }
}
