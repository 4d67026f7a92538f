// Why one run beat another, from the figures that make up the measure.

import { directionOf } from '../../results/metrics.ts';
import { formatMetric } from '../metric-text.ts';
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

/** Applies if the winner's figure is the better even as it is written. `{}` in its words stands for that figure. */
function betterAt(name: string, words: string): Reason {
  return (...pair) => {
    const [ours, theirs] = pair.map(({ metrics }) => metrics[name]);
    const [our, their] = [ours, theirs].map((value) => formatMetric(name, value));
    return directionOf(name) * (ours - theirs) > 0 && our !== their
      ? `${words.replace('{}', our)}, not ${their}`
      : undefined;
  };
}

const lessWork: Reason = (...pair) =>
  betterAt('alloc.meanWords', 'it touches {} words in a call')(...pair) ??
  betterAt('alloc.fastPathShare', 'it takes the fast path in {} of calls')(...pair);

const shorterWaits: Reason = (winner, loser) => {
  const commands = winner.tables.commands ?? [];
  const waits = new Map(loser.tables.commands?.map(({ command, queuedUs }) => [command, queuedUs]));
  const [most] = commands
    .map(({ command, queuedUs }) => ({ command, savedUs: (waits.get(command) ?? 0) - queuedUs }))
    .sort((a, b) => b.savedUs - a.savedUs);
  return most?.savedUs > 0
    ? `${commands.length > 1 ? `${most.command} waits` : 'the processes wait'} ${formatMetric('run.elapsedUs', most.savedUs)} less for the CPU, in all`
    : undefined;
};

const REASONS: Readonly<Record<string, Reason>> = {
  'alloc.utilization': largestSaving({
    'alloc.roundingBytes': 'it loses {} less to rounding',
    'alloc.headerBytes': 'it spends {} less on headers',
    'alloc.freeBlockBytes': 'it holds {} less in free blocks',
  }),
  'alloc.meanCostNs': lessWork,
  'sched.meanTurnaroundUs': shorterWaits,
  'vm.faults': largestSaving({
    'vm.swapFaults': '{} fewer pages come back from swap',
    'vm.fileFaults': '{} fewer pages are read again from their files',
    'vm.zeroFillFaults': '{} fewer pages are filled with zeros again',
  }),
};

export const reasonFor = (metric: string, winner: Entry, loser: Entry): string | undefined =>
  REASONS[metric]?.(winner, loser);
