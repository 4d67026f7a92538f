// Follows the descriptors that messages pass. One that reaches a process in the log refers to the same object there.

import { getOrCreate } from '../../../kernel/common/get-or-create.ts';
import type { NewObject } from '../descriptors/calls.ts';
import type { Stream } from '../descriptors/stream.ts';
import { type DescriptorTable, markShared, type OpenObject } from '../descriptors/table.ts';
import { bytesOf, isPeek, takenBy } from '../descriptors/transfers.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { makePartners } from './pairing.ts';
import type { Service, TracedSocket } from './traced-socket.ts';

interface Message {
  readonly node: CallNode;
  readonly objects: readonly (OpenObject | undefined)[];
  /** The place of its first byte in its stream. */
  readonly start: number;
}

/** Gives an object to a process that is not in the log, which may then do anything with it. */
function giveAway(object: OpenObject | undefined): void {
  markShared(object);
  if (object?.handle) object.handle.file.changesUnseen = true;
}

export class PassedDescriptors {
  /** The messages that have not been received, by the stream that they were written to, or the input that they are for. */
  private readonly inFlight = new Map<Stream, Message[]>();
  /** The sockets of each service that have sent descriptors, while the other end of their connection is not known. */
  private readonly unpaired = new Map<Service | undefined, Set<TracedSocket>>();
  /** How many calls of a list have been summed, and their bytes. */
  private readonly sums = new Map<readonly CallNode[], { calls: number; bytes: number }>();

  /** Call this before the send joins its stream's writes. `carrier` is undefined if the message leaves the log. */
  send(
    node: CallNode,
    { values = [] }: TracedCall,
    table: DescriptorTable,
    carrier?: Stream,
    socket?: TracedSocket,
  ): void {
    for (const fd of values) {
      table.learn(fd, true);
      table.noteUse(fd, node);
    }
    const objects = values.map((fd) => table.objectAt(fd));
    if (!carrier) {
      objects.forEach(giveAway);
      return;
    }
    const start = this.sum(carrier.writes, bytesOf);
    getOrCreate(this.inFlight, carrier, () => []).push({ node, objects, start });
    if (socket?.isStream && !socket.partner) getOrCreate(this.unpaired, socket.service, () => new Set()).add(socket);
  }

  /**
   * Returns what the new descriptors refer to, or undefined if their sender is not in the log. Call this after the send
   * has been seen, and before the read joins its stream's reads.
   */
  receive(node: CallNode, { newFds = [] }: TracedCall, input: Stream, socket?: TracedSocket): NewObject[] | undefined {
    const taken = this.sum(input.reads, takenBy);
    if (socket?.isStream && !socket.partner) this.findPartner(socket, taken, taken + bytesOf(node));
    const queue = this.inFlight.get((socket?.isStream ? socket.partner?.output : input) as Stream) ?? [];
    // An earlier read that asked for no descriptors has closed those that it met.
    while (queue.length > 1 && queue[0].start < taken && (socket?.isStream ?? true))
      this.noteClosedUnseen(queue.shift() as Message);
    const message = isPeek(node) ? queue.at(0) : queue.shift();
    if (!message) return undefined;
    const messageBytes = bytesOf(message.node);
    for (const each of [node, message.node]) each.revise({ messageBytes });
    return newFds.map((_, at) => message.objects[at] ?? {});
  }

  /** Call this before any stream is linked. `isInside` tells whether a stream's reader is a socket in the log. */
  finish(isInside: (carrier: Stream) => boolean): void {
    // Giving a socket away takes the messages in it along.
    for (let size = 0; size !== this.inFlight.size; ) {
      size = this.inFlight.size;
      for (const [carrier, queue] of this.inFlight) {
        if (!carrier.isShared && isInside(carrier)) continue;
        for (const { objects } of queue) objects.forEach(giveAway);
        this.inFlight.delete(carrier);
      }
    }
    for (const queue of this.inFlight.values()) for (const message of queue) this.noteClosedUnseen(message);
  }

  /** The log does not show the call that dropped the message's references, so it shows no last close of its objects. */
  private noteClosedUnseen({ objects }: Message): void {
    for (const object of objects)
      for (const end of [object?.input?.readEnd, object?.output?.writeEnd]) if (end) end.descriptors++;
  }

  /** The other end is the oldest socket on the other side of the service with a message between these two places. */
  private findPartner(socket: TracedSocket, from: number, to: number): void {
    const senders = this.unpaired.get(socket.service);
    for (const sender of senders ?? []) {
      if (sender.partner) senders?.delete(sender);
      const isOtherSide = !sender.partner && !sender.listener !== !socket.listener;
      if (!isOtherSide || !this.inFlight.get(sender.output)?.some(({ start }) => start >= from && start < to)) continue;
      makePartners(socket, sender);
      return;
    }
  }

  private sum(nodes: readonly CallNode[], measure: (node: CallNode) => number): number {
    const sum = getOrCreate(this.sums, nodes, () => ({ calls: 0, bytes: 0 }));
    while (sum.calls < nodes.length) sum.bytes += measure(nodes[sum.calls++]);
    return sum.bytes;
  }
}
