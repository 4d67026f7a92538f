// Joins a client with the socket that accepted it. The bytes between the two then have the same causes as a pipe's.

import { binarySearch } from '../../../base/binary-search.ts';
import type { Stream } from '../descriptors/stream.ts';
import { bytesOf, takenBy } from '../descriptors/transfers.ts';
import type { CallNode } from '../graph.ts';
import { linkEnding } from './resets.ts';
import type { TracedSocket } from './traced-socket.ts';

/** The most bytes that the writer was ahead of the reader. With a smaller buffer, a replay could deadlock. */
function peakUnread({ reads, writes }: Stream): number {
  let [unread, peak, next] = [0, 0, 0];
  for (const write of writes) {
    while (next < reads.length && reads[next].index < write.exitIndex) unread -= takenBy(reads[next++]);
    unread += bytesOf(write);
    peak = Math.max(peak, unread);
  }
  return peak;
}

/** Makes one stream of the writer's output and the reader's input. Returns the size of buffer that it needs. */
function join({ output }: TracedSocket, { input }: TracedSocket): number {
  input.writes = output.writes;
  input.writeEnd = output.writeEnd;
  output.joined = input;
  input.isShared ||= output.isShared;
  const bytes = peakUnread(input);
  input.link(true);
  return bytes;
}

/**
 * The accept asks for its connection by number. So clients keep no order among themselves, nor do the processes that
 * accept on one listener.
 */
export function connectInside(accepted: TracedSocket, number: number): void {
  const [client, listener] = [accepted.partner, accepted.listener] as TracedSocket[];
  const connect = client.connect as CallNode;
  connect.dependsOn(listener.listen);
  const path = (listener.file && connect.call?.path) || listener.address;
  for (const node of [connect, ...client.laterConnects]) {
    node.revise({ path, target: number });
    node.timing = 'price';
  }
  accepted.creation.revise({ target: number });
  accepted.creation.timing = 'cause';
  listener.input.writes.push(connect);
  listener.input.reads.push(accepted.creation);
  listener.reserveBuffer(join(client, accepted));
  client.reserveBuffer(join(accepted, client));
  if (!client.isInternet) return;
  linkEnding(client, accepted);
  linkEnding(accepted, client);
}

/**
 * An accept that found nobody takes no connection, even if a client is now further ahead. But if a connect had succeeded
 * before it and was only accepted after it, the kernel is asked for any connection, and so disagrees.
 */
export function linkEmptyAccepts(
  nodes: readonly CallNode[],
  accepted: readonly TracedSocket[],
  mayDefer: boolean,
): void {
  const inOrder = mayDefer ? [] : accepted.toSorted((a, b) => a.creation.index - b.creation.index);
  for (const node of nodes) {
    const next = inOrder.at(binarySearch(0, inOrder.length, (at) => inOrder[at].creation.index >= node.exitIndex));
    const connect = next?.partner?.connect;
    node.timing = 'price';
    if (connect?.call?.result === '0' && node.beginsAfter(connect)) node.dependsOn(connect);
    else node.revise({ target: 0, seeded: true });
  }
}
