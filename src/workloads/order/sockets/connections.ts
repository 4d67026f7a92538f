// Finds which connect each accept answered. The bytes between such a pair then have the same causes as a pipe's.

import { bytesOf, type Stream } from '../descriptors/stream.ts';
import { type CallNode, chain } from '../graph.ts';
import type { TracedSocket } from './traced-socket.ts';

/** How many of the waiting clients are tried for each accept. */
const CANDIDATES = 64;

type Connection = readonly [client: TracedSocket, accepted: TracedSocket];

const connectOf = (client: TracedSocket): CallNode => client.connect as CallNode;

/** Whether each read can have got its bytes from writes that had begun, and an end of file came after them all. */
function canFeed(output: Stream, input: Stream): boolean {
  if (output.isShared || input.isShared) return true;
  const { writes } = output;
  const closedAt = output.writeEnd.closedAt?.index ?? Number.POSITIVE_INFINITY;
  let [unread, next] = [0, 0];
  for (const read of input.reads) {
    while (next < writes.length && writes[next].index < read.exitIndex) unread += bytesOf(writes[next++]);
    unread -= bytesOf(read);
    const sawEnd = read.call?.result === '0' && !input.readShutdown;
    if (unread < 0 || (sawEnd && (closedAt >= read.exitIndex || next < writes.length))) return false;
  }
  return true;
}

function hasSamePort({ peerAddress }: TracedSocket, { port }: TracedSocket): boolean {
  return !peerAddress?.port || !port || peerAddress.port === port;
}

/** Pairs by port, by order and by the bytes that follow. Returns the connections in the order of the listener's queue. */
function pairSockets({ clients, accepted }: TracedSocket): Connection[] {
  const connections: Connection[] = [];
  const waiting: TracedSocket[] = [];
  let [next, latestIndex] = [0, 0];
  for (const socket of accepted.toSorted((a, b) => a.creation.exitIndex - b.creation.exitIndex)) {
    const { exitIndex } = socket.creation;
    while (next < clients.length && waiting.length < CANDIDATES && connectOf(clients[next]).index < exitIndex)
      waiting.push(clients[next++]);
    // A connect that was over before an answered one began cannot be behind that one in the queue.
    while (waiting.length > 0 && connectOf(waiting[0]).exitIndex <= latestIndex) waiting.shift();
    const candidates = waiting.filter((each) => connectOf(each).exitIndex > latestIndex && hasSamePort(socket, each));
    const fitting = candidates.find((each) => canFeed(each.output, socket.input) && canFeed(socket.output, each.input));
    // If there are as many connects as accepts, then none came from outside the log, whatever the bytes say.
    const client = fitting ?? (clients.length === accepted.length ? candidates[0] : undefined);
    if (!client) continue;
    waiting.splice(waiting.indexOf(client), 1);
    latestIndex = Math.max(latestIndex, connectOf(client).index);
    connections.push([client, socket]);
  }
  return connections;
}

/** The most bytes that the writer was ahead of the reader. With a smaller buffer, a replay could deadlock. */
function peakUnread({ reads, writes }: Stream): number {
  let [unread, peak, next] = [0, 0, 0];
  for (const write of writes) {
    while (next < reads.length && reads[next].index < write.exitIndex) unread -= bytesOf(reads[next++]);
    unread += bytesOf(write);
    peak = Math.max(peak, unread);
  }
  return peak;
}

/** Makes one stream of the writer's output and the reader's input. Returns the size of buffer that it needs. */
function join(output: Stream, input: Stream): number {
  // TCP takes bytes for a reader that has gone, where the kernel would refuse them.
  const goneAt = input.readEnd.closedAt?.index ?? Number.POSITIVE_INFINITY;
  for (const write of output.writes) if (write.index > goneAt) write.leaveUnmodelled();
  input.writes = output.writes.filter(({ index }) => index <= goneAt);
  input.writeEnd = output.writeEnd;
  output.joined = input;
  input.isShared ||= output.isShared;
  const bytes = peakUnread(input);
  input.link(true);
  return bytes;
}

/** Connects a listener's accepted sockets with their clients in the log. Returns the sockets that it has connected. */
export function connectInside(listener: TracedSocket): TracedSocket[] {
  const connections = pairSockets(listener);
  const connects = connections.map(([client]) => connectOf(client));
  chain(connects);
  chain(connections.map(([, { creation }]) => creation));
  for (const [client, accepted] of connections) {
    const connect = connectOf(client);
    connect.dependsOn(listener.listen);
    connect.revise({ path: connect.call?.path ?? listener.address });
    connect.timing = 'price';
    accepted.creation.dependsOn(connect);
    accepted.creation.timing = 'cause';
    listener.input.reads.push(accepted.creation);
    listener.reserveBuffer(join(client.output, accepted.input));
    client.reserveBuffer(join(accepted.output, client.input));
  }
  // Linux lets a client wait for room in the queue, whereas BSD refuses it.
  listener.listen?.revise({ count: Math.max(listener.listen.call?.count ?? 0, listener.accepted.length) });
  listener.input.writes = connects.sort((a, b) => a.index - b.index);
  return connections.flat();
}
