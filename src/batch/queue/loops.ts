import { setTimeout } from 'node:timers/promises';

/** How long a batch or a worker with nothing to do waits before it polls the server again. */
export const POLL_MS = 100;

/** Waits for `ms`, or returns early without an error when the signal aborts. */
export const pause = (ms: number, signal?: AbortSignal): Promise<void> =>
  setTimeout(ms, undefined, { signal }).catch(() => {});

/** Calls `step` at once, and again after each pause, until the signal aborts. */
export async function repeatEvery(ms: number, signal: AbortSignal, step: () => Promise<unknown>): Promise<void> {
  while (!signal.aborted) {
    await step();
    await pause(ms, signal);
  }
}

/** Waits for the first loop to end, and then stops the rest. If it failed, its error is thrown once all have ended. */
export async function runUntilFirstEnds(stop: AbortController, loops: readonly Promise<void>[]): Promise<void> {
  try {
    await Promise.race(loops);
  } finally {
    stop.abort();
    await Promise.allSettled(loops);
  }
}
