import { MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { Readiness } from './readiness.ts';
import { type DescriptorTable, readinessOf } from './table.ts';

/** The calls that watched the same streams at the same descriptors. */
interface Watch {
  readonly streams: ReadonlyMap<number, Readiness>;
  readonly nodes: CallNode[];
}

/** Follows select, poll and their like. What they waited for is only known once both ends of every stream are. */
export class SelectCalls {
  private readonly watches = new Map<string, Watch>();
  private readonly streamNumbers = new Map<Readiness, number>();

  follow(node: CallNode, { reads = [] }: TracedCall, table: DescriptorTable): void {
    const streams = new Map<number, Readiness>();
    let key = '';
    for (const fd of reads) {
      const stream = readinessOf(table.objectAt(fd));
      if (!stream) continue;
      if (!this.streamNumbers.has(stream)) this.streamNumbers.set(stream, this.streamNumbers.size);
      key += `${fd}:${this.streamNumbers.get(stream)} `;
      streams.set(fd, stream);
      table.noteUse(fd, node);
    }
    if (!this.watches.has(key)) this.watches.set(key, { streams, nodes: [] });
    this.watches.get(key)?.nodes.push(node);
  }

  finish(isOrdered: boolean): void {
    for (const { streams, nodes } of this.watches.values()) {
      const inside = [...streams].filter(([, stream]) => !stream.isOutside);
      for (const node of nodes) this.link(node, inside, isOrdered);
    }
  }

  /**
   * The call first waits for the streams that the log shows ready. Then the kernel is asked, without waiting, about
   * those and about every other stream of the call whose state does not depend on the schedule.
   */
  private link(node: CallNode, inside: readonly [fd: number, Readiness][], isOrdered: boolean): void {
    const { reads = [], result = '' } = node.call as TracedCall;
    const reported = result.split(' ').map(Number);
    const ready = inside.filter(([fd]) => reported.includes(fd));
    const asked = inside.filter(
      ([fd, stream]) =>
        stream.isReadOnlyBy(node.thread) && (reported.includes(fd) || (isOrdered && stream.isSettledAt(node))),
    );
    const awaited = asked.flatMap(([fd]) => (reported.includes(fd) ? [fd] : []));
    // Where another reader may take the bytes first, the call only waits until they have been written.
    for (const [fd, stream] of isOrdered ? new Set([...ready, ...asked]) : [])
      if (!awaited.includes(fd)) node.dependsOn(stream.lastWriteBefore(node));
    if (awaited.length > 0) node.assume({ op: 'select', reads: awaited, flags: MSG_WAITALL });
    if (asked.length === 0) node.leaveUnmodelled();
    else node.revise({ reads: asked.map(([fd]) => fd), durationNs: 0, mask: undefined });
    if (asked.length < reads.length) node.markSeeded();
    node.timing = ready.length > 0 ? 'cause' : 'sleep';
  }
}
