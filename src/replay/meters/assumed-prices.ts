// Says how much of a run's time was charged at each assumed price, and what those prices do to the figures that are sums.

import { KIB } from '../../base/units.ts';
import { Kernel } from '../../kernel/kernel.ts';
import { sharedSpaceNs } from '../../kernel/lifecycle/fork.ts';
import { nfsSiteOf } from '../../kernel/nfs-site.ts';
import { PRICE_NAMES, type Profile } from '../../machine/profiles.ts';
import { type AssumedPrices, DEVICE_PRICES, PRICE_DOUBT } from '../../results/assumed-prices.ts';
import type { Metrics } from '../../results/result.ts';
import { CALL_PRICES, CallPriceMeter } from './call-prices.ts';

const assumedPricesOf = ({ prices, sources }: Profile): string[] => [
  ...PRICE_NAMES.filter((name) => sources[name].kind === 'assumed' && prices[name] > 0),
  ...DEVICE_PRICES,
];

/** Gives a meter only if a call's cost has an assumed price in it. */
export function callPriceMeterFor({ machine, malloc }: Kernel): CallPriceMeter | undefined {
  const assumed = assumedPricesOf(machine.profile);
  return CALL_PRICES.some((name) => assumed.includes(name)) ? new CallPriceMeter(machine, malloc.costs) : undefined;
}

/** Gives the time charged at each price, from the kernel's counts. A vfork counts as a whole fork. */
function chargedNs(kernel: Kernel, metrics: Metrics, calls: CallPriceMeter | undefined): Record<string, number> {
  const { machine, counts, cpu, vm, fs, net } = kernel;
  const { disk, tally, profile } = machine;
  const { prices } = profile;
  const inCalls = calls?.chargedNs(metrics);
  const faults = vm.counts.faults + vm.counts.softFaults + vm.counts.copies;
  const transferNs = (disk.bytes * profile.disk.transferKibNs) / KIB;
  return {
    ...inCalls,
    zeroKibNs: (tally.zeroedBytes / KIB) * prices.zeroKibNs,
    copyKibNs: (tally.copiedBytes / KIB) * prices.copyKibNs + (inCalls?.copyKibNs ?? 0),
    syscallNs: counts.syscalls * prices.syscallNs,
    forkNs: counts.forks * prices.forkNs + counts.threads * sharedSpaceNs(prices),
    execNs: counts.execs * prices.execNs,
    exitNs: counts.exits * prices.exitNs,
    signalNs: (metrics['signal.caught'] ?? 0) * prices.signalNs,
    switchNs: cpu.switches * prices.switchNs,
    migrationNs: cpu.migrations * prices.migrationNs,
    ipiNs: cpu.ipis * prices.ipiNs,
    shootdownNs: vm.mmu.shootdowns * prices.shootdownNs,
    tickNs: tally.ticks * prices.tickNs,
    faultNs: faults * prices.faultNs,
    tlbMissNs: Math.max(0, vm.mmu.tlbMisses - faults) * prices.tlbMissNs,
    scanPageNs: vm.counts.scanned * prices.scanPageNs,
    diskRequestNs: disk.requests * prices.diskRequestNs,
    lookupNs: fs.names.names * prices.lookupNs,
    packetNs: (net.counts.packetsIn + net.counts.packetsOut) * prices.packetNs,
    referenceNs: vm.counts.references * profile.referenceNs,
    diskAccessNs: Math.max(0, disk.busyNs - transferNs),
    diskTransferNs: transferNs,
    wireKibNs: tally.wireNs,
    terminalByteNs: tally.terminalBytes * profile.terminalByteNs,
  };
}

/** The time for which a machine's CPUs and devices worked. */
const workedNs = ({ cpu, machine }: Kernel, charged: Record<string, number>): number =>
  cpu.userNs + cpu.systemNs + machine.disk.busyNs + charged.wireKibNs + charged.terminalByteNs;

/** An NFS server pays the same prices as its clients, and that of a system call for each request. */
function serverCharges(client: Kernel): { charged: Record<string, number>; workedNs: number } {
  const server = nfsSiteOf(client)?.server;
  if (!(server?.kernel instanceof Kernel)) return { charged: {}, workedNs: 0 };
  const { kernel, counts } = server;
  const charged = chargedNs(kernel, {}, undefined);
  charged.syscallNs += counts.requests * kernel.machine.profile.prices.syscallNs;
  return { charged, workedNs: workedNs(kernel, charged) };
}

