// Finds the workers that can make a queue's runs, and explains the wait when there are none.

import { countOf } from '../../base/units.ts';
import { BUILD } from '../../results/provenance.ts';
import { hasPlugins, type QueueInfo, type WorkerInfo } from './messages.ts';

type QueuePlugins = Pick<QueueInfo, 'modules'>;

export const shortHash = (hash: string): string => hash.slice(0, 12);

const hasOurCode = ({ code }: WorkerInfo): boolean => code === BUILD.code;

/** Returns how many of the queue's runs the workers can make at once. */
export function slotsFor(queue: QueuePlugins, workers: readonly WorkerInfo[]): number {
  const usable = workers.filter((worker) => hasOurCode(worker) && hasPlugins(worker, queue));
  return usable.reduce((sum, { slots }) => sum + slots, 0);
}

/** Returns undefined if some worker can make the queue's runs. */
export function whyWaiting(queue: QueuePlugins, workers: readonly WorkerInfo[]): string | undefined {
  if (slotsFor(queue, workers) > 0) return undefined;
  if (workers.length === 0) return 'no worker is on the queue; start one with kreplay worker';
  if (!workers.some(hasOurCode)) {
    const codes = [...new Set(workers.map(({ code }) => shortHash(code)))].sort().join(', ');
    return `the queue has only ${countOf(workers.length, 'worker')} with another kreplay (code ${codes}); this one's is ${shortHash(BUILD.code)}`;
  }
  const modules = queue.modules.map(({ label, hash }) => `${label} (${shortHash(hash)})`).join(' and ');
  return `no worker with this kreplay has ${modules}; give one the same code with --policy`;
}
