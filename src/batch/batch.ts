import { provenanceNow } from '../results/provenance.ts';
import { RESULTS_FORMAT, type Results, type Shard } from '../results/result.ts';
import { type RunOutcome, resultsOf } from './outcome.ts';
import {
  type Executor,
  hashOf,
  hashOfTrace,
  type RunSpec,
  runSpecOf,
  type WorkloadSource,
  withProvenance,
} from './run-spec.ts';
import type { Store } from './store.ts';
import type { Suite } from './suite/suite.ts';

/** The runs of a suite, or of one shard of it, and their outcomes so far. */
export class Batch {
  readonly specs: readonly RunSpec[];
  private readonly outcomes = new Map<RunSpec, RunOutcome>();

  private constructor(
    private readonly suite: Suite,
    /** The runs of the whole suite, in all shards. */
    private readonly allSpecs: readonly RunSpec[],
    private readonly store: Store,
    private readonly shard: Shard | undefined,
  ) {
    this.specs = allSpecs.filter((_, index) => !shard || index % shard.count === shard.index - 1);
  }

  /** Hashes the suite's traces, and loads the outcomes that the store already has. */
  static async open(suite: Suite, store: Store, shard?: Shard): Promise<Batch> {
    const hashes = new Map<WorkloadSource, string>();
    for (const { source } of suite.runs) hashes.set(source, hashes.get(source) ?? (await hashOfTrace(source)));
    const all = suite.runs.map(({ source, options }) => runSpecOf(source, hashes.get(source) as string, options));
    const batch = new Batch(suite, all, store, shard);
    for (const spec of batch.specs) await batch.loadStored(spec);
    return batch;
  }

  get missing(): RunSpec[] {
    return this.specs.filter((spec) => !this.outcomes.has(spec));
  }

  /** Makes the missing runs, and stores each as it ends. A run that another batch has stored meanwhile is skipped. */
  async run(execute: Executor, onOutcome: (spec: RunSpec, outcome: RunOutcome) => void): Promise<void> {
    const done = async (spec: RunSpec, outcome: RunOutcome): Promise<void> => {
      if (!('transient' in outcome)) await this.store.put(spec.key, outcome);
      this.outcomes.set(spec, outcome);
      onOutcome(spec, outcome);
    };
    const isWanted = async (spec: RunSpec): Promise<boolean> => {
      const stored = await this.loadStored(spec);
      if (stored) onOutcome(spec, stored);
      return !stored;
    };
    if (this.missing.length > 0) await execute(this.missing, done, isWanted);
  }

  results(): Results {
    const { suite, allSpecs, shard } = this;
    const { name, baseline, thresholds } = suite;
    const outcomes = this.specs.map((spec) => {
      const raw = this.outcomes.get(spec) as RunOutcome;
      const outcome = 'result' in raw ? { result: withProvenance(raw.result, spec) } : raw;
      return { workload: spec.source.name, outcome };
    });
    const digest = hashOf(allSpecs.map(({ key }) => key));
    const head = { format: RESULTS_FORMAT, provenance: provenanceNow() } as const;
    if (!shard) return { ...head, suite: { name, digest, baseline, thresholds }, runs: resultsOf(outcomes) };
    const leftOut = outcomes.flatMap(({ workload, outcome }, at) =>
      'leftOut' in outcome ? [{ at, workload, reason: outcome.leftOut }] : [],
    );
    return {
      ...head,
      suite: { name, digest, baseline, thresholds, shard: { ...shard, leftOut } },
      runs: outcomes.flatMap(({ outcome }) => ('result' in outcome ? outcome.result : [])),
    };
  }

  private async loadStored(spec: RunSpec): Promise<RunOutcome | undefined> {
    const stored = await this.store.get(spec.key);
    if (stored) this.outcomes.set(spec, stored);
    return stored;
  }
}
