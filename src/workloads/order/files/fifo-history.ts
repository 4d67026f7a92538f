// Cuts the life of a FIFO into streams, each of which is followed as a pipe is. A stream ends when a reader has seen the
// end of the file, or when nobody has the FIFO open. The opens and closes keep just enough order for that to hold again.

import { errorOf } from '../../trace/step.ts';
import { AccessOrder } from '../access-order.ts';
import { bytesOf, Stream } from '../descriptors/stream.ts';
import type { CallNode, OrderNode, TracedThread } from '../graph.ts';
import { longestOf, type Opening, type Side } from './fifo-openings.ts';

/** What is known of one end while it stays open, and of the last time that it was left. */
class EndState {
  readonly openings = new Set<Opening>();
  /** The closes since it was last unused. */
  closes: OrderNode[] = [];
  /** The other end's transfers come after the open that ended its disuse. */
  reopened = new AccessOrder();
  /** Later opens come after the close that left it unused, or after the call that found it so. */
  left: { readonly node: OrderNode; readonly earlier: OrderNode[] } | undefined = undefined;
}

const isEndOfFile = ({ call }: CallNode): boolean => call?.result === '0' && call.size !== 0;

export class FifoHistory {
  readonly streams: Stream[] = [];
  /** The stream that each opening belongs to. It is undefined for a reader that lasts through several. */
  readonly streamOf = new Map<Opening, Stream | undefined>();
  /** It is set by anything that the log's own openings cannot explain. */
  isOutside = false;
  /** The orders that it needs. They are only added once it is known to be inside. */
  readonly orders: (() => void)[] = [];
  private readonly ends: Record<Side, EndState> = { read: new EndState(), write: new EndState() };
  private readonly lastWrites = new Map<TracedThread, CallNode>();
  private stream = new Stream('pipe');
  private endOfFile: CallNode | undefined = undefined;
  private bytes = 0;
  private isBroken = false;

  /** `refusals` are the opens that failed with ENXIO. The FIFO holds `capacity` bytes. */
  constructor(
    openings: readonly Opening[],
    refusals: readonly CallNode[],
    private readonly capacity: number,
  ) {
    const reads = openings.flatMap(({ input }) => input?.reads ?? []).sort((a, b) => a.exitIndex - b.exitIndex);
    const writes = openings.flatMap(({ output }) => output?.writes ?? []);
    const events: [place: number, happen: () => void][] = [];
    let nextRead = 0;
    const readWhile = (test: (read: CallNode) => boolean): void => {
      while (nextRead < reads.length && test(reads[nextRead])) this.read(reads[nextRead++]);
    };
    for (const opening of openings) {
      const { place, closePlace, output, close } = opening;
      // A read that found no writer came before this one's open, if it returned while this one was still open.
      const missedIt = (read: CallNode) => isEndOfFile(read) && read.index < place && read.exitIndex <= closePlace;
      events.push([place, () => readWhile((read) => !!output && this.isUnused('write') && missedIt(read))]);
      events.push([place, () => this.open(opening)]);
      if (close) events.push([closePlace, () => this.close(opening, close)]);
    }
    for (const node of writes) events.push([node.index, () => this.write(node)]);
    for (const node of refusals) events.push([node.index, () => this.refuse(node)]);
    for (const [place, happen] of events.sort((a, b) => a[0] - b[0])) {
      readWhile((read) => read.exitIndex <= place + 0.5 && read.index < place);
      happen();
    }
    readWhile(() => true);
    this.isOutside ||= this.bytes > capacity;
  }

  private isUnused(side: Side): boolean {
    return this.ends[side].openings.size === 0;
  }

  private order(later: OrderNode | undefined, earlier: OrderNode | undefined): void {
    this.orders.push(() => later?.dependsOn(earlier));
  }

  private startStream(): void {
    const readers = this.ends.read.openings;
    this.isOutside ||= this.bytes > this.capacity;
    for (const reader of readers) this.streamOf.set(reader, undefined);
    this.stream = new Stream('pipe');
    this.stream.readEnd.descriptors = readers.size;
    this.streams.push(this.stream);
    this.lastWrites.clear();
    this.bytes = 0;
    this.isBroken = false;
  }

  private comeAfterDisuse(node: CallNode): void {
    for (const { left } of Object.values(this.ends)) {
      for (const earlier of left?.earlier.splice(0) ?? []) this.order(left?.node, earlier);
      this.order(node, left?.node);
    }
  }

  private open(opening: Opening): void {
    const { node, close, partner, output } = opening;
    if ((this.isUnused('read') && this.isUnused('write')) || (output && this.endOfFile)) this.startStream();
    // The bytes of a broken pipe stay for the next reader, which a stream cannot show.
    else if (this.isBroken && opening.input) this.isOutside = true;
    if (output && this.endOfFile) this.ends.write.left = { node: this.endOfFile, earlier: [] };
    if (output) this.endOfFile = undefined;
    this.streamOf.set(opening, this.stream);
    this.comeAfterDisuse(node);
    this.order(partner?.close, node);
    for (const side of opening.sides) {
      const end = this.ends[side];
      const cover = longestOf(end.openings);
      // An end that was never unused in the recording must not be so in the replay.
      this.order(cover?.close, node);
      this.order(close, cover?.node);
      if (!cover) end.reopened = new AccessOrder(node);
      end.openings.add(opening);
      this.stream[`${side}End`].descriptors++;
    }
  }

  private close(opening: Opening, node: OrderNode): void {
    const { closes, isReportedLate } = opening.end;
    for (const side of opening.sides) {
      const [end, streamEnd] = [this.ends[side], this.stream[`${side}End`]];
      end.openings.delete(opening);
      streamEnd.isReportedLate ||= isReportedLate;
      for (const [process, each] of closes) {
        end.closes.push(each);
        if (each.id === node.id) streamEnd.noteClose(process, node);
        else streamEnd.closes.set(process, each);
      }
      if (end.openings.size > 0) continue;
      end.left = { node, earlier: end.closes };
      end.closes = [];
      if (side === 'read') for (const write of this.lastWrites.values()) this.order(node, write);
      if (side === 'read') this.lastWrites.clear();
    }
  }

  private read(node: CallNode): void {
    const { reopened } = this.ends.write;
    this.stream.reads.push(node);
    this.orders.push(() => reopened.read(node));
    this.bytes -= bytesOf(node);
    if (isEndOfFile(node) && this.isUnused('write')) this.endOfFile = node;
    this.isOutside ||= this.bytes < 0 || (node.call?.result === 'EAGAIN' && this.isUnused('write'));
  }

  private write(node: CallNode): void {
    const { reopened } = this.ends.read;
    this.stream.writes.push(node);
    this.orders.push(() => reopened.read(node));
    this.bytes += bytesOf(node);
    this.isBroken ||= node.call?.result === 'EPIPE';
    if (!node.call || errorOf(node.call)) return;
    this.lastWrites.set(node.thread, node);
  }

  private refuse(node: CallNode): void {
    if (!this.isUnused('read')) return;
    this.comeAfterDisuse(node);
    this.ends.read.left = { node, earlier: [] };
  }
}
