// Lottery scheduling: each turn goes to the holder of a ticket drawn at random. A job that used only a
// fraction of its last turn has its tickets multiplied by the inverse until it next wins.
//
// Source: Waldspurger and Weihl, "Lottery Scheduling" (1994). Tickets are Linux's weights for the nice
// value, and the compensation is capped, so that a job that ran for no time at all has a finite claim.

import { MS } from '../../../base/units.ts';
import type { Random } from '../../../machine/random.ts';
import { duration } from '../../common/policy.ts';
import type { Job, Scheduler, SchedulerPolicy, Task } from '../scheduler.ts';
import { weightOf } from '../weights.ts';

const MAX_COMPENSATION = 100;

interface Holder extends Job {
  tickets: number;
  usedNs: number;
}

class Lottery implements Scheduler<Holder> {
  /** The queued jobs form a binary tree in an array, from index 1. `sums` has the total tickets of each subtree. */
  private readonly holders: Holder[] = new Array(1);
  private readonly sums: number[] = [0];

  constructor(
    private readonly random: Random,
    private readonly quantumNs: number,
  ) {}

  admit(task: Task): Holder {
    return { task, tickets: 0, usedNs: this.quantumNs };
  }

  enqueue(holder: Holder): boolean {
    const compensation = Math.max(1, Math.min(MAX_COMPENSATION, this.quantumNs / holder.usedNs));
    holder.tickets = Math.round(weightOf(holder.task.nice) * compensation);
    this.holders.push(holder);
    this.sums.push(0);
    this.addTickets(this.holders.length - 1, holder.tickets);
    return false;
  }

  pick(): Holder | undefined {
    const { holders, sums } = this;
    if (holders.length === 1) return undefined;
    const at = this.holderOf(this.random.below(sums[1]));
    const [winner, last] = [holders[at], holders[holders.length - 1]];
    this.addTickets(holders.length - 1, -last.tickets);
    this.addTickets(at, last.tickets - winner.tickets);
    holders[at] = last;
    holders.pop();
    sums.pop();
    winner.usedNs = 0;
    return winner;
  }

  sliceNs(): number {
    return this.quantumNs;
  }

  ran(holder: Holder, ns: number): void {
    holder.usedNs += ns;
  }

  private holderOf(ticket: number): number {
    let at = 1;
    let left = ticket;
    while (left >= this.holders[at].tickets) {
      left -= this.holders[at].tickets;
      at *= 2;
      if (left >= this.sums[at]) left -= this.sums[at++];
    }
    return at;
  }

  private addTickets(from: number, tickets: number): void {
    for (let at = from; at > 0; at >>= 1) this.sums[at] += tickets;
  }
}

export const lottery: SchedulerPolicy<{ quantum: number }> = {
  name: 'lottery',
  summary: 'a random draw for each turn, weighted by nice value',
  parameters: { quantum: duration('the length of a turn', 100 * MS) },
  create: ({ random }, { quantum }) => new Lottery(random, quantum),
};
