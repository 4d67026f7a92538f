import { type ArgumentValues, arg, optional } from './common/arguments.ts';
import type { Blocking } from './common/sleep.ts';
import { defineSyscall } from './common/syscall.ts';
import { descriptorCalls } from './descriptor/calls.ts';
import { selectCalls } from './descriptor/select.ts';
import { deviceCalls } from './devices.ts';
import { attributeCalls } from './fs/attributes.ts';
import { openCalls } from './fs/open.ts';
import { treeCalls } from './fs/tree.ts';
import { volumeCalls } from './fs/volumes.ts';
import { socketCalls } from './ipc/calls.ts';
import { networkCalls } from './net/calls.ts';
import { credentialCalls } from './proc/credentials.ts';
import { execCalls } from './proc/exec.ts';
import { exitCalls } from './proc/exit.ts';
import { forkCalls } from './proc/fork.ts';
import { groupCalls } from './proc/groups.ts';
import { resourceCalls } from './proc/resources.ts';
import { waitCalls } from './proc/wait.ts';
import { shutdownCalls } from './shutdown.ts';
import { signalCalls } from './signal/calls.ts';
import { compatibilityCalls } from './signal/compat.ts';
import { timerCalls } from './time/itimer.ts';
import { terminalCalls } from './tty/calls.ts';
import { memoryCalls } from './vm/calls.ts';

/** The system-call table. */
export const SYSCALLS = {
  ...forkCalls,
  ...execCalls,
  ...exitCalls,
  ...waitCalls,
  ...groupCalls,
  ...credentialCalls,
  ...resourceCalls,
  ...timerCalls,
  ...signalCalls,
  ...compatibilityCalls,
  ...descriptorCalls,
  ...selectCalls,
  ...openCalls,
  ...attributeCalls,
  ...treeCalls,
  ...volumeCalls,
  ...socketCalls,
  ...networkCalls,
  ...terminalCalls,
  ...deviceCalls,
  ...shutdownCalls,
  ...memoryCalls,
  /** A call that this kernel has no counterpart for, named by `what`. It only takes time. */
  other: defineSyscall({
    args: { what: optional(arg.text, '') },
    run: () => 0,
  }),
};

export type SyscallName = keyof typeof SYSCALLS;

/** The values that a call receives, such as `ArgumentsOf<'read'>`. */
export type ArgumentsOf<Name extends SyscallName> = ArgumentValues<(typeof SYSCALLS)[Name]['args']>;

/** What a call gives its program, errors included, such as `ResultOf<'stat'>`. */
export type ResultOf<Name extends SyscallName> = Finished<ReturnType<(typeof SYSCALLS)[Name]['run']>>;
type Finished<Returned> = Returned extends Blocking<infer Value> ? Value : Returned;
