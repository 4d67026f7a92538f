// Cuts the life of a FIFO into streams, each of which is followed as a pipe is. A stream ends when one end has found the
// other gone, or when nobody has the FIFO open. The opens and closes keep just enough order for that to hold again.

import { AccessOrder } from '../access-order.ts';
import { Stream } from '../descriptors/stream.ts';
import { bytesOf, sawEnd, takenBy } from '../descriptors/transfers.ts';
import type { CallNode, OrderNode, TracedThread } from '../graph.ts';
import { EndState, longestOf, type Opening, SIDES, type Side } from './fifo-openings.ts';

/** This is the order that a stream's reads keep. */
const byReturn = (a: CallNode, b: CallNode): number => a.exitIndex - b.exitIndex || a.index - b.index;
const isBroken = ({ call }: CallNode): boolean => call?.result === 'EPIPE';
const isEndOfFile = (node: CallNode): boolean => sawEnd(node) && node.call?.size !== 0;

export class FifoHistory {
  readonly streams: Stream[] = [];
  /** The stream that each opening belongs to. It is undefined for one that lasts through several. */
  readonly streamOf = new Map<Opening, Stream | undefined>();
  /** It is set by anything that the log's own openings cannot explain. */
  isOutside = false;
  /** The orders that it needs. They are only added once it is known to be inside. */
  readonly orders: (() => void)[] = [];
  private readonly ends: Record<Side, EndState> = { read: new EndState(), write: new EndState() };
  private readonly lastWrites = new Map<TracedThread, CallNode>();
  /** The writes that began with no reader, and so were taken by one that was just opening. */
  private readonly earlyWrites: CallNode[] = [];
  private stream = new Stream('pipe');
  private bytes = 0;

  /** `refusals` are the opens that failed with ENXIO. The FIFO holds `capacity` bytes. */
  constructor(
    openings: readonly Opening[],
    refusals: readonly CallNode[],
    private readonly capacity: number,
  ) {
    const reads = openings.flatMap(({ input }) => input?.reads ?? []).sort(byReturn);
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
    for (const node of writes)
      events.push([isBroken(node) ? node.exitIndex - 0.75 : node.index, () => this.write(node)]);
    for (const node of refusals) events.push([node.index, () => this.refuse(node)]);
    for (const [place, happen] of events.sort((a, b) => a[0] - b[0])) {
      readWhile((read) => read.exitIndex <= place + 0.5 && read.index < place);
      happen();
    }
    readWhile(() => true);
    this.isOutside ||= this.bytes > capacity || this.earlyWrites.length > 0;
  }

  private isUnused(side: Side): boolean {
    return this.ends[side].openings.size === 0;
  }

  private order(later: OrderNode | undefined, earlier: OrderNode | undefined): void {
    this.orders.push(() => later?.dependsOn(earlier));
  }

  private startStream(): void {
    this.isOutside ||= this.bytes > this.capacity;
    this.stream = new Stream('pipe');
    this.streams.push(this.stream);
    for (const side of SIDES) {
      const { openings } = this.ends[side];
      for (const opening of openings) this.streamOf.set(opening, undefined);
      this.stream[`${side}End`].descriptors = openings.size;
    }
    this.lastWrites.clear();
    this.bytes = 0;
  }

  /** Has the next opens of an end wait for the transfers that found it unused, by way of the last of those. */
  private noteFoundUnused(side: Side): void {
    const end = this.ends[side];
    const earlier = [...(end.missedBy?.values() ?? [])].sort(byReturn);
    end.missedBy = undefined;
    const node = earlier.pop() as CallNode;
    end.left = { node, earlier };
  }

  private comeAfterDisuse(node: CallNode): void {
    for (const { left } of Object.values(this.ends)) {
      for (const earlier of left?.earlier.splice(0) ?? []) this.order(left?.node, earlier);
      this.order(node, left?.node);
    }
  }

  private open(opening: Opening): void {
    const { node, close, partner } = opening;
    const isNew = this.isUnused('read') && this.isUnused('write');
    const missed = opening.sides.filter((side) => this.ends[side].missedBy);
    // Bytes that a broken pipe still holds go to the next reader, which a new stream cannot show.
    this.isOutside ||= !isNew && missed.length > 0 && this.bytes > 0;
    if (isNew || missed.length > 0) this.startStream();
    for (const side of missed) this.noteFoundUnused(side);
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
    for (const write of this.earlyWrites.splice(0)) {
      this.isOutside ||= isNew || (!!opening.input && write.exitIndex <= node.index);
      this.write(write);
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

  /** If an end is open though a transfer found it unused, the calls raced in a way that their lines do not settle. */
  private noteMissed(node: CallNode, side: Side): void {
    const end = this.ends[side];
    if (this.isUnused(side)) end.noteMissedBy(node);
    for (const opening of end.openings)
      this.isOutside ||=
        node.overlaps(opening.node) || (node.exitIndex > node.index + 1 && !opening.end.isReportedLate);
  }

  private read(node: CallNode): void {
    const { reopened } = this.ends.write;
    this.stream.reads.push(node);
    this.orders.push(() => reopened.read(node));
    this.bytes -= takenBy(node);
    this.isOutside ||= this.bytes < 0 || (node.call?.result === 'EAGAIN' && this.isUnused('write'));
    if (!isEndOfFile(node)) return;
    this.noteMissed(node, 'write');
    // Among several readers, the one that finds the end may return before the one that took the last bytes.
    this.isOutside ||= this.bytes > 0 && this.ends.read.openings.size > 1;
  }

  private write(node: CallNode): void {
    const { reopened } = this.ends.read;
    const bytes = bytesOf(node);
    if (bytes > 0 && this.isUnused('read')) {
      this.earlyWrites.push(node);
      return;
    }
    this.stream.writes.push(node);
    this.orders.push(() => reopened.read(node));
    this.bytes += bytes;
    if (bytes > 0) this.lastWrites.set(node.thread, node);
    if (!isBroken(node)) return;
    this.noteMissed(node, 'read');
    this.comeAfterDisuse(node);
  }

  private refuse(node: CallNode): void {
    if (!this.isUnused('read')) return;
    this.comeAfterDisuse(node);
    this.ends.read.left = { node, earlier: [] };
  }
}
