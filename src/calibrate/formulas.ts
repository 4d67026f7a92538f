// Works out each price from the figures of one round of the benchmarks. A benchmark times whole operations of the host,
// so a formula takes out whatever the emulated kernel charges under another price.

import type { PriceName } from '../machine/profiles.ts';
import type { Benchmark } from './benchmarks/index.ts';

/** Gives a figure that a benchmark printed, or another price. Either is NaN if the host did not allow it. */
export type Figure = (name: string) => number;

interface Formula {
  readonly benchmark: Benchmark;
  readonly ns: (of: Figure) => number;
}

const formula = (benchmark: Benchmark, ns: Formula['ns']): Formula => ({ benchmark, ns });
/** The faults of a parent after fork are all writes to pages that it shares. */
const parentFaultsNs = (of: Figure): number => of('parentFaults') * (of('faultNs') + of('pageKib') * of('copyKibNs'));

export const FORMULAS: Readonly<Partial<Record<PriceName, Formula>>> = {
  mallocNs: formula('instructions', (of) => of('emptyCall')),
  freeNs: formula('instructions', (of) => of('emptyCall')),
  readNs: formula('instructions', (of) => of('read')),
  writeNs: formula('instructions', (of) => of('write')),
  operationNs: formula('instructions', (of) => of('operation')),
  // The processor fuses the test with its branch, so nothing is taken out for it.
  branchNs: formula('instructions', (of) => of('branch')),
  // Half of the random branches are predicted wrongly.
  mispredictNs: formula('instructions', (of) => 2 * (of('randomBranch') - of('steadyBranch'))),
  arenaCallNs: formula('frames', (of) => of('takeAndFreePage') / 2),
  mapPageNs: formula('mapping', (of) => of('entryTwice') / 2),
  unmapPageNs: formula('mapping', (of) => of('entryTwiceAndDrop') - of('mapPageNs')),
  zeroKibNs: formula('pages', (of) => of('clearKib')),
  copyKibNs: formula('copy', (of) => of('copyKib')),
  syscallNs: formula('syscall', (of) => of('simpleCall')),
  forkNs: formula('fork', (of) => of('forkCall') - of('syscallNs') - parentFaultsNs(of)),
  execNs: formula('exec', (of) => of('exec') - of('syscallNs') - of('lookupNs') - of('execFaults') * of('faultNs')),
  // What follows fork is the child's faults, the calls exit and wait, and a switch each way.
  exitNs: formula(
    'fork',
    (of) =>
      of('forkToWait') - of('forkCall') - of('childFaults') * of('faultNs') - 2 * (of('syscallNs') + of('switchNs')),
  ),
  // The two calls are kill and sigreturn.
  signalNs: formula('signal', (of) => of('caughtSignal') - 2 * of('syscallNs')),
  switchNs: formula('switch', (of) => of('pipeTurn') - of('pipeAlone')),
  migrationNs: formula('migration', (of) => of('stateMoved') - of('stateStayed')),
  ipiNs: formula('shootdown', (of) => of('interrupt')),
  shootdownNs: formula('shootdown', (of) => of('protectShared') - of('protectAlone')),
  lockNs: formula('lock', (of) => of('lock')),
  lockHandoffNs: formula('handoff', (of) => of('lockNs') + of('lockTakenOver') - of('lockKept')),
  tickNs: formula('tick', (of) => of('tick')),
  faultNs: formula('pages', (of) => of('firstTouch') - of('pageKib') * of('zeroKibNs')),
  tlbMissNs: formula('tlb', (of) => of('linePerPage') - of('packedLine')),
  lookupNs: formula('lookup', (of) => of('name')),
  // A datagram is a packet out and a packet in, and a call for each.
  packetNs: formula('packet', (of) => of('datagram') / 2 - of('syscallNs')),
};

/** Gives the function that looks up a round's figures, and the prices that follow from them. */
export function withPrices(figures: ReadonlyMap<string, number>): Figure {
  const of: Figure = (name) => FORMULAS[name as PriceName]?.ns(of) ?? figures.get(name) ?? Number.NaN;
  return of;
}
