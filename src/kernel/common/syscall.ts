import type { ArgumentList, ArgumentValues } from './arguments.ts';
import type { Errno } from './errno.ts';
import type { Blocking } from './sleep.ts';

/** The result of any system call: a number, an error, or a record. Each call has a narrower type of its own. */
export type Result = number | Errno | object;

/** What `run` returns: the result itself, or a generator of it if the call may have to sleep. */
export type Outcome<Value = Result> = Value | Blocking<Value>;

/** One entry of the system-call table. `Context` is what the call needs of its caller and of the kernel. */
export interface Syscall<Context, List extends ArgumentList, Returned extends Outcome> {
  readonly args: List;
  readonly run: (context: Context, args: ArgumentValues<List>) => Returned;
}

/** Any call that can run in this context. Whoever invokes it must pass the arguments that it declares. */
export interface AnySyscall<Context = never> {
  readonly run: (context: Context, args: never) => Outcome;
}

/** Returns its argument. It is there for TypeScript to infer the call's argument and result types. */
export function defineSyscall<Context, List extends ArgumentList, Returned extends Outcome>(
  syscall: Syscall<Context, List, Returned>,
): Syscall<Context, List, Returned> {
  return syscall;
}
