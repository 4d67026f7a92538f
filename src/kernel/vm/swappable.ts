// What swapping needs to know about processes and threads.

import type { Usage } from '../common/resources.ts';
import type { Sleep } from '../common/sleep.ts';
import type { VmHost } from './core.ts';
import type { VmSpace } from './space.ts';

export interface SwappableThread {
  readonly process: SwappableProcess;
  readonly sleep: Sleep | undefined;
  /** When it last joined the run queue. */
  readonly queuedAtNs: number;
  /** It is about to exit, which it can do without its user area. */
  readonly isDying: boolean;
  ast: boolean;
  hasUserArea: boolean;
}

/** The state of a process at the moment when it was swapped out. */
export interface SwappedOut {
  readonly atNs: number;
  /** When its sleep had begun. This is undefined if it could have run. */
  readonly asleepSinceNs: number | undefined;
  readonly mappedPages: number;
}

export interface SwappableProcess {
  readonly space: VmSpace;
  readonly nice: number;
  readonly usage: Usage;
  readonly threads: ReadonlySet<SwappableThread>;
  readonly asleepSinceNs: number | undefined;
  swappedOut: SwappedOut | undefined;
  residentSinceNs: number;
}

export interface SwapperHost extends VmHost {
  readonly threadCount: number;
  processes(): Iterable<SwappableProcess>;
  /** Ends a process at once, whatever its signal actions and masks. */
  killProcess(process: SwappableProcess): void;
}
