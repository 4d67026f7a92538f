// Follows the opens of named FIFOs. One whose other end is not in the log is left to the world outside.

import { getOrCreate } from '../../../kernel/common/get-or-create.ts';
import { O_NONBLOCK, O_RDONLY, O_RDWR, O_WRONLY } from '../../../kernel/descriptor/file.ts';
import { O_WAITOPEN } from '../../../kernel/fs/open.ts';
import { DOUBT } from '../../trace/doubts.ts';
import type { CallLog } from '../call-log.ts';
import type { NewObject } from '../descriptors/calls.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { FifoHistory } from './fifo-history.ts';
import { findPartners, Opening } from './fifo-openings.ts';
import { FIFO_BYTES, type TracedFile } from './traced-file.ts';

/** How many calls are searched for the open of a FIFO's other end, and then for an fstat of what was opened. */
const PARTNER_CALLS = 200;
const FSTAT_CALLS = 16;

/** Whether the thread of an open soon shows that what it opened is a FIFO. */
function isShownAsFifo(open: CallNode): boolean {
  const fd = open.call?.newFds?.[0];
  for (let node = open.next, left = FSTAT_CALLS; node && left > 0; node = node.next, left--) {
    const { call } = node;
    if (call?.fd === fd && (call?.op === 'close' || call?.shown)) return call.shown?.kind === 'fifo';
  }
  return false;
}

interface TracedFifo {
  readonly openings: Opening[];
  /** The opens that failed with ENXIO. */
  readonly refusals: CallNode[];
  /** The index of the first call that began after all its opens so far had returned. */
  opensEnd: number;
  isOutside: boolean;
}

export class FifoCalls {
  private readonly fifos = new Map<TracedFile, TracedFifo>();

  constructor(private readonly log: CallLog) {}

  /** Whether an open waited for another thread's open of the same path, and one of the two then shows a FIFO. */
  waitedOnFifo(node: CallNode, { path, newFds }: TracedCall): boolean {
    const { index, exitIndex } = node;
    if (!newFds || exitIndex <= index + 1 || !node.isSlow) return false;
    for (const other of this.log.calls(Math.max(index + 1, exitIndex - PARTNER_CALLS), exitIndex)) {
      const { call } = other;
      if (call?.op === 'open' && call.path === path && (isShownAsFifo(node) || isShownAsFifo(other))) return true;
    }
    return false;
  }

  /** Follows a call on the path of a FIFO, and returns the object that it opened, if it did. */
  follow(node: CallNode, { op, flags = 0, newFds }: TracedCall, file: TracedFile): NewObject | undefined {
    const fifo = getOrCreate(this.fifos, file, () => ({ openings: [], refusals: [], opensEnd: 0, isOutside: false }));
    if (op !== 'open') {
      // A change of the name waits for the opens before it, which may be waiting for one after it.
      fifo.isOutside ||= /^(?:chmod|chown|rename)$/.test(op) && node.index < fifo.opensEnd;
      return undefined;
    }
    if (!newFds) {
      fifo.refusals.push(node);
      return undefined;
    }
    const opening = new Opening(node, flags);
    fifo.openings.push(opening);
    fifo.opensEnd = Math.max(fifo.opensEnd, node.exitIndex);
    return { input: opening.input, output: opening.output, isFifo: true };
  }

  finish(): void {
    for (const fifo of this.fifos.values()) {
      const { openings, refusals } = fifo;
      const isShared = openings.some(({ input, output }) => input?.isShared || output?.isShared);
      const isFollowed = this.log.isOrdered && !fifo.isOutside && !isShared && findPartners(openings);
      const history = isFollowed ? new FifoHistory(openings, refusals, FIFO_BYTES) : undefined;
      if (history && !history.isOutside) this.link(fifo, history);
      else this.leaveOutside(fifo);
    }
  }

  private link({ openings, refusals }: TracedFifo, { orders, streams, streamOf }: FifoHistory): void {
    for (const order of orders) order();
    for (const stream of streams) stream.link(true);
    for (const opening of openings) {
      const { node, flags, input, output, needsPartner } = opening;
      node.timing = needsPartner ? 'cause' : 'price';
      if (needsPartner && flags & O_NONBLOCK) node.revise({ flags: flags | O_WAITOPEN });
      // A wait for its descriptor to be ready looks at these streams.
      const stream = streamOf.get(opening);
      if (input && stream)
        Object.assign(input, { reads: stream.reads, writes: stream.writes, writeEnd: stream.writeEnd });
      if (output && stream) Object.assign(output, { joined: stream, readEnd: stream.readEnd });
      for (const own of stream ? [] : [input, output]) if (own) own.isShared = true;
    }
    // Another thread may have been opening or closing the other end meanwhile.
    for (const node of refusals) if (node.exitIndex > node.index + 1) node.addDoubts(DOUBT.RACE);
  }

  /** The kernel opens it for both reading and writing, which never waits, and the calls keep their recorded time. */
  private leaveOutside({ openings, refusals }: TracedFifo): void {
    for (const node of refusals) node.leaveUnmodelled();
    for (const { node, flags, input, output } of openings) {
      node.revise({ flags: (flags & ~(O_RDONLY | O_WRONLY)) | O_RDWR, seeded: true });
      node.timing = 'undecided';
      for (const stream of [input, output]) {
        if (stream) stream.isShared = true;
        stream?.link(true);
      }
    }
  }
}
