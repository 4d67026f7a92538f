import type { CallLog } from '../call-log.ts';
import type { CallNode } from '../graph.ts';
import type { DescriptorTable } from './table.ts';

/** How many calls that have yet to begin are searched for another open with the same number. */
const LOOK_AHEAD = 200;

/**
 * Finds an order for the opens and closes of threads that overlap in time. Each took effect at some moment between its
 * start and its return, and the numbers that the opens gave tell when. So an open goes as soon as its number is the
 * lowest free one, and a close goes as late as it can.
 */
export class OverlapResolver {
  private readonly held = new Map<CallNode, DescriptorTable>();
  /** The index of the next call to begin. */
  private nextIndex = 0;

  /** `visit` is called for each call that was held, when its turn comes. */
  constructor(
    private readonly log: CallLog,
    private readonly tableOf: (node: CallNode) => DescriptorTable | undefined,
    private readonly visit: (node: CallNode) => void,
  ) {}

  /** Holds a call back if it changes a table that threads share, or receives descriptors. Returns whether it did so. */
  hold(node: CallNode): boolean {
    const { call } = node;
    // A fork that gives a pidfd may be held, and its child cannot be followed before it.
    if (this.held.size > 0 && node.id === node.thread.first?.id)
      for (const other of this.held.keys()) if (other.id === node.thread.creation?.id) this.releaseNow(other);
    const table = this.tableOf(node);
    const changesTable = call?.newFds !== undefined || (call?.op === 'close' && call.result !== 'EBADF');
    if (!table || !changesTable || !(table.isShared || call?.op === 'recvmsg')) return false;
    this.held.set(node, table);
    return true;
  }

  /** Releases the calls that must have taken effect before the call at `index` began, and those that safely can have. */
  releaseBefore(index: number): void {
    if (this.held.size === 0) return;
    this.nextIndex = index;
    this.releaseFittingOpens();
    const due = [...this.held.keys()].filter((node) => node.exitIndex <= index);
    for (const node of due.sort((a, b) => a.exitIndex - b.exitIndex)) this.releaseNow(node);
  }

  private releaseFittingOpens(): void {
    for (const [node, table] of this.held) {
      const fds = node.call?.newFds;
      if (!fds || fds.some((fd) => table.isOpen(fd)) || this.freeBelow(node, table).length > 0) continue;
      // What a message passed is only known once its send has been seen.
      if (node.call?.op === 'recvmsg' || this.isOvertaken(node, table)) continue;
      this.held.delete(node);
      this.visit(node);
      this.releaseFittingOpens();
      return;
    }
  }

  /** Whether another open, held or yet to begin, gives one of the same numbers and returns first. */
  private isOvertaken(node: CallNode, table: DescriptorTable): boolean {
    const coming = this.log.calls(this.nextIndex, Math.min(node.exitIndex, this.nextIndex + LOOK_AHEAD));
    return [...this.held.keys(), ...coming].some(
      (other) =>
        other.exitIndex < node.exitIndex &&
        other.call?.newFds?.some((fd) => node.call?.newFds?.includes(fd)) &&
        this.tableOf(other) === table,
    );
  }

  /** Releases a call, after the closes that free its numbers and the opens that take the numbers that it passed over. */
  private releaseNow(node: CallNode): void {
    const table = this.held.get(node);
    if (!table) return;
    this.held.delete(node);
    for (const fd of node.call?.newFds ?? []) {
      const close = table.isOpen(fd) && this.heldIn(table).find(({ call }) => call?.op === 'close' && call.fd === fd);
      if (close) this.releaseNow(close);
    }
    for (const fd of this.freeBelow(node, table)) {
      const opens = this.heldIn(table).filter(({ call }) => call?.newFds?.includes(fd));
      if (opens.length > 0 && !table.isOpen(fd)) this.releaseNow(opens.sort((a, b) => a.exitIndex - b.exitIndex)[0]);
    }
    this.visit(node);
    this.releaseFittingOpens();
  }

  private heldIn(table: DescriptorTable): CallNode[] {
    return [...this.held].flatMap(([node, itsTable]) => (itsTable === table ? [node] : []));
  }

  /** The free numbers that an open passed over. It stops counting at more than the held calls could take. */
  private freeBelow({ call }: CallNode, table: DescriptorTable): number[] {
    const fds = call?.newFds ?? [];
    const free: number[] = [];
    for (
      let fd = Math.max(table.lowestFree, call?.to ?? 0);
      fd < Math.max(...fds) && free.length <= this.held.size;
      fd++
    ) {
      if (!fds.includes(fd) && table.isFree(fd)) free.push(fd);
    }
    return free;
  }
}
