import { findByName } from '../base/input-error.ts';
import { sharedSpaceNs } from '../kernel/lifecycle/fork.ts';
import type { Thread } from '../kernel/proc/process.ts';
import { PROFILES, type Prices } from '../machine/profiles.ts';
import type { Step } from '../workloads/trace/step.ts';

/** Recordings are made on present-day machines. */
const RECORDING_PRICES = findByName(PROFILES, 'amd64', 'machine').prices;

function priceNs({ op }: Step, { process }: Thread, prices: Prices): number {
  if (op === 'fork') return prices.forkNs;
  if (op === 'thread') return sharedSpaceNs(prices);
  if (op === 'exec') return prices.execNs;
  return op === 'threadexit' && process.threads.size === 1 ? prices.exitNs : 0;
}

/**
 * Returns how much of the price of a fork, an exec or an exit is already in a recorded burst. A machine that is slower
 * than the recording's still charges the difference.
 */
export const recordedPriceNs = (step: Step, thread: Thread, prices: Prices): number =>
  Math.min(priceNs(step, thread, prices), priceNs(step, thread, RECORDING_PRICES));
