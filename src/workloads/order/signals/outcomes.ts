// A log shows that a signal was delivered, and only the lines after that show what it did.

import {
  dispositionOf,
  SA_RESTART,
  SIG,
  SIG_DFL,
  SIG_IGN,
  sigmask,
  UNCATCHABLE,
} from '../../../kernel/common/signals.ts';
import { SOME_HANDLER } from '../../trace/step.ts';
import type { CallNode } from '../graph.ts';
import { isForeign, standIn } from '../linux-signals.ts';
import type { TracedProcess } from '../processes/traced-process.ts';
import type { SignalActions } from './actions.ts';

/** How many calls after a delivery are searched for the return from its handler. */
const HANDLER_CALLS = 100;

/** Whether a handler returns before any other signal comes. */
function handlerReturns(delivery: CallNode): boolean {
  for (let node = delivery.next, left = HANDLER_CALLS; node && left > 0; node = node.next, left--) {
    const op = node.call?.op;
    if (op === 'sigreturn' || op === 'deliver') return op === 'sigreturn';
  }
  return false;
}

/** Whether a handler from before the log shows itself: it returns after those that broke into it, or a sigaction names it. */
function showsOldHandler(delivery: CallNode, signal: number): boolean {
  let depth = 1;
  for (let node = delivery.next, left = HANDLER_CALLS; node && left > 0; node = node.next, left--) {
    const { op, signal: named, oldAction } = node.call ?? {};
    if (op === 'deliver') depth++;
    else if (op === 'sigreturn' && --depth === 0) return true;
    else if (op === 'sigaction' && named === signal)
      return oldAction !== undefined && dispositionOf(standIn(signal), oldAction.handler) === 'catch';
  }
  return false;
}

/**
 * A handler need not return, so the action that was last set is evidence too. The result is undefined for a signal that
 * the process ignores, which only a tracer sees.
 */
export function inferOutcome(
  node: CallNode,
  signal: number,
  actions: SignalActions,
  process: TracedProcess,
): string | undefined {
  const showsHandlers = process.inherited.beginsWithExec && !process.hasUnseenThreads;
  const known = actions.get(signal);
  const effect = dispositionOf(standIn(signal), known?.handler ?? SIG_DFL);
  if (effect === 'ignore' && (known || showsHandlers)) return undefined;
  const returns = handlerReturns(node);
  if (!known && !showsHandlers && (returns || showsOldHandler(node, signal))) {
    actions.learn(signal, { handler: SOME_HANDLER, flags: SA_RESTART });
    return 'caught';
  }
  if (returns) return 'caught';
  if (effect === 'catch') {
    node.markSeeded();
    return 'caught';
  }
  // Old logs do not say that a process stopped, but they do show what continued it.
  if (effect === 'stop' && node.next?.call?.signal === SIG.CONT) return 'stopped';
  // A stop signal does nothing in an orphaned group, and a log that ends here does not show what followed.
  if (effect !== 'kill' || isForeign(signal) || !node.next) return undefined;
  // The process went on after a signal that kills by default. It may have begun with that signal ignored.
  if (known || sigmask(signal) & UNCATCHABLE) return 'ignored';
  if (showsHandlers) actions.learn(signal, { handler: SIG_IGN, flags: 0 });
  return undefined;
}
