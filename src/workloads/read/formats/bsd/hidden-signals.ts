// Fills in what BSD's logs leave out about signals. kdump hides the actions and masks except on OpenBSD, and truss hides
// the mask of an action.

import { SA_NODEFER, SA_RESTART, SIG, SIG_DFL, SIG_IGN } from '../../../../kernel/common/signals.ts';
import type { CallNode, TracedThread } from '../../../order/graph.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import type { BsdStep } from './calls/step.ts';

/** A signal's action in the kernel. One that the log hides has the call that set it, and no handler until a delivery shows it. */
interface KnownAction {
  handler: number | undefined;
  readonly setter?: CallNode;
}

/** One process's signals, as far as the log has shown them. */
export class HiddenSignals {
  private readonly actions: Map<number, KnownAction>;
  /** How many handlers each thread is in. */
  private readonly depths = new Map<TracedThread, number>();
  private hasTimer = false;

  /** If the process `isMerged`, its lines come from several threads, each with a mask of its own. None is then kept. */
  constructor(
    private readonly leader: TracedThread,
    private readonly isMerged: boolean,
    parent?: HiddenSignals,
  ) {
    this.actions = new Map(parent?.actions);
    if (leader.creation) this.depths.set(leader, parent?.depths.get(leader.creation.thread) ?? 0);
  }

  /** The call must have succeeded, or have been interrupted. */
  follow(node: CallNode, step: BsdStep): void {
    const { op } = step;
    const depth = this.depths.get(node.thread) ?? 0;
    if (step.interrupted) {
      if (this.isMerged) node.revise({ mask: undefined });
    } else if (op === 'sigaction') this.setAction(node, step);
    else if (op === 'setitimer') this.hasTimer ||= step.what === 'real';
    else if (op === 'exec') {
      this.actions.clear();
      this.depths.clear();
    } else if (op === 'deliver') {
      if (this.deliver(node, step)) this.depths.set(node.thread, depth + 1);
    } else if (op === 'sigreturn') {
      // A program may also switch to a context that no signal saved.
      if (depth === 0) node.leaveUnmodelled();
      else this.depths.set(node.thread, depth - 1);
    } else if (op === 'sigprocmask') {
      if (this.isMerged) node.leaveUnmodelled();
      else if (depth > 0) node.record({ ...step, oldMask: undefined, result: ANY_SUCCESS });
    }
  }

  private setAction(node: CallNode, { signal = 0, action, flags = 0, hidesAction }: BsdStep): void {
    if (hidesAction) this.actions.set(signal, { handler: undefined, setter: node });
    if (action === undefined) return;
    this.actions.set(signal, { handler: action });
    if (this.isMerged) node.revise({ mask: 0, flags: flags | SA_NODEFER });
  }

  /** Returns whether the signal may have run a handler. */
  private deliver(node: CallNode, { signal = 0, handler, sender }: BsdStep): boolean {
    // The timer that sent it was set in a way that the log hides.
    if (signal === SIG.ALRM && !this.hasTimer && typeof sender !== 'number') node.revise({ sender: 'outside' });
    if (handler !== undefined) this.learnAction(node, signal, handler);
    const action = this.actions.get(signal)?.handler;
    return action !== SIG_DFL && action !== SIG_IGN;
  }

  /**
   * A PSIG record shows the handler that ran, and so what the latest sigaction set. Its flags and the calls that change
   * masks stay hidden, so the handler is taken to block nothing.
   */
  private learnAction(node: CallNode, signal: number, handler: number): void {
    const { actions, leader } = this;
    const known = actions.get(signal);
    const step = { op: 'sigaction', signal, action: handler, flags: SA_NODEFER | SA_RESTART } as const;
    if (known?.setter || known?.handler !== handler) node.markSeeded();
    if (known?.handler === handler) return;
    if (known?.setter && known.handler === undefined) {
      known.setter.revise(step);
      known.handler = handler;
      return;
    }
    // A handler from before the log must be there when its signal is sent, or the kernel may discard that.
    if (!known && leader.isRoot) leader.setUp.assume(step);
    node.ensurePrelude().assume(step);
    actions.set(signal, { handler });
  }
}
