// Explains why one entry beat another on a metric, from the other metrics that make it up.

import { formatCount } from '../../base/units.ts';
import { directionOf } from '../../results/metrics.ts';
import { formatMetric, withNoBreakUnits } from '../metric-text.ts';
import type { Entry } from './entry.ts';
import { leadsOf, type RankedPolicy, TIE_MARGIN } from './ranking.ts';

type Reason = (winner: Entry, loser: Entry) => string | undefined;

/** `parts` has a phrase for each metric. The one on which the winner saves most is used, with the saving for `{}`. */
function largestSaving(parts: Readonly<Record<string, string>>): Reason {
  return (winner, loser) => {
    const [[name, saving]] = Object.keys(parts)
      .map((each): [string, number] => [each, loser.metrics[each] - winner.metrics[each] || 0])
      .sort(([, a], [, b]) => b - a);
    return saving > 0 ? parts[name].replace('{}', formatMetric(name, saving)) : undefined;
  };
}

/** Gives the phrase if the winner is still better after rounding for display. Its value replaces `{}`. */
function betterAt(name: string, phrase: string): Reason {
  return (...pair) => {
    const [ours, theirs] = pair.map(({ metrics }) => metrics[name]);
    const [ourText, theirText] = [ours, theirs].map((value) => formatMetric(name, value));
    return directionOf(name) * (ours - theirs) > 0 && ourText !== theirText
      ? `${phrase.replace('{}', ourText)}, not ${theirText}`
      : undefined;
  };
}

const lessWork: Reason = (...pair) =>
  betterAt('alloc.meanWords', 'it touches {} words in a call')(...pair) ??
  betterAt('alloc.fastPathShare', 'it takes the fast path in {} of calls')(...pair);

const shorterWaits: Reason = (winner, loser) => {
  const commands = winner.tables.commands ?? [];
  const waits = new Map(loser.tables.commands?.map(({ command, queuedUs }) => [command, queuedUs]));
  const [largest] = commands
    .map(({ command, queuedUs }) => ({ command, savedUs: (waits.get(command) ?? 0) - queuedUs }))
    .sort((a, b) => b.savedUs - a.savedUs);
  return largest?.savedUs > 0
    ? `${commands.length > 1 ? `${largest.command} waits` : 'the processes wait'} ${formatMetric('run.elapsedUs', largest.savedUs)} less for the CPU, in all`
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

/** Explains a win from the setting with the widest lead, and names that run if the lead differs between settings. */
export function winReason(metric: string, winner: RankedPolicy, loser: RankedPolicy): string | undefined {
  if (loser.failures > winner.failures)
    return `it fails ${formatCount(Math.ceil(loser.failures - winner.failures))} fewer requests or processes`;
  const leads = leadsOf(metric, winner, loser);
  const widest = leads.indexOf(Math.max(...leads));
  const reason = REASONS[metric]?.(winner.entries[widest], loser.entries[widest]);
  const isEven = leads.every((lead) => Math.abs(lead - leads[widest]) <= TIE_MARGIN);
  return reason && withNoBreakUnits(reason) + (isEven ? '' : ` (in the run ${winner.entries[widest].label})`);
}
