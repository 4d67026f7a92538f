// Marking threads to exit. Each marked thread then exits by itself, on its way out of the kernel.

import type { ProcessHost } from './host.ts';
import type { StatusChange, Thread } from './process.ts';

export function terminateOtherThreads({ cpu }: ProcessHost, survivor: Thread): void {
  for (const thread of survivor.process.threads) {
    if (thread === survivor) continue;
    thread.exiting = true;
    cpu.interrupt(thread);
  }
}

/** Marks the whole of a thread's process to exit. If it is exiting already, its first status stands. */
export function terminate(host: ProcessHost, thread: Thread, status: StatusChange): void {
  thread.process.exitStatus ??= status;
  thread.exiting = true;
  thread.ast = true;
  terminateOtherThreads(host, thread);
}
