// Fills in what BSD's logs leave out about descriptors: the ends of a pipe, the flags of a connection, and which are kqueues.

import { O_NONBLOCK } from '../../../../kernel/descriptor/file.ts';
import { callsAfter } from '../../../order/descriptors/numbers.ts';
import { STANDARD_FILES } from '../../../order/descriptors/table.ts';
import type { CallNode } from '../../../order/graph.ts';
import { errorOf } from '../../../trace/step.ts';
import type { BsdStep } from './calls/step.ts';

type DescriptorState = 'closed' | 'open' | 'nonblocking' | 'kqueue';

/** One process's descriptors, as far as the log has shown them. */
export class HiddenDescriptors {
  private readonly states: Map<number, DescriptorState>;
  /** Every descriptor below this is open. */
  private openBelow = 0;

  /** A child inherits every descriptor but a kqueue. */
  constructor(parent?: HiddenDescriptors) {
    this.states = new Map(
      [...(parent?.states ?? [])].map(([fd, state]) => [fd, state === 'kqueue' ? 'closed' : state]),
    );
  }

  /** The call must have succeeded. */
  follow(node: CallNode, step: BsdStep): void {
    const { states } = this;
    const { op, fd, flags = 0, queue = -1, changes = [] } = step;
    const newFds = step.hiddenFds === 2 ? this.findPair(node) : step.newFds;
    // The socket that a plain accept gives has the listener's O_NONBLOCK.
    if (step.inheritsFlags && states.get(fd ?? -1) === 'nonblocking') node.revise({ flags: flags | O_NONBLOCK });
    if (states.get(queue) === 'kqueue') for (const change of changes) node.assume(change);
    else if (op === 'keventwait') node.record({ op: 'other', what: 'kevent', fd });

    const opened = op === 'kqueue' ? op : flags & O_NONBLOCK ? 'nonblocking' : 'open';
    for (const each of op === 'dup2' ? [step.to ?? -1] : (newFds ?? [])) states.set(each, opened);
    if (op === 'exec' || op === 'closerange')
      for (const [each, state] of states) if (state === 'kqueue') states.delete(each);
    if (fd === undefined || op === 'closerange') return;
    if (op === 'close') this.openBelow = Math.min(this.openBelow, fd);
    if (op === 'close') states.set(fd, 'closed');
    else if (!this.isOpen(fd)) states.set(fd, 'open');
    if (step.what === 'setfl' && states.get(fd) !== 'kqueue') states.set(fd, opened);
  }

  private isOpen(fd: number): boolean {
    return (this.states.get(fd) ?? (fd < STANDARD_FILES ? 'open' : 'closed')) !== 'closed';
  }

  /**
   * The importer takes a hidden pair to be the lowest free descriptors, but a process may have some that the log has not
   * shown yet. If the thread goes on to use two neighbours, and closes one of them, those are the pair.
   */
  private findPair(node: CallNode): number[] {
    const [used, closed] = [new Set<number>(), new Set<number>()];
    for (const call of callsAfter(node)) {
      if (call.newFds || (call.hiddenFds && used.size > 0)) break;
      if (call.fd === undefined || errorOf(call) || this.isOpen(call.fd)) continue;
      used.add(call.fd);
      if (call.op === 'close') closed.add(call.fd);
    }
    const lowest: number[] = [];
    for (let fd = Math.max(0, this.openBelow); lowest.length < 2; fd++) if (!this.isOpen(fd)) lowest.push(fd);
    this.openBelow = lowest[0];
    const [first, second] = [...used].sort((a, b) => a - b);
    const isPair = second === first + 1 && (closed.has(first) || closed.has(second));
    if (!isPair || first <= lowest[0] || [...this.states].some(([fd, state]) => state === 'closed' && fd < first))
      return lowest;
    node.revise({ newFds: [first, second], hiddenFds: undefined });
    return [first, second];
  }
}
