import { setTimeout } from 'node:timers/promises';

/** How long a batch or a worker with nothing to do waits before it looks again. */
export const POLL_MS = 100;

/** Ends early, and quietly, at the signal. */
export const pause = (ms: number, signal: AbortSignal): Promise<void> =>
  setTimeout(ms, undefined, { signal }).catch(() => {});

/** Does `step` at once, and again after each pause, until the signal. */
export async function every(ms: number, signal: AbortSignal, step: () => Promise<unknown>): Promise<void> {
  while (!signal.aborted) {
    await step();
    await pause(ms, signal);
  }
}

/** The first loop to end stops the rest. Its error, if it has one, is thrown when all have ended. */
export async function together(stop: AbortController, loops: readonly Promise<void>[]): Promise<void> {
  try {
    await Promise.race(loops);
  } finally {
    stop.abort();
    await Promise.allSettled(loops);
  }
}