/** To first order, faults wait for the disk in proportion to the time for which it works. */
function stallFigures(stalledUs: number, charged: Record<string, number>): AssumedPrices['figures'][string] {
  const busyNs = charged.diskAccessNs + charged.diskTransferNs;
  const at = (price: string, factor: number): number => stalledUs * (1 + ((factor - 1) * charged[price]) / busyNs);
  const prices = ['diskAccessNs', 'diskTransferNs'].filter((price) => charged[price] > 0 && stalledUs > 0);
  return Object.fromEntries(prices.map((price) => [price, [at(price, 1 / PRICE_DOUBT), at(price, PRICE_DOUBT)]]));
}

export function measureAssumedPrices(
  kernel: Kernel,
  metrics: Metrics,
  calls: CallPriceMeter | undefined,
): AssumedPrices | undefined {
  const assumed = assumedPricesOf(kernel.machine.profile);
  const charged = chargedNs(kernel, metrics, calls);
  const server = serverCharges(kernel);
  const allNs = workedNs(kernel, charged) + server.workedNs;
  const shares = assumed
    .map((price) => [price, charged[price] + (server.charged[price] ?? 0)] as const)
    .filter(([, ns]) => ns > 0)
    .map(([price, ns]) => [price, Number((ns / Math.max(allNs, ns)).toPrecision(3))]);
  const figures = Object.entries({
    ...calls?.figures(assumed, metrics),
    'vm.stalledUs': stallFigures(metrics['vm.stalledUs'] ?? 0, charged),
  }).filter(([, byPrice]) => Object.keys(byPrice).length > 0);
  return shares.length > 0 ? { shares: Object.fromEntries(shares), figures: Object.fromEntries(figures) } : undefined;
}

/**
 * Adds what the disk's assumed times do to the figures of a run with files. To first order, the workload waits for as much
 * of the disk's time as its CPUs were idle, and for all of the final flush.
 */
export function withDiskFigures(assumed: AssumedPrices, metrics: Metrics, cpus: number): AssumedPrices {
  const { 'fs.settledUs': settledUs, 'fs.flushUs': flushUs, 'disk.busyUs': busyUs } = metrics;
  if (settledUs === undefined || !busyUs) return assumed;
  const waitedUs = flushUs + Math.min(busyUs - flushUs, (metrics['cpu.idleUs'] ?? 0) / cpus);
  const diskTransferNs = metrics['disk.transferringUs'];
  const parts = { diskAccessNs: busyUs - diskTransferNs, diskTransferNs };
  // However much of it overlaps other work, the run lasts at least as long as the disk is busy.
  const figure = (valueUs: number, shareOfDisk: number) =>
    Object.fromEntries(
      Object.entries(parts).map(([price, us]) => {
        const at = (factor: number): number =>
          Math.max(valueUs + (factor - 1) * us * shareOfDisk, busyUs + (factor - 1) * us);
        return [price, [at(1 / PRICE_DOUBT), at(PRICE_DOUBT)] as const];
      }),
    );
  const figures = { 'disk.busyUs': figure(busyUs, 1), 'fs.settledUs': figure(settledUs, waitedUs / busyUs) };
  return { ...assumed, figures: { ...assumed.figures, ...figures } };
}

/** Adds what each assumed price does to the time to recover from a crash. Recovery does one thing at a time, so that is a sum. */
export function withRecoveryFigures(
  assumed: AssumedPrices,
  metrics: Metrics,
  { crash, machine }: Kernel,
): AssumedPrices {
  const recoveryUs = metrics['crash.recoveryUs'];
  if (!crash?.recovered || !recoveryUs) return assumed;
  const { recovered } = crash;
  const byPrice = assumedPricesOf(machine.profile).flatMap((price) => {
    const us = recovered.reduce((sum, volume) => sum + (volume.chargedNs[price] ?? 0), 0) / 1000;
    const at = (factor: number): number => recoveryUs + (factor - 1) * us;
    return us > 0 ? [[price, [at(1 / PRICE_DOUBT), at(PRICE_DOUBT)]] as const] : [];
  });
  return { ...assumed, figures: { ...assumed.figures, 'crash.recoveryUs': Object.fromEntries(byPrice) } };
}
