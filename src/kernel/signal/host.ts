import type { Machine } from '../../machine/machine.ts';
import type { KernelCounts } from '../common/counts.ts';
import type { Semantics } from '../common/signals.ts';
import { syscallDefiner } from '../common/syscall.ts';
import type { ProcessContext, ProcessHost } from '../proc/host.ts';
import type { Thread } from '../proc/process.ts';
import type { Callouts } from '../time/callouts.ts';

export interface SignalObserver {
  /** A handler starts, `latencyNs` after its signal could first have been delivered. */
  caught(thread: Thread, latencyNs: number): void;
}

/** What sending and delivering signals needs from the rest of the kernel. */
export interface SignalHost extends ProcessHost {
  readonly machine: Machine;
  readonly callouts: Callouts;
  readonly counts: KernelCounts;
  readonly semantics: Semantics;
  readonly observer: SignalObserver | undefined;
  readonly livelockDetector: { handlerEntered(thread: Thread): void };
}

export type SignalContext = ProcessContext<SignalHost>;
export const signalCall = syscallDefiner<SignalContext>();
