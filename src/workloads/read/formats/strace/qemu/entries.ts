// What a log of `qemu -strace` is made of. Only the start of a call has a pid: a result or a signal has none.

interface Entry {
  /** Its place among all the entries of the log. */
  readonly at: number;
  readonly line: number;
}

export interface QemuResult extends Entry {
  readonly kind: 'result';
  readonly value: number;
  readonly errno: string | undefined;
  /** Whether it was written in hex, as only addresses are. */
  readonly isAddress: boolean;
  /** What qemu says in brackets after a value. */
  remark: string;
  call: QemuCall | undefined;
}

export interface QemuCall extends Entry {
  readonly kind: 'call';
  readonly pid: number;
  readonly name: string;
  /** If the call is torn, these are as many as could be read. */
  args: readonly string[];
  /** Another writer's text came in the middle of its arguments, and the rest of them was not found. */
  isTorn: boolean;
  /** Its process has had several threads, which all write the same pid. */
  isThreaded: boolean;
  /** The calls before and after it that have the same pid. */
  previous: QemuCall | undefined;
  next: QemuCall | undefined;
  result: QemuResult | undefined;
  /** The log also allows it another result. */
  isGuessed: boolean;
}

export interface QemuSignal extends Entry {
  readonly kind: 'signal';
  readonly name: string;
  /** The text of its siginfo. */
  readonly info: string;
}

export type QemuEntry = QemuCall | QemuResult | QemuSignal;

/** A forked child writes the result 0 before its first call. An entry with this name stands for the call that gave it. */
export const CHILD_RETURN = 'return from fork';
/** The name of a call for which qemu writes only `Unknown syscall N`, and no result. */
export const UNKNOWN_CALL = /^syscall_\d+$/;

export const makesThread = ({ name, args }: QemuCall): boolean =>
  name === 'clone' && (args[0] ?? '').includes('CLONE_THREAD');
export const makesProcess = (call: QemuCall): boolean => /^(?:v?fork|clone)$/.test(call.name) && !makesThread(call);
export const isExec = ({ name }: QemuCall): boolean => name.startsWith('execv');
export const isExitCall = ({ name }: QemuCall): boolean => /^_?exit(?:_group)?$/.test(name);

/** An argument of the type int. qemu may write a negative one as an unsigned number. */
export function intIn(text = ''): number {
  if (/^-\d+$/.test(text)) return Number(text);
  return /^(?:\d{1,20}|0x[\da-f]{1,16})$/.test(text) ? Number(BigInt.asIntN(32, BigInt(text))) : Number.NaN;
}
