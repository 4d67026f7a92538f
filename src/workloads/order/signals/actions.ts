import { dispositionOf, SIG_DFL, SIG_IGN } from '../../../kernel/common/signals.ts';
import { isRealTime } from '../../../kernel/signal/real-time.ts';
import { SOME_HANDLER, type StepSpec } from '../../trace/step.ts';
import { AccessOrder } from '../access-order.ts';
import type { CallNode } from '../graph.ts';
import { foreignNumber, isForeign } from '../linux-signals.ts';
import type { InheritedState } from '../processes/traced-process.ts';

export interface Disposition {
  readonly handler: number;
  readonly flags: number;
  /** It was learned from the log, and not set by the workload. */
  readonly isInherited?: boolean;
}

/** Whether a delivery has shown only that there is some handler from before the log, and not its flags or its mask. */
export const isAssumed = (action: Disposition | undefined): boolean =>
  action?.isInherited === true && action.handler === SOME_HANDLER;

/** The start of the step that sets a signal's action, if the kernel keeps one for that signal. */
export function actionStep(signal: number): StepSpec | undefined {
  if (!isForeign(signal)) return { op: 'sigaction', signal };
  return isRealTime(foreignNumber(signal)) ? { op: 'rtsigaction', values: [foreignNumber(signal)] } : undefined;
}

/** What one process does with each signal, as far as the log has shown it. */
export class SignalActions {
  /** Orders the threads that share these actions. */
  readonly order = new AccessOrder();
  /** For each signal, the latest sigaction that discards a pending one. */
  readonly discards = new Map<number, CallNode>();
  private own: Map<number, Disposition>;
  /** The actions that the first process began with. All of its descendants share this map. */
  private readonly initial: Map<number, Disposition>;

  constructor(
    private readonly inherited: InheritedState,
    parent: SignalActions | undefined,
  ) {
    this.own = new Map(parent?.own);
    this.initial = parent?.initial ?? new Map();
  }

  get(signal: number): Disposition | undefined {
    return this.own.get(signal) ?? this.initial.get(signal);
  }

  set(signal: number, disposition: Disposition, node?: CallNode): void {
    this.own.set(signal, disposition);
    if (node && !isForeign(signal) && dispositionOf(signal, disposition.handler) === 'ignore')
      this.discards.set(signal, node);
  }

  /** Learns the action that the first process began with. */
  learn(signal: number, { handler, flags }: Disposition, mask = 0): void {
    this.initial.set(signal, { handler, flags, isInherited: true });
    const step = actionStep(signal);
    if (step && handler !== SIG_DFL)
      this.inherited.learn(`action ${signal}`, { ...step, action: handler, mask, flags });
  }

  /** An exec removes the handlers, and keeps ignored signals ignored. */
  resetForExec(): void {
    this.own = new Map(
      [...this.initial, ...this.own].map(([signal, { handler, isInherited }]) => [
        signal,
        { handler: handler === SIG_IGN ? SIG_IGN : SIG_DFL, flags: 0, isInherited },
      ]),
    );
  }
}
