import type { Errno } from './common/errno.ts';
import type { AnySyscall } from './common/syscall.ts';

export interface Failure {
  readonly syscall: AnySyscall;
  readonly error: Errno;
  /** The workload's line where it first happened. */
  readonly line: number;
  count: number;
}

/** The calls of one workload that gave an error: an entry for each call and error, in the order of their first times. */
export class Failures {
  readonly all: Failure[] = [];

  note(syscall: AnySyscall, error: Errno, line: number): void {
    const known = this.all.find((each) => each.syscall === syscall && each.error === error);
    if (known) known.count++;
    else this.all.push({ syscall, error, line, count: 1 });
  }
}
