import { provenanceNow } from '../results/provenance.ts';
import { RESULTS_FORMAT, type Results, type Shard } from '../results/result.ts';
import type { Outcome } from './pool/pool.ts';
import { type Executor, hashOf, hashOfTrace, type Order, orderFor, type Source, stamped } from './run-spec.ts';
import type { Store } from './store.ts';
import type { Suite } from './suite/suite.ts';
import { withLeftOut } from './verdicts.ts';

/** The runs of a suite, or of one shard of it, and what has come of them so far. */
export class Batch {
  readonly orders: readonly Order[];
  private readonly outcomes = new Map<Order, Outcome>();

  private constructor(
    private readonly suite: Suite,
    private readonly all: readonly Order[],
    private readonly store: Store,
    private readonly shard: Shard | undefined,
  ) {
    this.orders = all.filter((_, index) => !shard || index % shard.count === shard.index - 1);
  }

  /** Takes up whatever the store has already. */
  static async open(suite: Suite, store: Store, shard?: Shard): Promise<Batch> {
    const hashes = new Map<Source, string>();
    for (const { source } of suite.cells) hashes.set(source, hashes.get(source) ?? (await hashOfTrace(source)));
    const all = suite.cells.map(({ source, options }) => orderFor(source, hashes.get(source) as string, options));
    const batch = new Batch(suite, all, store, shard);
    for (const order of batch.orders) await batch.takeUp(order);
    return batch;
  }

  get missing(): Order[] {
    return this.orders.filter((order) => !this.outcomes.has(order));
  }

  /** Makes the missing runs, and stores each as it ends. Another batch may store one first. */
  async run(execute: Executor, tell: (order: Order, outcome: Outcome) => void): Promise<void> {
    const done = async (order: Order, outcome: Outcome): Promise<void> => {
      if (!('accident' in outcome)) await this.store.put(order.key, outcome);
      this.outcomes.set(order, outcome);
      tell(order, outcome);
    };
    const wanted = async (order: Order): Promise<boolean> => {
      const stored = await this.takeUp(order);
      if (stored) tell(order, stored);
      return !stored;
    };
    if (this.missing.length > 0) await execute(this.missing, done, wanted);
  }

  results(): Results {
    const { suite, all, shard } = this;
    const { name, baseline, thresholds } = suite;
    const verdicts = this.orders.map((order) => {
      const outcome = this.outcomes.get(order) as Outcome;
      const verdict = 'result' in outcome ? { result: stamped(outcome.result, order) } : outcome;
      return { workload: order.source.name, verdict };
    });
    const digest = hashOf(all.map(({ key }) => key));
    const head = { format: RESULTS_FORMAT, provenance: provenanceNow() } as const;
    if (!shard) return { ...head, suite: { name, digest, baseline, thresholds }, runs: withLeftOut(verdicts) };
    const leftOut = verdicts.flatMap(({ workload, verdict }, at) =>
      'leftOut' in verdict ? [{ at, workload, reason: verdict.leftOut }] : [],
    );
    return {
      ...head,
      suite: { name, digest, baseline, thresholds, shard: { ...shard, leftOut } },
      runs: verdicts.flatMap(({ verdict }) => ('result' in verdict ? verdict.result : [])),
    };
  }

  private async takeUp(order: Order): Promise<Outcome | undefined> {
    const stored = await this.store.get(order.key);
    if (stored) this.outcomes.set(order, stored);
    return stored;
  }
}
