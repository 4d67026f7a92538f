import type { Kernel } from '../../kernel/kernel.ts';
import { fileServerOf } from '../../kernel/nfs-site.ts';
import type { MetricName } from '../../results/metrics.ts';
import { bufferMetrics } from './buffers.ts';
import { logMetrics } from './log.ts';

/** The metrics of names, buffers and the network, each only if the run used it. */
export function ioMetrics(kernel: Kernel): Partial<Record<MetricName, number>> {
  const { fs, net, machine, vm } = kernel;
  // The figures of buffers count transfers to and from a disk, so under NFS they are the server's too.
  const { buffers } = fileServerOf(kernel) ?? kernel;
  const { names } = fs;
  const { packetsIn, packetsOut, dropped, overflows, reassembled } = net.counts;
  return {
    ...(names.names > 0 && { 'fs.lookups': names.paths, 'fs.nameCacheHitShare': names.hits / names.names }),
    ...(buffers.requests > 0 && bufferMetrics(buffers, machine.profile.pageSize)),
    ...(vm.memoryFiles.peakReserved > 0 && {
      'fs.peakMemoryBytes': vm.memoryFiles.peakReserved * vm.pageSize,
      'fs.memoryFaults': vm.memoryFiles.faults,
    }),
    ...logMetrics(fs.stores),
    ...(fs.quotas.mounts.size > 0 && { 'fs.quotaRefusals': fs.quotas.refusals }),
    ...(packetsIn + packetsOut + dropped + overflows > 0 && {
      'net.packetsIn': packetsIn,
      'net.packetsOut': packetsOut,
      'net.dropped': dropped,
      'net.overflows': overflows,
      'net.reassembled': reassembled,
    }),
  };
}
