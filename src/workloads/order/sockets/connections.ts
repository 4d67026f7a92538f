// Finds which connect each accept answered. The bytes of such a pair then have the causes of a pipe's.

import { chain } from '../point.ts';
import type { Row } from '../row.ts';
import { RowList } from '../row-list.ts';
import { bytesOf, type Stream } from '../stream.ts';
import type { Endpoint } from './endpoint.ts';

/** How many of the connections that wait are tried for each accept. */
const CANDIDATES = 64;

type Pair = readonly [caller: Endpoint, accepted: Endpoint];

const callOf = (caller: Endpoint): Row => caller.connecting as Row;

/** Whether each read can have got its bytes from writes that had begun, and an end of file came after them all. */
function feeds(into: Stream, from: Stream): boolean {
  if (into.escaped || from.escaped) return true;
  const { writes } = into;
  let [ahead, next] = [0, 0];
  for (const read of from.reads) {
    while (next < writes.length && writes.row(next).index < read.exitIndex) ahead += bytesOf(writes.row(next++));
    ahead -= bytesOf(read);
    if (ahead < 0) return false;
    const ended = read.seen?.result === '0' && !from.shut;
    if (ended && ((into.writers.end?.index ?? Number.POSITIVE_INFINITY) >= read.exitIndex || next < writes.length))
      return false;
  }
  return true;
}

function answers(accepted: Endpoint, caller: Endpoint): boolean {
  const port = accepted.peer?.port;
  if (port && caller.port && port !== caller.port) return false;
  return feeds(caller.into, accepted.from) && feeds(accepted.into, caller.from);
}

/** The pairs in the order of the listener's queue. */
function pairsOf({ callers, accepted }: Endpoint): Pair[] {
  const pairs: Pair[] = [];
  const waiting: Endpoint[] = [];
  let [next, latest] = [0, 0];
  for (const socket of accepted.toSorted((a, b) => a.creation.exitIndex - b.creation.exitIndex)) {
    while (
      next < callers.length &&
      waiting.length < CANDIDATES &&
      callOf(callers[next]).index < socket.creation.exitIndex
    )
      waiting.push(callers[next++]);
    // A call that was over before an answered one began cannot be behind that in the queue.
    while (waiting.length > 0 && callOf(waiting[0]).exitIndex <= latest) waiting.shift();
    const at = waiting.findIndex((caller) => callOf(caller).exitIndex > latest && answers(socket, caller));
    if (at < 0) continue;
    const [caller] = waiting.splice(at, 1);
    latest = Math.max(latest, callOf(caller).index);
    pairs.push([caller, socket]);
  }
  return pairs;
}

/** The most that the writer was ahead of the reader. With less room than that, a replay could deadlock. */
function leadOf({ reads, writes }: Stream): number {
  let [lead, most, next] = [0, 0, 0];
  for (const write of writes) {
    while (next < reads.length && reads.row(next).index < write.exitIndex) lead -= bytesOf(reads.row(next++));
    lead += bytesOf(write);
    most = Math.max(most, lead);
  }
  return most;
}

/** Makes one stream of the writer's half and the reader's, and gives the room that it needs. */
function join(into: Stream, from: Stream): number {
  // TCP takes bytes for a reader that has gone, where the kernel would refuse them.
  const goneAt = from.readers.end?.index ?? Number.POSITIVE_INFINITY;
  for (const row of into.writes) if (row.index > goneAt) row.unmodel();
  from.writes = into.writes.filter(({ index }) => index <= goneAt);
  from.writers = into.writers;
  if (into.escaped) from.escape();
  const lead = leadOf(from);
  from.link(true);
  return lead;
}

/** Connects the listener's sockets with their callers, and gives all that it has connected. */
export function connectInside(listener: Endpoint): Endpoint[] {
  const pairs = pairsOf(listener);
  const calls = pairs.map(([caller]) => callOf(caller));
  chain(calls);
  chain(pairs.map(([, { creation }]) => creation));
  for (const [caller, accepted] of pairs) {
    const call = callOf(caller);
    call.need(listener.listening);
    call.revise({ path: call.seen?.path ?? listener.address, result: call.seen?.result === '0' ? '0' : undefined });
    call.time = 'priced';
    accepted.creation.need(call);
    accepted.creation.time = 'caused';
    listener.reserve(join(caller.into, accepted.from));
    caller.reserve(join(accepted.into, caller.from));
  }
  // Linux lets a caller wait for room in the queue, and BSD refuses it.
  listener.listening?.revise({ count: Math.max(listener.listening.seen?.count ?? 0, listener.accepted.length) });
  listener.from.writes = new RowList(calls).sortBy('index');
  return pairs.flat();
}
