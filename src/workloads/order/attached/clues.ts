import { getOrCreate } from '../../../kernel/common/get-or-create.ts';
import type { TracedThread } from '../graph.ts';

type Kind = 'apart' | 'together' | 'likelyApart' | 'likelyTogether';

/** What a log shows about pairs of first threads: that they are in one process or in two, for certain or probably. */
export class Clues {
  private readonly pairs = new Map<Kind, Map<TracedThread, Set<TracedThread>>>();

  add(kind: Kind, a: TracedThread, b: TracedThread | undefined): void {
    if (!b || a === b) return;
    const partners = getOrCreate(this.pairs, kind, () => new Map<TracedThread, Set<TracedThread>>());
    getOrCreate(partners, a, () => new Set()).add(b);
  }

  *of(kind: Kind): Generator<[TracedThread, TracedThread]> {
    for (const [a, partners] of this.pairs.get(kind) ?? []) for (const b of partners) yield [a, b];
  }
}
