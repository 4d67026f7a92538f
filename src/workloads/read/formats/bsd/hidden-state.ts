// Fills in what BSD's logs leave out and the kernel needs: the actions of signals, and the state of some descriptors.

import { SA_NODEFER, SA_RESTART, SIG, SIG_DFL } from '../../../../kernel/common/signals.ts';
import { O_NONBLOCK } from '../../../../kernel/descriptor/file.ts';
import type { CallNode, TracedThread } from '../../../order/graph.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import { errorOf } from '../../../trace/step.ts';
import type { BsdStep } from './calls/step.ts';
import type { BsdProcess } from './threads.ts';

/** A signal's action in the kernel. One that the log hides has the call that set it, until a delivery shows it. */
interface Action {
  handler: number | undefined;
  readonly setter?: CallNode;
}

class ProcessState {
  readonly actions: Map<number, Action>;
  readonly nonBlocking: Set<number>;
  /** A child does not inherit these. */
  readonly queues = new Set<number>();
  hasTimer = false;

  constructor(parent?: ProcessState) {
    this.actions = new Map(parent?.actions);
    this.nonBlocking = new Set(parent?.nonBlocking);
  }
}

/** Follows the calls of a log in the order in which they began. */
export class HiddenState {
  private readonly states = new WeakMap<BsdProcess, ProcessState>();
  /** How many handlers each thread is in. */
  private readonly depths = new Map<TracedThread, number>();

  /** `child` is the process that the call created, if any. */
  follow(node: CallNode, step: BsdStep, process: BsdProcess, child: BsdProcess | undefined): void {
    const state = this.states.get(process) ?? new ProcessState();
    this.states.set(process, state);
    if (child && child !== process) {
      this.states.set(child, new ProcessState(state));
      if (this.depths.has(node.thread)) this.depths.set(child.leader, this.depths.get(node.thread) as number);
    }
    if (step.interrupted && process.isMerged) node.revise({ mask: undefined });
    if (errorOf(step) || step.interrupted) return;
    this.followSignals(node, step, process, state);
    this.followDescriptors(node, step, state);
  }

  private followSignals(node: CallNode, step: BsdStep, process: BsdProcess, state: ProcessState): void {
    const { op, signal = 0 } = step;
    const depth = this.depths.get(node.thread) ?? 0;
    // Each thread has its own mask, so none can be kept for a process whose threads are not told apart.
    if (op === 'sigaction' && step.action !== undefined && process.isMerged)
      node.revise({ mask: 0, flags: (step.flags ?? 0) | SA_NODEFER });
    if (op === 'sigaction' && step.hidesAction) state.actions.set(signal, { handler: undefined, setter: node });
    else if (op === 'sigaction' && step.action !== undefined) state.actions.set(signal, { handler: step.action });
    else if (op === 'setitimer' && step.what === 'real') state.hasTimer = true;
    else if (op === 'exec') {
      state.actions.clear();
      this.depths.delete(node.thread);
    } else if (op === 'deliver') {
      // The timer that sent it was set in a way that the log hides.
      if (signal === SIG.ALRM && !state.hasTimer && typeof step.sender !== 'number') node.revise({ sender: 'outside' });
      if (step.handler !== undefined) learnAction(node, step, state);
      if (step.handler || (state.actions.get(signal)?.handler ?? 2) > 1) this.depths.set(node.thread, depth + 1);
    } else if (op === 'sigreturn') {
      // A program may also switch to a context that no signal saved.
      if (depth === 0) node.leaveUnmodelled();
      else this.depths.set(node.thread, depth - 1);
    } else if (op === 'sigprocmask' && process.isMerged) node.leaveUnmodelled();
    // The log does not show all that a handler blocks.
    else if (op === 'sigprocmask' && depth > 0) node.record({ ...step, oldMask: undefined, result: ANY_SUCCESS });
  }

  private followDescriptors(node: CallNode, step: BsdStep, { queues, nonBlocking }: ProcessState): void {
    const { op, fd = -1, flags = 0, newFds = [], queue = -1, changes = [] } = step;
    for (const each of op === 'close' ? [fd] : op === 'dup2' ? [step.to ?? -1] : newFds) {
      queues.delete(each);
      nonBlocking.delete(each);
    }
    if (op === 'kqueue') queues.add(newFds[0]);
    else if (op === 'exec' || op === 'closerange') queues.clear();
    else if (op === 'socket' && flags & O_NONBLOCK) nonBlocking.add(newFds[0]);
    else if (step.what === 'setfl') nonBlocking[flags & O_NONBLOCK ? 'add' : 'delete'](fd);
    // The socket that a plain accept gives has the listener's O_NONBLOCK.
    else if (step.inheritsFlags && nonBlocking.has(fd)) node.revise({ flags: flags | O_NONBLOCK });
    else if (queues.has(queue)) for (const change of changes) node.assume(change);
    else if (op === 'keventwait') node.record({ op: 'other', what: 'kevent', fd });
  }
}

/**
 * A PSIG record shows the handler that ran, and so what the latest sigaction set. Its flags and the calls that change
 * masks stay hidden, so the handler is taken to block nothing.
 */
function learnAction(node: CallNode, { signal = 0, handler }: BsdStep, { actions }: ProcessState): void {
  const known = actions.get(signal);
  const step = { op: 'sigaction', signal, action: handler, flags: SA_NODEFER | SA_RESTART } as const;
  if (known?.handler === handler) {
    if (known?.setter) node.markSeeded();
    return;
  }
  node.markSeeded();
  if (known?.setter && known.handler === undefined) {
    known.setter.revise(step);
    known.handler = handler;
    return;
  }
  // A handler from before the log must be there when its signal is sent, or the kernel may discard that.
  const { thread } = node;
  if (!known && handler !== SIG_DFL && thread.isRoot && !thread.first?.call?.op.startsWith('exec'))
    thread.setUp.assume(step);
  node.ensurePrelude().assume(step);
  actions.set(signal, { handler });
}
