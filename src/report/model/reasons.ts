// Why one run beat another, from the figures that make up the measure.

import { formatMetric } from '../../results/metrics.ts';
import { formatCount } from '../../units.ts';
import { undone } from './contest.ts';
import type { Entry } from './entry.ts';

type Reason = (winner: Entry, loser: Entry) => string | undefined;

/** Takes the part in which the winner saves most. `{}` in its words stands for the amount. */
function largestSaving(parts: Readonly<Record<string, string>>): Reason {
  return (winner, loser) => {
    const [[name, saving]] = Object.keys(parts)
      .map((each): [string, number] => [each, loser.metrics[each] - winner.metrics[each] || 0])
      .sort(([, a], [, b]) => b - a);
    return saving > 0 ? parts[name].replace('{}', formatMetric(name, saving)) : undefined;
  };
}

const fewerWords: Reason = ({ metrics }, loser) => {
  const [ours, theirs] = [metrics, loser.metrics].map((each) =>
    formatMetric('alloc.meanWords', each['alloc.meanWords']),
  );
  if (Number(ours) < Number(theirs)) return `it touches ${ours} words in a call, not ${theirs}`;
  return metrics['alloc.fastPathShare'] > loser.metrics['alloc.fastPathShare']
    ? 'fewer of its calls take or give back pages'
    : undefined;
};

const shorterWaits: Reason = (winner, loser) => {
  const waits = new Map(loser.tables.commands?.map(({ command, queuedUs }) => [command, queuedUs]));
  const [most] = (winner.tables.commands ?? [])
    .map(({ command, queuedUs }) => ({ command, savedUs: (waits.get(command) ?? 0) - queuedUs }))
    .sort((a, b) => b.savedUs - a.savedUs);
  return most?.savedUs > 0
    ? `${most.command} waits ${formatMetric('run.elapsedUs', most.savedUs)} less for the CPU, in all`
    : undefined;
};

const REASONS: Readonly<Record<string, Reason>> = {
  'alloc.utilization': largestSaving({
    'alloc.roundingBytes': 'it loses {} less to rounding',
    'alloc.headerBytes': 'it spends {} less on headers',
    'alloc.freeBlockBytes': 'it holds {} less in free blocks',
  }),
  'alloc.meanCostNs': fewerWords,
  'sched.meanTurnaroundUs': shorterWaits,
  'vm.faults': largestSaving({
    'vm.swapFaults': '{} fewer pages come back from swap',
    'vm.fileFaults': '{} fewer pages are read again from their files',
    'vm.zeroFillFaults': '{} fewer pages are filled with zeros again',
  }),
};

export function reasonFor(metric: string, winner: Entry, loser: Entry): string | undefined {
  if (undone(loser) > undone(winner))
    return `it leaves ${formatCount(undone(loser) - undone(winner))} fewer requests or processes failed`;
  return REASONS[metric]?.(winner, loser);
}
