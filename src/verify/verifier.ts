import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../input-error.ts';
import type { ReplayOptions } from '../replay/plan.ts';
import type { PolicyKind } from '../results/result.ts';
import { type Case, casesFor, csvOf } from './cases.ts';
import { type Reply, Sandbox } from './sandbox.ts';
import { shrink } from './shrink.ts';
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
      for (const each of casesFor(kind, options.seed, count)) {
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
    const failureOf = async (rows: Case['rows'], ns: number): Promise<Failure | undefined> => {
      this.tell(`shrinking: ${rows.length} events`);
      const { failure } = await this.attemptCase({ ...whole, rows }, file, ns);
      return failure?.rule === first.rule ? failure : undefined;
    };
    const hastyNs = first.rule === UNFINISHED ? limitNs * HASTY : limitNs;
    const fewest = await shrink(whole.rows, async (rows) => (await failureOf(rows, hastyNs)) !== undefined);
    // A slow run may have passed for a hung one, and a policy that is not deterministic may not fail again.
    const confirmed = await failureOf(fewest, limitNs);
    const rows = confirmed ? fewest : whole.rows;
    const workload = { lines: csvOf({ ...whole, rows }), events: rows.length, from: whole.rows.length };
    return { failure: confirmed ?? first, options: whole.options, workload };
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
