import type { Errno, Result } from '../kernel/common/syscall.ts';
import type { StepName } from '../workloads/trace/step.ts';

export interface FailedCall {
  readonly op: StepName;
  readonly error: Errno;
  /** The workload's line at which it first failed. */
  readonly line: number;
  count: number;
}

/**
 * The errors that one workload's calls met. There is an entry for each call and error, in order of first occurrence.
 */
export class FailedCalls {
  readonly all: FailedCall[] = [];
  count = 0;

  /** Ignores a result that is no error, or is only an interruption. */
  note(op: StepName, result: Result, line: number): void {
    if (typeof result !== 'string' || result === 'EINTR' || result === 'ERESTART') return;
    this.count++;
    const known = this.all.find((each) => each.op === op && each.error === result);
    if (known) known.count++;
    else this.all.push({ op, error: result, line, count: 1 });
  }
}
