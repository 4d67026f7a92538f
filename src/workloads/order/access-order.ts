import { DOUBT } from '../trace/doubts.ts';
import { CallNode, OrderNode } from './graph.ts';

/**
 * Keeps the recorded order among the calls that use one piece of state, as a readers-writer lock would. A write waits
 * for all earlier reads and writes. A read waits only for the last write, so reads may pass each other.
 */
export class AccessOrder {
  /** The id of each thread's latest read since the last write, by the thread's number. */
  protected readers: Map<number, number> | undefined = undefined;

  constructor(protected writer?: OrderNode) {}

  /** Later calls wait for `effect`, which a call that takes effect long before it returns can give. */
  read(node: OrderNode, effect = node): void {
    const { number } = node.thread;
    this.readers ??= new Map();
    if (!this.readers.has(number)) node.dependsOn(this.writer);
    this.readers.set(number, effect.id);
  }

  write(node: OrderNode, effect = node): void {
    node.dependsOn(this.writer);
    for (const [number, id] of this.readers ?? [])
      if (number !== node.thread.number) node.dependsOn(new OrderNode(node.graph, id));
    this.writer = effect;
    this.readers = undefined;
  }
}

/**
 * An order that also marks races. Calls are ordered by when they began, but two that overlap in time may have taken
 * effect in either order.
 */
export class RaceAwareOrder extends AccessOrder {
  /** The index of the first call that began after every write so far had returned. */
  private writesEnd = 0;

  override read(node: CallNode): void {
    this.markIfRacing(node);
    super.read(node);
  }

  override write(node: CallNode): void {
    const readers = Array.from(this.readers?.values() ?? [], (id) => new CallNode(node.graph, id));
    for (const earlier of this.writer instanceof CallNode ? [this.writer, ...readers] : readers) {
      if (!node.overlaps(earlier)) continue;
      earlier.addDoubts(DOUBT.RACE);
      node.addDoubts(DOUBT.RACE);
    }
    this.markIfRacing(node);
    this.writesEnd = Math.max(this.writesEnd, node.exitIndex);
    super.write(node);
  }

  private markIfRacing(node: CallNode): void {
    if (node.index < this.writesEnd && node.thread !== this.writer?.thread) node.addDoubts(DOUBT.RACE);
  }
}
