import { KernelPanic } from './panic.ts';

/** A request to wait until somebody calls `wakeup` on the channel. */
export interface Sleep {
  readonly channel: object;
  /** What is waited for, in a word. */
  readonly reason: string;
  /** Whether a signal ends the wait. */
  readonly interruptible: boolean;
}

/** Kernel code that may sleep. It yields each wait to its caller, and is told how the wait ended. */
export type Blocking<Result> = Generator<Sleep, Result, 'woken' | 'interrupted'>;

/** Runs blocking code where sleeping is not possible, such as at interrupt level. */
export function withoutSleep<Result>(call: Blocking<Result>): Result {
  const step = call.next();
  if (!step.done) throw new KernelPanic(`sleep on "${step.value.reason}" outside a process`);
  return step.value;
}
