// Lottery scheduling: each turn goes to the holder of a ticket drawn at random. A job that used only a
// fraction of its last turn has its tickets multiplied by the inverse until it next wins.
//
// Source: Waldspurger and Weihl, "Lottery Scheduling" (1994). Tickets are Linux's weights for the nice
// value, and the compensation is capped, so that a job that ran for no time at all has a finite claim.

import { MS } from '../../../base/units.ts';
import type { Random } from '../../../machine/random.ts';
import { duration } from '../../common/policy.ts';
import type { Job, Scheduler, SchedulerPolicy } from '../scheduler.ts';
import { weightOf } from '../weights.ts';

const MAX_COMPENSATION = 100;

interface Holder extends Job {
  tickets: number;
  usedNs: number;
}

function createLottery(random: Random, quantumNs: number): Scheduler<Holder> {
  /** The queued jobs form a binary tree in an array, from index 1. `sums` has the total tickets of each subtree. */
  const holders: Holder[] = new Array(1);
  const sums = [0];

  function holderOf(ticket: number): number {
    let at = 1;
    let left = ticket;
    while (left >= holders[at].tickets) {
      left -= holders[at].tickets;
      at *= 2;
      if (left >= sums[at]) left -= sums[at++];
    }
    return at;
  }

  function addTickets(from: number, tickets: number): void {
    for (let at = from; at > 0; at >>= 1) sums[at] += tickets;
  }

  return {
    admit: (task) => ({ task, tickets: 0, usedNs: quantumNs }),

    enqueue(holder) {
      const compensation = Math.max(1, Math.min(MAX_COMPENSATION, quantumNs / holder.usedNs));
      holder.tickets = Math.round(weightOf(holder.task.nice) * compensation);
      holders.push(holder);
      sums.push(0);
      addTickets(holders.length - 1, holder.tickets);
      return false;
    },

    pick() {
      if (holders.length === 1) return undefined;
      const at = holderOf(random.below(sums[1]));
      const [winner, last] = [holders[at], holders[holders.length - 1]];
      addTickets(holders.length - 1, -last.tickets);
      addTickets(at, last.tickets - winner.tickets);
      holders[at] = last;
      holders.pop();
      sums.pop();
      return winner;
    },

    // A job that was picked for a CPU that it may not use gets no turn, and so keeps its compensation.
    sliceNs(holder) {
      holder.usedNs = 0;
      return quantumNs;
    },

    ran(holder, ns) {
      holder.usedNs += ns;
    },
  };
}

export const lottery: SchedulerPolicy<{ quantum: number }> = {
  name: 'lottery',
  summary: 'a random draw for each turn, weighted by nice value',
  parameters: { quantum: duration('the length of a turn', 100 * MS) },
  create: ({ random }, { quantum }) => createLottery(random, quantum),
};
