// What the tables that translate BSD's calls are made of.

import type { TracedCall } from '../../../../order/traced-call.ts';
import type { StepSpec } from '../../../../trace/step.ts';
import type { BsdCall } from './call.ts';

/** A call with the hints that only the passes over a whole BSD log need. */
export interface BsdStep extends TracedCall {
  /** The id that the log gives the thread that this call waits for, if it is a join. */
  readonly joinedTid?: number;
  /** The call sets a signal's action, which the log does not show. */
  readonly hidesAction?: boolean;
  /** The handler that a delivery runs, or SIG_DFL, if the log shows that. */
  readonly handler?: number;
  /** The new descriptor has the status flags of the call's own. */
  readonly inheritsFlags?: boolean;
  /** The queue of a kevent, and the changes that it makes there. */
  readonly queue?: number;
  readonly changes?: readonly StepSpec[];
}

/** Returns the kernel's counterpart of a call, or undefined if it has none. */
export type BsdTranslation = (call: BsdCall) => BsdStep | undefined;

/** Translations by the name of the call. A key may list several names, separated by white space. */
export type BsdCallTable = Readonly<Record<string, BsdTranslation>>;

/** A call that has no counterpart, but whose time is a wait. */
export const unmodelledWait: BsdTranslation = ({ name }) => ({ op: 'other', what: name, waits: true });
