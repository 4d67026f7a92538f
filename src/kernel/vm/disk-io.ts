// Reading pages from the disk. This bypasses the buffer cache.

import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import type { VmHost } from './host.ts';

/**
 * Reads without putting the thread to sleep, if that has the same outcome. Returns the time that the read took, or -1
 * if the caller must go on to `readFromDisk`. The price of the request is paid either way.
 */
export function tryReadInPlace({ machine, cpu }: VmHost, offset: number, bytes: number): number {
  const { disk, clock, profile } = machine;
  clock.spend(profile.prices.diskRequestNs);
  const ns = disk.instant ? 0 : disk.transferNs(offset, bytes);
  if (!disk.instant && (disk.busy || !cpu.idleInPlace(ns))) return -1;
  disk.recordTransfer(offset, bytes, ns);
  return ns;
}

export function* readFromDisk({ machine, cpu }: VmHost, offset: number, bytes: number, reason: string): Blocking<void> {
  const request = { done: false };
  machine.disk.request(offset, bytes, () => {
    request.done = true;
    cpu.wakeup(request);
  });
  while (!request.done) yield uninterruptibly(request, reason, Priority.Disk);
}
