// Follows signal actions, masks and handlers, and works out what each delivery did.

import { ALL_SIGNALS, dispositionOf, SA_NODEFER, SA_RESETHAND, SIG, SIG_DFL } from '../../../kernel/common/signals.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { ANY_SUCCESS, maskText } from '../../trace/outcome.ts';
import { DELIVERY, errorOf, SOME_HANDLER } from '../../trace/step.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import { isForeign, SHARED_SIGNALS, standIn } from '../linux-signals.ts';
import type { TracedProcess, TracedProcesses } from '../processes/traced-process.ts';
import type { TracedCall } from '../traced-call.ts';
import { actionStep, isAssumed, SignalActions } from './actions.ts';
import { inferOutcome } from './outcomes.ts';
import { SignalTraffic } from './traffic.ts';

interface ThreadState {
  readonly process: TracedProcess;
  /** The threads of a process share these. */
  readonly actions: SignalActions;
  /** The first thread that it has its mask from, and the bits of that thread's first mask that have been learned. */
  readonly origin: { readonly thread: TracedThread; knownMaskBits: number };
  /** The bits of its mask that it has set for itself, or that an ancestor set before the fork. */
  ownMaskBits: number;
  /** For each handler that it is in: whether the signal broke into a call, and whether the handler is only assumed. */
  frames: { readonly brokeIntoCall: boolean; readonly isAssumed: boolean }[];
  /** The call that a signal has just broken into. */
  interrupted?: { readonly node: CallNode; readonly call: TracedCall };
}

export class SignalCalls {
  private readonly threads = new Map<TracedThread, ThreadState>();
  readonly traffic = new SignalTraffic(this.processes, this.isOrdered);

  constructor(
    private readonly processes: TracedProcesses,
    private readonly isOrdered: boolean,
  ) {}

  addThread(thread: TracedThread, process: TracedProcess): void {
    const creator = thread.creation && this.threads.get(thread.creation.thread);
    const isFork = process.leader === thread;
    const frames = isFork ? [...(creator?.frames ?? [])] : [];
    const actions = this.threads.get(process.leader)?.actions ?? new SignalActions(process.inherited, creator?.actions);
    const origin = creator?.origin ?? { thread, knownMaskBits: 0 };
    this.threads.set(thread, { process, actions, origin, ownMaskBits: creator?.ownMaskBits ?? 0, frames });
  }

  forget(process: TracedProcess): void {
    for (const thread of process.threads) this.threads.delete(thread);
  }

  /** A call that a signal broke into is replayed by the delivery that follows it. */
  noteInterrupted(node: CallNode, call: TracedCall, waitedOutside: boolean): void {
    (this.threads.get(node.thread) as ThreadState).interrupted = { node, call };
    const hasCause = call.op === 'wait' || ((call.op === 'read' || call.op === 'write') && !waitedOutside);
    node.timing = hasCause ? 'cause' : 'sleep';
    node.dropStep();
  }

  /** Notes that a call raises a signal in its own thread, as a write raises SIGPIPE. */
  noteSent(node: CallNode, sender: TracedProcess, signal: number): void {
    this.traffic.matcherOf(sender).addSend({ node, signal, sender, thread: node.thread });
  }

  follow(node: CallNode, call: TracedCall): void {
    const { op } = call;
    const state = this.threads.get(node.thread) as ThreadState;
    if (op !== 'deliver') state.interrupted = undefined;
    if (op === 'deliver') this.deliver(node, call, state);
    else if (op === 'sigaction') this.sigaction(node, call, state);
    else if (op === 'sigprocmask') this.sigprocmask(node, call, state);
    else if (op === 'sigreturn') this.sigreturn(node, call, state);
    else if (op === 'sigpending') this.sigpending(node, state);
    else if (op === 'sigtake') this.addDelivery(node, call, state, node);
    else if (op === 'setitimer' && (call.what ?? 'real') === 'real')
      this.traffic.matcherOf(state.process).signalfds.hasTimer = true;
    else if (op === 'kill' || op === 'tkill' || op === 'pidkill') this.traffic.kill(node, call, state.process);
    else if (op === 'exec') {
      state.actions.resetForExec();
      state.frames = [];
    }
  }

  finish(): void {
    this.traffic.finish();
  }

  private sigaction(node: CallNode, call: TracedCall, { process, actions }: ThreadState): void {
    const { signal = 0, action, flags = 0, oldAction } = call;
    const step = actionStep(signal);
    if (!step) node.leaveUnmodelled();
    else if (isForeign(signal)) node.revise(step);
    if (errorOf(call)) return;
    if (oldAction && !actions.get(signal)) actions.learn(signal, oldAction, oldAction.mask);
    const known = actions.get(signal);
    if (known?.isInherited) node.markSeeded();
    // A delivery had only shown that there was some handler from before the log, and this call shows which.
    if (step && isAssumed(known) && oldAction && dispositionOf(standIn(signal), oldAction.handler) === 'catch') {
      node.assume({ ...step, action: oldAction.handler, mask: oldAction.mask, flags: oldAction.flags });
      actions.set(signal, { ...oldAction, isInherited: true });
    } else if (isAssumed(known)) node.addDoubts(DOUBT.OUTSIDE);
    if (process.threads.length > 1) actions.order[action === undefined ? 'read' : 'write'](node);
    if (action !== undefined) actions.set(signal, { handler: action, flags }, node);
  }

