import { MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { errorOf } from '../../trace/step.ts';
import { isAsked, listsOf, type Report, type WaitLinker, type Watch } from '../events/waits.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { DescriptorTable, OpenObject } from './table.ts';

/** The calls that watched the same objects at the same descriptors. */
interface WatchSet {
  readonly watches: readonly Watch[];
  readonly nodes: CallNode[];
}

/** Follows select, poll and their like. What they waited for is only known once both ends of every stream are. */
export class SelectCalls {
  private readonly sets = new Map<string, WatchSet>();
  private readonly objectNumbers = new Map<OpenObject | undefined, number>();

  follow(node: CallNode, call: TracedCall, table: DescriptorTable): void {
    if (errorOf(call)) return;
    const watches: Watch[] = [];
    let key = '';
    for (const list of ['reads', 'writes'] as const) {
      for (const fd of call[list] ?? []) {
        const object = table.isModelled(fd) ? table.objectAt(fd) : undefined;
        if (!this.objectNumbers.has(object)) this.objectNumbers.set(object, this.objectNumbers.size);
        key += `${fd}${list[0]}${this.objectNumbers.get(object)} `;
        watches.push({ fd, list, object });
        if (object) table.noteUse(fd, node);
      }
    }
    if (!this.sets.has(key)) this.sets.set(key, { watches, nodes: [] });
    this.sets.get(key)?.nodes.push(node);
  }

  finish(linker: WaitLinker): void {
    for (const { watches, nodes } of this.sets.values()) for (const node of nodes) this.link(node, watches, linker);
  }

  private link(node: CallNode, watches: readonly Watch[], linker: WaitLinker): void {
    const { result = '', readyReads = 0, hidesEvents } = node.call as TracedCall;
    const fds = result === 'timeout' ? [] : result.split(' ').map(Number);
    const ready = { reads: new Set(fds.slice(0, readyReads)), writes: new Set(fds.slice(readyReads)) };
    const isReady = ({ fd, list }: Watch): boolean => ready[list as 'reads' | 'writes'].has(fd);
    const found = watches.filter(isReady).map((watch) => linker.explain(node, watch, fds.length === 1));
    // A result does not tell reading from writing, so the kernel is asked about all of a descriptor or none of it.
    const unasked = new Set(found.filter((report) => !isAsked(report)).map(({ fd }) => fd));
    const reports = found.map(
      (report): Report =>
        isAsked(report) && unasked.has(report.fd)
          ? { ...report, cause: { kind: 'contested', last: report.cause.last } }
          : report,
    );
    linker.link({
      node,
      reports,
      quiet: hidesEvents ? [] : watches.filter((watch) => !isReady(watch) && !unasked.has(watch.fd)),
      isComplete: !hidesEvents && unasked.size === 0,
      hasUnknown: !!hidesEvents,
      timedOut: fds.length === 0 && !hidesEvents,
      stepFor(asked, mode) {
        const { reads, writes } = listsOf(asked);
        return { op: 'select', reads, writes, flags: mode === 'any' ? undefined : MSG_WAITALL };
      },
    });
  }
}
