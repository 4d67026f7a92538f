// Finds which send each datagram came from.

import { MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { ADDRESS_BYTES } from '../../../kernel/ipc/addresses.ts';
import { chain } from '../point.ts';
import type { Row } from '../row.ts';
import { RowList } from '../row-list.ts';
import { type Address, errorOf, type Sighting } from '../sighting.ts';
import { bytesOf } from '../stream.ts';
import type { Endpoint } from './endpoint.ts';
import { isLocal, type World } from './world.ts';

/** How many of the datagrams that wait are tried for each read. Those before them are taken to be lost. */
const CANDIDATES = 16;

export interface Send {
  readonly row: Row;
  readonly sender: Endpoint;
  readonly to: Address | undefined;
  /** The socket with that address, if the log had shown one by then; and the path that leads the kernel to it. */
  readonly receiver: Endpoint | undefined;
  readonly path?: string;
}

class Inbox {
  readonly sends: Send[] = [];
  /** Those that were read, each with its read, in that order. */
  readonly taken = new Map<Row, Send>();
  private readonly waiting: Send[] = [];
  private next = 0;

  take(read: Row): Send | undefined {
    const { sends, waiting } = this;
    const { asked, peer } = read.seen as Sighting;
    while (this.next < sends.length && waiting.length < CANDIDATES) waiting.push(sends[this.next++]);
    const at = waiting.findIndex(
      ({ row, sender }) =>
        Math.min(bytesOf(row), asked ?? Number.POSITIVE_INFINITY) === bytesOf(read) &&
        (!peer?.port || !sender.port || peer.port === sender.port),
    );
    if (at < 0) return undefined;
    const send = waiting[at];
    // What was sent before this one began, and has been passed over, is lost.
    const kept = waiting.filter((each) => each !== send && each.row.exitIndex > send.row.index);
    waiting.splice(0, waiting.length, ...kept);
    this.taken.set(read, send);
    return send;
  }
}

export class Datagrams {
  readonly sends: Send[] = [];
  private readonly inboxes = new Map<Endpoint, Inbox>();

  /** `name` gives an address in the kernel to a socket that Linux bound by itself. */
  constructor(
    private readonly world: World,
    private readonly name: (socket: Endpoint) => string,
  ) {}

  finish(sockets: readonly Endpoint[], ordered: boolean): void {
    for (const socket of sockets) this.inboxes.set(socket, new Inbox());
    if (ordered) this.match(sockets);
    const delivered = new Set<Send>();
    for (const [socket, { taken }] of this.inboxes) {
      for (const send of taken.values()) delivered.add(send);
      this.deliver(socket, taken);
    }
    for (const send of this.sends) {
      if (delivered.has(send)) continue;
      if (send.sender.isInternet) this.world.send(send.row, this.world.addressOf(send.to));
      else send.row.unmodel();
    }
  }

  /** Goes through sends and reads in order, since a read may be all that tells the port to which the answer goes. */
  private match(sockets: readonly Endpoint[]): void {
    const reads = sockets.flatMap((socket) => Array.from(socket.from.reads, (row) => ({ row, socket })));
    const learned = new Map<number | undefined, Endpoint>();
    let next = 0;
    for (const { row, socket } of reads.sort((a, b) => a.row.exitIndex - b.row.exitIndex)) {
      for (; next < this.sends.length && this.sends[next].row.index < row.exitIndex; next++) {
        const send = this.sends[next];
        const receiver = send.receiver ?? (send.to && isLocal(send.to) ? learned.get(send.to.port) : undefined);
        if (receiver && bytesOf(send.row) > 0) this.inboxes.get(receiver)?.sends.push(send);
      }
      const send = errorOf(row.seen as Sighting) ? undefined : this.inboxes.get(socket)?.take(row);
      if (send && row.seen?.peer?.port) learned.set(row.seen.peer.port, send.sender);
    }
  }

  private deliver(socket: Endpoint, taken: ReadonlyMap<Row, Send>): void {
    const { from } = socket;
    const sends = [...taken.values()].map(({ row }) => row);
    const matched = new Set(Array.from(taken.keys(), ({ id }) => id));
    for (const row of from.reads) {
      if (taken.size === 0 && socket.isInternet) this.world.receive(row, false);
      else if (!matched.has(row.id)) row.unmodel();
    }
    if (taken.size === 0) {
      from.escape();
      return;
    }
    const address = socket.address ?? this.name(socket);
    // What does not fit is lost, and a sender may get any way ahead, so there is room for all.
    socket.reserve(sends.reduce((sum, row) => sum + bytesOf(row) + ADDRESS_BYTES, 0));
    chain(sends);
    chain([...taken.keys()]);
    for (const [read, { row, path = address, sender }] of taken) {
      sender.reserve(bytesOf(row) + ADDRESS_BYTES);
      row.need(socket.binding);
      row.revise({ path });
      row.time = 'priced';
      read.need(row);
      read.revise({ size: read.seen?.asked ?? bytesOf(read), flags: MSG_WAITALL });
      read.time = 'caused';
    }
    from.writes = new RowList(sends).sortBy('index');
  }
}