  /** Notes that a call shows the thread's mask, and learns the bits of it that are still as its first thread had them. */
  private learnMask(node: CallNode, mask: number, { origin, ownMaskBits, frames }: ThreadState): void {
    const inheritedBits = SHARED_SIGNALS & ~ownMaskBits;
    const newBits = inheritedBits & ~origin.knownMaskBits;
    if (inheritedBits !== 0) node.markSeeded();
    if (frames.some((frame) => frame.isAssumed)) node.addDoubts(DOUBT.OUTSIDE);
    if (newBits === 0) return;
    // Inside a handler, there is no telling which bits the handler added.
    if (frames.length > 0) node.addDoubts(DOUBT.OUTSIDE);
    else {
      origin.knownMaskBits |= newBits;
      if (mask & newBits) origin.thread.setUp.assume({ op: 'sigprocmask', what: 'block', mask: mask & newBits });
    }
  }

  private sigprocmask(node: CallNode, call: TracedCall, state: ThreadState): void {
    const { what, mask, oldMask } = call;
    if (oldMask !== undefined) this.learnMask(node, oldMask, state);
    if (mask === undefined) return;
    if (what === 'set') state.ownMaskBits = ALL_SIGNALS;
    else if (state.frames.length === 0) state.ownMaskBits |= mask;
  }

  /** A process that was running before the log may have had signals pending. */
  private sigpending(node: CallNode, { process }: ThreadState): void {
    if (!process.parent && !process.inherited.beginsWithExec) node.addDoubts(DOUBT.OUTSIDE);
    this.traffic.matcherOf(process).sigpendingCalls.push(node);
  }

  private sigreturn(node: CallNode, call: TracedCall, state: ThreadState): void {
    const { oldMask, returnsEintr } = call;
    const frame = state.frames.pop();
    if (frame?.isAssumed) node.addDoubts(DOUBT.OUTSIDE);
    // A log that was attached to a running process may begin inside a handler.
    if (!frame && !state.process.inherited.beginsWithExec) {
      node.addDoubts(DOUBT.OUTSIDE);
      if (oldMask !== undefined) node.assume({ op: 'sigprocmask', what: 'set', mask: oldMask });
      if (oldMask !== undefined) state.ownMaskBits = ALL_SIGNALS;
    }
    if (oldMask === undefined) node.inferResult(ANY_SUCCESS);
    else {
      if (frame) this.learnMask(node, oldMask, state);
      node.inferResult(`${maskText(oldMask)} ${frame?.brokeIntoCall ? (returnsEintr ? 'EINTR' : 'ERESTART') : '?'}`);
    }
  }

  private deliver(node: CallNode, call: TracedCall, state: ThreadState): void {
    const { signal = 0 } = call;
    const { process, actions, interrupted } = state;
    const outcome = call.result || inferOutcome(node, signal, actions, process);
    if (!outcome) {
      node.dropStep();
      return;
    }
    const known = actions.get(signal);
    node.inferResult(outcome);
    if (known?.isInherited) node.markSeeded();
    if (process.threads.length > 1) actions.order.read(node);
    if (outcome === 'ignored') {
      node.revise({ flags: DELIVERY.OUTSIDE });
      return;
    }

    if (isForeign(signal)) {
      const action = outcome === 'caught' ? known?.handler || SOME_HANDLER : SIG_DFL;
      const flags = (known?.flags ?? 0) | SA_NODEFER;
      node.ensurePrelude().assume({ op: 'sigaction', signal: SIG.EMT, action, flags });
    }
    // A program cannot go on past a fault, so Linux overrides an action or a mask that would have it try.
    if (call.isFault && outcome === 'killed') node.addDoubts(DOUBT.LINUX);
    state.interrupted = undefined;
    if (outcome === 'stopped') process.pauses.push({ how: 'stopped', node });
    if (outcome === 'caught')
      state.frames.push({ brokeIntoCall: interrupted !== undefined, isAssumed: isAssumed(known) });
    else if (isAssumed(known)) node.addDoubts(DOUBT.OUTSIDE);
    if (outcome === 'caught' && known && known.flags & SA_RESETHAND)
      actions.set(signal, { ...known, handler: SIG_DFL });

    const breaks = interrupted?.call.interrupted === 'ERESTART' ? DELIVERY.RESTARTABLE : DELIVERY.INTERRUPTS;
    const core = (call.flags ?? 0) & DELIVERY.CORE;
    const timer = signal === SIG.ALRM && (call.sender === 'kernel' || call.sender === undefined) ? DELIVERY.TIMER : 0;
    node.revise({
      signal: standIn(signal),
      flags: (interrupted ? breaks : 0) | timer | core,
      mask: interrupted?.call.mask,
    });
    this.addDelivery(node, call, state, interrupted?.node);
  }

  private addDelivery(node: CallNode, call: TracedCall, state: ThreadState, interrupted?: CallNode): void {
    const { signal = 0 } = call;
    this.traffic.addDelivery(node, call, interrupted, state.actions.discards.get(signal));
    if (call.op === 'sigtake' && isForeign(signal)) node.leaveUnmodelled();
  }
}
