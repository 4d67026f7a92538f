import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../base/input-error.ts';
import type { PolicyKind } from '../results/axes.ts';
import type { ReplayOptions } from '../results/config.ts';
import { verifiedAxis } from './axes.ts';
import { type Case, casesFor, csvOf } from './cases.ts';
import { type Reply, Sandbox } from './sandbox.ts';
import { shrinkCase } from './shrink.ts';
import { type Failure, UNFINISHED } from './trial.ts';

/** Each smaller workload that hangs too costs a whole time limit, so shrinking tries first with this share of it. */
const HASTY = 1 / 20;

export interface Subject {
  readonly kind: PolicyKind;
  /** The policy under its kind, and the seed. */
  readonly options: ReplayOptions & { readonly seed: number };
  readonly limitNs: number;
}

export interface Counterexample {
  readonly failure: Failure;
  readonly options: Case['options'];
  /** The name of a workload that was given, or else a generated one's CSV, and its events before and after shrinking. */
  readonly workload: string | { readonly lines: readonly string[]; readonly events: number; readonly from: number };
}

export interface Verdict {
  /** How many workloads the policy passed. */
  readonly passed: number;
  readonly counterexample?: Counterexample;
}

/** Looks for a workload on which one policy breaks a rule. */
export class Verifier {
  private readonly sandbox = new Sandbox();

  constructor(
    private readonly subject: Subject,
    private readonly tell: (progress: string) => void,
  ) {}

  /** Tries the user's own workloads as they are. */
  async check(sources: readonly string[], options: Case['options']): Promise<Verdict> {
    try {
      for (const [passed, workload] of sources.entries()) {
        this.tell(workload);
        const { failure, refused, leftOut } = await this.attempt(workload, options, this.subject.limitNs);
        if (refused ?? leftOut) throw new InputError(refused ?? leftOut);
        if (failure) return { passed, counterexample: { failure, options, workload } };
      }
      return { passed: sources.length };
    } finally {
      this.sandbox.close();
    }
  }

  /** Tries generated workloads, and shrinks the first that fails. */
  async search(count: number): Promise<Verdict> {
    const { kind, options, limitNs } = this.subject;
    const folder = await mkdtemp(join(tmpdir(), 'kreplay-verify-'));
    const file = join(folder, 'workload.csv');
    let passed = 0;
    try {
      for (const each of casesFor(verifiedAxis(kind).generateCase, options.seed, count)) {
        this.tell(`workload ${passed + 1} of ${count}`);
        const { failure, refused, leftOut } = await this.attemptCase(each, file, limitNs);
        if (refused) throw new InputError(refused);
        if (failure) return { passed, counterexample: await this.reduce(each, failure, file) };
        if (!leftOut) passed++;
      }
      if (passed === 0) throw new InputError('the policy can run none of these workloads; ask for more with --cases');
      return { passed };
    } finally {
      this.sandbox.close();
      await rm(folder, { recursive: true, force: true });
    }
  }

  private async reduce(whole: Case, first: Failure, file: string): Promise<Counterexample> {
    const { limitNs } = this.subject;
    const failureOf = async (each: Case, ns: number): Promise<Failure | undefined> => {
      this.tell(`shrinking: ${each.rows.length} events`);
      const { failure } = await this.attemptCase(each, file, ns);
      return failure?.rule === first.rule ? failure : undefined;
    };
    const counterexample = (each: Case, failure: Failure): Counterexample => ({
      failure,
      options: each.options,
      workload: { lines: csvOf(each), events: each.rows.length, from: whole.rows.length },
    });
    // In haste a slow run may pass for a hung one, so the outcome is tried once more.
    for (const ns of first.rule === UNFINISHED ? [limitNs * HASTY, limitNs] : [limitNs]) {
      const least = await shrinkCase(whole, async (each) => (await failureOf(each, ns)) !== undefined);
      const failure = await failureOf(least, limitNs);
      if (failure) return counterexample(least, failure);
    }
    return counterexample(whole, first); // a policy that is not deterministic may not fail again
  }

  private async attemptCase(each: Case, file: string, limitNs: number): Promise<Reply> {
    await writeFile(file, `${csvOf(each).join('\n')}\n`);
    return this.attempt(file, each.options, limitNs);
  }

  private attempt(source: string, more: Case['options'], limitNs: number): Promise<Reply> {
    const { kind, options } = this.subject;
    return this.sandbox.attempt({ kind, source, options: { ...options, ...more }, limitNs });
  }
}
