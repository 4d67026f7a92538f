// Finds which connect each accept answered. A log seldom shows a client's port, so the bytes that follow must tell.

import type { Stream } from '../descriptors/stream.ts';
import { bytesOf, sawEnd, takenBy } from '../descriptors/transfers.ts';
import type { CallNode } from '../graph.ts';
import type { Service, TracedSocket } from './traced-socket.ts';

/** An accept tries so many of the clients that wait, and so many of those that other accepts took last. */
const WAITING = 512;
const RECENT = 32;
/** Two ports that are less than this apart are taken to show the order of their connects. */
const CLOSE_PORTS = 256;

const connectOf = (client: TracedSocket): CallNode => client.connect as CallNode;

/** What pairing needs of a call, which is read from the graph once since it may be asked for many times. */
interface Move {
  readonly index: number;
  readonly exitIndex: number;
  readonly bytes: number;
  readonly taken: number;
  readonly isEnd: boolean;
}

class Matcher {
  private readonly moves = new Map<readonly CallNode[], Move[]>();
  /** The accepted socket that each client has for now. */
  readonly holders = new Map<TracedSocket, TracedSocket>();
  private readonly recent: TracedSocket[] = [];
  private readonly waiting = new Set<TracedSocket>();

  /** `isStrict` also asks that a reader which saw the end of the file had read every byte. */
  constructor(private readonly isStrict: boolean) {}

  /** Goes through the accepts in order. Each takes the oldest client that fits. */
  run(clients: readonly TracedSocket[], accepted: readonly TracedSocket[]): void {
    const { waiting, recent } = this;
    const byPort = new Map<number | undefined, TracedSocket>();
    let next = 0;
    for (const socket of accepted) {
      for (; next < clients.length && connectOf(clients[next]).index < socket.creation.exitIndex; next++) {
        waiting.add(clients[next]);
        if (clients[next].port) byPort.set(clients[next].port, clients[next]);
      }
      const named = byPort.get(socket.peerAddress?.port);
      if (named && waiting.delete(named)) this.holders.set(named, socket);
      else if (!this.place(socket, new Set()) && waiting.size > WAITING)
        waiting.delete(waiting.values().next().value as TracedSocket);
      for (const client of recent.splice(0, Math.max(0, recent.length - RECENT))) this.forget(client);
    }
  }

  /** If no client that waits fits, it takes one from an accept that can do with another. */
  private place(socket: TracedSocket, tried: Set<TracedSocket>): boolean {
    let left = WAITING;
    for (const client of this.waiting) {
      if (left-- === 0) break;
      if (!this.fits(client, socket)) continue;
      this.waiting.delete(client);
      this.holders.set(client, socket);
      this.recent.push(client);
      return true;
    }
    for (const client of this.recent) {
      if (tried.has(client) || !this.fits(client, socket)) continue;
      if (!this.place(this.holders.get(client) as TracedSocket, tried.add(client))) continue;
      this.holders.set(client, socket);
      return true;
    }
    return false;
  }

  private fits(client: TracedSocket, accepted: TracedSocket): boolean {
    if (!mayAnswer(accepted, client)) return false;
    return this.canFeed(client.output, accepted.input) && this.canFeed(accepted.output, client.input);
  }

  /** Whether each read can have got its bytes from writes that had begun, and an end of file came after them all. */
  private canFeed(output: Stream, input: Stream): boolean {
    if (output.isShared || input.isShared) return true;
    const writes = this.movesOf(output.writes);
    const { closedAt, isReportedLate } = output.writeEnd;
    const closeIndex = isReportedLate ? 0 : (closedAt?.index ?? Number.POSITIVE_INFINITY);
    let [unread, next] = [0, 0];
    for (const { exitIndex, bytes, taken, isEnd } of this.movesOf(input.reads)) {
      while (next < writes.length && writes[next].index < exitIndex) unread += writes[next++].bytes;
      if (unread < bytes) return false;
      unread -= taken;
      if (!isEnd || input.readShutdown) continue;
      if (closeIndex >= exitIndex || next < writes.length || (this.isStrict && unread > 0)) return false;
    }
    return true;
  }

  private movesOf(nodes: readonly CallNode[]): Move[] {
    let moves = this.moves.get(nodes);
    if (moves) return moves;
    moves = nodes
      .map((node) => ({
        index: node.index,
        exitIndex: node.exitIndex,
        bytes: bytesOf(node),
        taken: takenBy(node),
        isEnd: sawEnd(node),
      }))
      .filter(({ bytes, isEnd }) => bytes > 0 || isEnd);
    this.moves.set(nodes, moves);
    return moves;
  }

  private forget(client: TracedSocket): void {
    for (const { input, output } of [client, this.holders.get(client) as TracedSocket]) {
      this.moves.delete(input.reads);
      this.moves.delete(output.writes);
    }
  }
}

/** Whether the ports and the times of the calls allow an accept to have answered a client. */
function mayAnswer({ creation, listener, peerAddress }: TracedSocket, client: TracedSocket): boolean {
  const { index, exitIndex } = connectOf(client);
  if (peerAddress?.port && client.port && peerAddress.port !== client.port) return false;
  return index < creation.exitIndex && Number(listener?.listen?.index) < exitIndex;
}

/**
 * Sorts accepted sockets by the returns of their accepts. Where the ports of neighbours are close, those decide instead,
 * since Linux gives successive connects to one address ports that rise in small steps.
 */
function inOrderOfConnects(accepted: readonly TracedSocket[]): TracedSocket[] {
  const sorted = accepted.toSorted((a, b) => a.creation.exitIndex - b.creation.exitIndex);
  for (let next = 1; next < sorted.length; next++) {
    for (let at = next; at > Math.max(0, next - RECENT); at--) {
      const step = Number(sorted[at - 1].peerAddress?.port) - Number(sorted[at].peerAddress?.port);
      if (!(step > 0 && step < CLOSE_PORTS)) break;
      [sorted[at - 1], sorted[at]] = [sorted[at], sorted[at - 1]];
    }
  }
  return sorted;
}

export function makePartners(first: TracedSocket, second: TracedSocket): void {
  first.partner = second;
  second.partner = first;
}

/** Gives a partner to each of a service's accepted sockets whose client is in the log. */
export function pairSockets(service: Service): void {
  const clients = [...service.clients].sort((a, b) => connectOf(a).index - connectOf(b).index);
  const accepted = inOrderOfConnects(service.accepted);
  const single = (sockets: readonly TracedSocket[]): TracedSocket[] => sockets.filter(({ partner }) => !partner);
  for (const isStrict of [true, false]) {
    const matcher = new Matcher(isStrict);
    matcher.run(single(clients), single(accepted));
    for (const [client, socket] of matcher.holders) makePartners(client, socket);
  }
  // If there are as many connects as accepts, then none came from outside the log, whatever the bytes say.
  if (clients.length !== accepted.length || service.isAssumed) return;
  const rest = single(clients);
  for (const [at, socket] of single(accepted).entries())
    if (mayAnswer(socket, rest[at])) makePartners(rest[at], socket);
}
