// Measures the time from each request to its reply, where the client and the server are both in the workload.

import { getOrCreate } from '../../../kernel/common/get-or-create.ts';
import { Queue } from '../../../kernel/common/queue.ts';
import type { SocketObserver } from '../../../kernel/ipc/observer.ts';
import type { Kernel } from '../../../kernel/kernel.ts';
import { Connection, type Request } from './connection.ts';
import { Schedule, State } from './schedule.ts';

/** One end of a connection. */
interface End {
  readonly connection: Connection;
  readonly isClient: boolean;
}

/** A thread's latest transfer on any connection, with the request that it read then, if it did. */
interface LatestTransfer {
  readonly ns: number;
  readonly request: Request | undefined;
}

interface DatagramEnds {
  /** The socket's end of its exchange with each other socket. */
  readonly byPeer: Map<object, End>;
  /** The end at which each unread datagram arrived. One from another machine has none. */
  readonly unread: Queue<End | undefined>;
}

/**
 * The client of a stream is the end that connected. Of two datagram sockets it is the one that sent first, and each
 * datagram counts as one byte. Neither end of a socket pair is known to be a client, so pairs are not measured.
 */
export class RequestMeter implements SocketObserver {
  /** This is made with the first connection, so that a run with none pays nothing for it. */
  schedule: Schedule | undefined = undefined;
  readonly connections: Connection[] = [];
  private readonly streams = new WeakMap<object, End>();
  private readonly datagrams = new WeakMap<object, DatagramEnds>();
  /** These two are indexed by a thread's serial number. */
  private readonly connectionCounts: number[] = [];
  private readonly latestTransfers: (LatestTransfer | undefined)[] = [];

  constructor(private readonly kernel: Kernel) {}

  connected(client: object, accepted: object): void {
    const connection = this.addConnection();
    this.streams.set(client, { connection, isClient: true });
    this.streams.set(accepted, { connection, isClient: false });
  }

  sent(socket: object, bytes: number): void {
    this.transferred(this.streams.get(socket), bytes, true);
  }

  received(socket: object, bytes: number): void {
    this.transferred(this.streams.get(socket), bytes, false);
  }

  queuedDatagram(receiver: object, sender: object | undefined): void {
    const { byPeer, unread } = this.datagramEndsOf(receiver);
    if (!sender || sender === receiver) {
      unread.add(undefined);
      return;
    }
    const sendersEnd = getOrCreate(this.datagramEndsOf(sender).byPeer, receiver, () => {
      const connection = this.addConnection();
      byPeer.set(sender, { connection, isClient: false });
      return { connection, isClient: true };
    });
    unread.add(byPeer.get(sender));
    this.transferred(sendersEnd, 1, true);
  }

  receivedDatagram(socket: object): void {
    this.transferred(this.datagrams.get(socket)?.unread.take(), 1, false);
  }

  private datagramEndsOf(socket: object): DatagramEnds {
    const ends = this.datagrams.get(socket) ?? { byPeer: new Map(), unread: new Queue<End | undefined>() };
    this.datagrams.set(socket, ends);
    return ends;
  }

  private addConnection(): Connection {
    const { serial, id, process } = this.kernel.currentThread;
    this.connectionCounts[serial] = (this.connectionCounts[serial] ?? 0) + 1;
    const connection = new Connection(process.namespace.index + 1, id, this.connectionCounts[serial]);
    this.connections.push(connection);
    this.schedule ??= new Schedule();
    return connection;
  }

  private transferred(end: End | undefined, bytes: number, isWrite: boolean): void {
    const { schedule, kernel } = this;
    if (!end || !schedule || bytes === 0) return;
    const { connection, isClient } = end;
    const thread = kernel.currentThread;
    const ns = kernel.machine.clock.nowNs;
    const moment = { ns, segment: schedule.extend(thread, ns, State.Running), party: schedule.partyOf(thread.process) };

    // A thread's work between two transfers is for the request that the first read, or else for the one that the second answers.
    const latest = this.latestTransfers[thread.serial];
    const request = latest?.request ?? (isWrite && !isClient ? connection.current : undefined);
    if (request) request.ownNs += schedule.runningNs(moment.segment, Math.max(latest?.ns ?? 0, request.takenNs), ns);

    if (isClient && isWrite) connection.clientWrote(bytes, moment);
    else if (isClient) connection.clientRead(bytes, moment);
    else if (isWrite) connection.serverWrote(bytes, moment);
    else connection.serverRead(bytes, moment);
    this.latestTransfers[thread.serial] = { ns, request: isWrite || isClient ? undefined : connection.current };
  }
}
