// Helpers for the tests of prices and heuristics: machines made to order, and ways to watch what the kernel does on them.
import { MIB } from '../../src/base/units.ts';
import { PROFILES } from '../../src/machine/profiles.ts';
import { each, script } from './script.ts';

export const profileOf = (machine) => PROFILES.find(({ name }) => name === machine);
const IDEAL = profileOf('ideal');

/** Options for a machine that is quick to boot. */
export const SMALL = { memoryBytes: 8 * MIB, swapBytes: MIB };

/** Calls `run` with the options that choose `ideal` with these changes. That machine exists only during the call. */
export function onMachine(changes, run) {
  PROFILES.push({ ...IDEAL, ...changes, name: 'custom', prices: { ...IDEAL.prices, ...changes.prices } });
  try {
    return run({ ...SMALL, machine: 'custom' });
  } finally {
    PROFILES.pop();
  }
}

export const ALLOCATOR_PRICES = [
  'mallocNs',
  'freeNs',
  'readNs',
  'writeNs',
  'operationNs',
  'branchNs',
  'mispredictNs',
  'arenaCallNs',
  'mapPageNs',
  'unmapPageNs',
];
const KERNEL_PRICES = [...Object.keys(IDEAL.prices).filter((name) => !ALLOCATOR_PRICES.includes(name)), 'referenceNs'];
/** At this price for 1 KiB, a byte takes a whole nanosecond, so nothing is rounded. */
const UNIT_NS = 1024;

/**
 * Finds how many times each price is charged, and leaves out those that never are. `measureNs(options)` is run once
 * on a machine where all is free, and then once for each price, on a machine where only that has a cost.
 */
export function countCharges(measureNs, prices = KERNEL_PRICES) {
  const freeNs = onMachine({ referenceNs: 0 }, measureNs);
  const counts = prices.map((name) => {
    const changes = name === 'referenceNs' ? { referenceNs: UNIT_NS } : { referenceNs: 0, prices: { [name]: UNIT_NS } };
    return [name, (onMachine(changes, measureNs) - freeNs) / UNIT_NS];
  });
  return Object.fromEntries(counts.filter(([, count]) => count !== 0));
}

/** The charges for the operations in `measured`, which a process makes after those in `setUp`. */
export function chargesFor(setUp, measured, options = {}) {
  function* body({ machine: { clock } }) {
    // A script notes a sleep's end in the operation, so each run needs its own copies.
    yield* each(...setUp.map((operation) => ({ ...operation })));
    const startNs = clock.nowNs;
    yield* each(...measured.map((operation) => ({ ...operation })));
    return clock.nowNs - startNs;
  }
  return countCharges((machine) => script(body, { ...machine, ...options }));
}

/** Returns a list to which each transfer is added, as `[offset, bytes]`, when the disk starts it. */
export function watchDisk({ machine: { disk } }) {
  const transfers = [];
  const recordTransfer = disk.recordTransfer.bind(disk);
  disk.recordTransfer = (offset, bytes, ns) => {
    transfers.push([offset, bytes]);
    recordTransfer(offset, bytes, ns);
  };
  return transfers;
}

/** Creates a policy with its default settings, apart from those given. */
export function createPolicy(policy, host, settings = {}) {
  const defaults = Object.entries(policy.parameters).map(([name, { fallback }]) => [name, fallback]);
  return policy.create(host, { ...Object.fromEntries(defaults), ...settings });
}
